"""``oemof_mgrid.result_of``: tables, charts and a report for a model built in Python."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from oemof import solph

from .. import __version__
from .._algebra.program import Program
from .._checks.audit import audit
from .._checks.figures import flow_figures
from .._checks.flow import flow_checks
from .._checks.solved import Solved
from .._compat import first, invested_capacity
from .._components.ac.bus import ACBus
from .._components.base import MicrogridBlock
from .._components.chp import DiscreteCHP
from .._components.emissions import emission_factors
from .._components.grid import GridConnection
from .._components.pipe import HeatPipe
from .._components.storage import Storage
from .._components.system import calendar_of
from .._errors import Fault, InputError
from .._optimise.solve import Solution, audited
from .._results.result import FORMAT, Result
from .._tariff.bill import bill, by_month
from .._types import Node
from .outline import (
    Asset,
    Places,
    build_list,
    links_table,
    nodes_table,
    plant_table,
    series_table,
    use_of,
)
from .schema.base import USES
from .tables import dispatch_table, power_flow_table


def result_of(solved: Any, *, name: str = "", currency: str = "") -> Result:
    """The tables, charts and report of a solved model.

    Parameters
    ----------
    solved
        What :func:`solve` returned, or a ``solph.Model`` that any solver has solved.
    name, currency
        Labels for the report.

    Each bus is a node, but buses labelled ``lab.electricity``, ``lab.heat`` and ``lab.cooling``
    form the node ``lab``. A model holds no lifetimes and no alternative, so only a study has a
    business case and break-even prices.
    """
    model = solved._model if isinstance(solved, Solution) else solved
    values = _read(model)
    flows = flow_checks(values)
    checks, places = audit(values, flows), _places(model.es)
    plants = _assets(model, values, places)
    block = model.component(MicrogridBlock.__name__)
    kg = sum(values.flow(*ends) @ k for ends, k in emission_factors(model.es).items())
    summary: dict[str, Any] = {
        "format": FORMAT,
        "name": name,
        "currency": currency,
        "status": audited(getattr(solved, "status", "solved"), all(c.passed for c in checks)),
        "annual_cost": float(model.objective() - (0 if block is None else block.tie_breaks())),
        "co2_kg": float(kg),
        "build": build_list(plants),
        "checks": [asdict(check) for check in checks],
        "checks_passed": all(check.passed for check in checks),
        "warnings": [f"The check '{c.name}' fails. {c.detail}" for c in checks if not c.passed],
        "notes": [],
        "versions": {"oemof-mgrid": __version__, "oemof.solph": version("oemof.solph")},
    }
    if isinstance(solved, Solution) and np.isfinite(solved.gap):
        summary |= {"gap": solved.gap, "lower_bound": solved.lower_bound, "gap_of": solved.gap_of}
    plant = plant_table(plants).drop(columns=["capital", "lifetime", "existing"])
    tables = {
        "design": plant[["node", "technology", "capacity", "units"]],
        "dispatch": dispatch_table(values),
        "plant": plant,
    }
    if flows:
        summary["power_flow"] = flow_figures(max(flows, key=lambda f: len(f.grid.buses)))
        whole = pd.concat(map(power_flow_table, flows), axis=1)
        tables["power_flow"] = whole.loc[:, ~whole.columns.duplicated()]
    grids = values.nodes(GridConnection)
    if len(grids) == 1:
        tables["bills"] = _bills(values, grids[0])
    flow, nodes = tables.get("power_flow"), list(dict.fromkeys(n for n, _ in places.values()))
    names = {node: (str(node), _type(node)) for node in model.es.nodes}
    tables["nodes"] = nodes_table(nodes, places, {places[g.bus][0] for g in grids}, flow)
    tables["links"] = links_table(values, places, flow)
    tables["series"] = series_table(model.es, places, names)
    return Result(summary, tables)


def _read(model: Any) -> Solved:
    """The values of our variables, of all flows and of their capacities."""
    if not isinstance(model, solph.Model):
        cure = "Pass what oemof_mgrid.solve returned, or a solved solph.Model."
        raise InputError(Fault(f"A {type(model).__name__} is no solution", cure, key="solved"))
    if not getattr(model, "solver_results", None):
        raise InputError(Fault("The model is not solved", "Solve it first.", key="solved"))
    program, x = Program(calendar_of(model.es)), []
    if (block := model.component(MicrogridBlock.__name__)) is not None:
        block._view.list_columns()
        own = block._view.program
        program.memory, program.variables = own.memory, dict(own.variables)
        program.size, x = own.size, [column.value for column in block._view.columns]
    for ends, flow in model.flows.items():
        if ("flow", ends) not in program.variables:
            program.flow(*ends)
            x += [model.flow[(*ends, t)].value for t in model.TIMESTEPS]
        if flow.investment is not None and ("total", ends) not in program.variables:
            program.capacity(*ends)
            x.append(invested_capacity(model, ends)[(*ends, 0)].value)
    return Solved(model.es, program, np.nan_to_num(np.array(x, float)))


def _places(es: Any) -> Places:
    uses: dict[Node, str] = {}
    for node in es.nodes:
        if isinstance(node, ACBus):
            uses[node] = "electricity"
        elif isinstance(node, GridConnection):
            uses[node.bus] = "electricity"
        elif isinstance(node, DiscreteCHP):
            uses |= {node.electricity: "electricity", node.heat: "heat", node.fuel: "fuel"}
        elif isinstance(node, HeatPipe):
            uses |= dict.fromkeys((node.start, node.end), "heat")
    places: Places = {}
    for bus in (node for node in es.nodes if isinstance(node, solph.Bus)):
        node, _, use = str(bus).rpartition(".")
        places[bus] = (node, use) if node and use in USES else (str(bus), uses.get(bus, "energy"))
    return places


def _type(node: Node) -> str:
    if isinstance(node, solph.components.Sink):
        return "load" if all(f.fix is not None for f in node.inputs.values()) else "other"
    if isinstance(node, Storage | solph.components.GenericStorage):
        return "storage"
    return "chp" if isinstance(node, DiscreteCHP) else "other"


def _size(model: Any, solved: Solved, node: Node, bus: Node) -> float | None:
    if isinstance(node, DiscreteCHP):
        return round(solved.scalar("units", node)) * node.unit_kw * (bus is node.electricity)
    if isinstance(node, Storage):
        return solved.scalar("capacity", node)
    if isinstance(node, solph.components.GenericStorage):
        if node.investment is None:
            return first(node.nominal_storage_capacity)
        block = model.component(node.constraint_group().__name__)
        return block.invest[node, 0].value + first(node.investment.existing)
    if isinstance(node, solph.components.Source | solph.components.Converter):
        flow = node.outputs[bus]
        if flow.investment is not None:
            return solved.scalar("total", (node, bus))
        return None if flow.nominal_capacity is None else first(flow.nominal_capacity)
    return None


def _assets(model: Any, solved: Solved, places: Places) -> list[Asset]:
    found = []
    for node, bus in model.flows:
        if bus in places and (size := _size(model, solved, node, bus) or 0) > 1e-6:
            kind, label = _type(node), str(node)
            units = round(size / node.unit_kw) if kind == "chp" else None
            unit = "kWh" if kind == "storage" else "kW"
            use = use_of(solved, node, solved.flow(node, bus), size * (unit == "kW"))
            found.append(Asset(places[bus][0], label, label, kind, size, unit, units, 0, 0, **use))
    return found


def _bills(solved: Solved, grid: GridConnection) -> pd.DataFrame:
    standby = solved.scalar("grid_standby_kw", grid) if grid.tariff.standby else None
    trade = (solved.flow(*ends).clip(0) for ends in ((grid, grid.bus), (grid.bus, grid)))
    billed = bill(grid.tariff, solved.calendar, *trade, generation_kw=standby)
    return by_month(billed)
