"""A design and its dispatch as tables."""

from typing import Any

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._types import Array, Node
from ..components.ac.flow_check import FlowCheck
from ..components.adapters import behaviour_of
from ..model.dispatch import Dispatch, is_firm
from ..model.graph import Load
from ..model.names import flow_name, name_of
from .ledger import Ledger, Row

_PLANT_COLUMNS = [
    *("node", "technology", "type", "capacity", "unit", "units", "capital", "lifetime", "existing"),
    *("output_kwh", "running_hours", "capacity_factor", "vented_heat_kwh", "max_capacity"),
    *("cycles", "worn_out_years"),
]


def design_table(ledger: Ledger) -> pd.DataFrame:
    """What stands on the site, existing plant included, and the links that are built.

    Sizes keep all their digits, so that ``--fix`` finds the same design.
    """
    rows = [(row.item.node, row.item.name, row.size, row.units) for row in ledger.rows]
    table = pd.DataFrame(rows, columns=["node", "technology", "capacity", "units"])
    return table.astype({"capacity": float, "units": "Int64"})


def plant_table(ledger: Ledger) -> pd.DataFrame:
    def cells(row: Row) -> tuple[Any, ...]:
        item = row.item
        asset = row.item.asset
        sized = row.size, asset.unit, row.units if item.is_plant else None
        priced = row.capital, item.lifetime, asset.existing
        used = row.output_kwh, row.running_hours, row.capacity_factor, row.vented_heat_kwh
        limited = asset.invested and item.is_plant and asset.largest < np.inf
        most = asset.largest if limited else np.nan
        return (
            item.node,
            item.name,
            item.kind,
            *sized,
            *priced,
            *used,
            most,
            row.cycles,
            row.worn_out_years,
        )

    table = pd.DataFrame([cells(row) for row in ledger.rows if row.size], columns=_PLANT_COLUMNS)
    return table.astype({"units": "Int64", "capacity": float, "lifetime": float})


def build_list(ledger: Ledger) -> list[dict[str, Any]]:
    """What to build beyond what exists, by technology, for the summary."""
    groups: dict[str, list[Row]] = {}
    for row in (row for row in ledger.rows if row.new > 1e-6):
        groups.setdefault(row.item.name, []).append(row)
    return [
        {
            "technology": name,
            "type": rows[0].item.kind,
            "capacity": float(sum(row.new for row in rows)),
            "unit": rows[0].item.asset.unit,
            "units": sum(round((r.units or 0) * r.new / r.size) for r in rows if r.item.is_plant)
            or None,
            "modules": sum(_modules(ledger.dispatch, row) for row in rows) or None,
            "power_kw": sum(_new_power(ledger.dispatch, row) for row in rows) or None,
            "nodes": [{"node": row.item.node, "capacity": float(row.new)} for row in rows],
        }
        for name, rows in groups.items()
    ]


def _modules(dispatch: Dispatch, row: Row) -> int:
    """How many modules are added; 0 unless it comes in such, and a whole number is."""
    order = dispatch.program.orders.get(row.item.asset.key)
    count = row.new / order.module if order and order.module else 0.0
    return round(count) if abs(count - round(count)) < 1e-3 else 0


def _new_power(dispatch: Dispatch, row: Row) -> float:
    """The kW that a store's new capacity can give; 0 if it is no store, or has no such limit."""
    node = row.item.asset.node
    bus = row.item.bus
    if row.item.asset.unit != "kWh" or (node, bus) not in dispatch.program.arcs:
        return 0.0
    rating = behaviour_of(node).rating(dispatch.program, node, bus)
    return 0.0 if rating is None else dispatch.value(rating) * row.new / row.size


def costs_table(ledger: Ledger) -> pd.DataFrame:
    """The annual cost by component and category."""
    rows = [
        ("" if owner is None else name_of(owner), category, amount)
        for (owner, category), amount in ledger.entries.items()
        if amount
    ]
    table = pd.DataFrame(rows, columns=["component", "category", "annual_cost"])
    return table.astype({"annual_cost": float}).sort_values(
        "component", kind="stable", ignore_index=True
    )


def step_table(calendar: Calendar, columns: dict[str, Array], digits: int = 4) -> pd.DataFrame:
    """The columns, after those that say when each step is."""
    when: dict[str, Any] = {"day": calendar.day + 1}
    if not calendar.design_days:
        when = {"timestamp": calendar.timeindex[:-1].strftime("%Y-%m-%d %H:%M:%S")} | when
    when |= {
        "month": calendar.month,
        "day_type": calendar.day_type,
        "hour": calendar.hour,
        "hours": calendar.hours,
        "weight": calendar.weight,
    }
    return pd.DataFrame(when | {k: np.round(v, digits) + 0.0 for k, v in columns.items()})


def shed_label(load: Load) -> str:
    """What the tables call the part of a firm load that is not served."""
    return f"{name_of(load.sink).removesuffix('_load')}_unserved"


def dispatch_table(dispatch: Dispatch, shedding: bool) -> pd.DataFrame:
    """Every flow in kW, each store's level in kWh, and what components add.

    With ``shedding``, each firm load is shown whole, beside a source for what is not served.
    """
    program = dispatch.program
    columns = {flow_name(a, b): dispatch.flow(a, b) for a, b in program.arcs}
    for load in (x for x in program.graph.loads if shedding and is_firm(program, x)):
        columns[flow_name(*load.ends)] = program.in_steps(load.kw)
        columns[flow_name(shed_label(load), load.bus)] = dispatch.unserved(load)
    for node in program.nodes:
        columns |= behaviour_of(node).columns(dispatch)
    columns |= {
        f"{name_of(store)} level_kwh": dispatch.values("level", store) for store in program.stores
    }
    return step_table(dispatch.calendar, columns)


def injections_table(dispatch: Dispatch) -> pd.DataFrame:
    """Each node's net injection, generation positive. Without a network it is zero."""
    columns = {}
    zero = np.zeros(len(dispatch.calendar))
    for bus, (_, carrier) in dispatch.graph.places.items():
        if carrier == "electricity":
            for name, unit in ("active_power", "p_kw"), ("reactive_power", "q_kvar"):
                wired = (name, bus) in dispatch.program.variables
                columns[f"{bus_name(bus)}_{unit}"] = dispatch.values(name, bus) if wired else zero
    return step_table(dispatch.calendar, columns)


def bus_name(bus: Node) -> str:
    """What the tables of the network call an electric bus."""
    return name_of(bus).removesuffix(".electricity")


def power_flow_table(checks: list[FlowCheck]) -> pd.DataFrame:
    """Voltages, currents and losses: the exact ones beside the model's."""
    columns = {}
    for check in checks:
        network = check.grid.network
        idle = check.out_of_service
        for n, bus in enumerate(check.grid.buses):
            live = 1 if network.live[n] else np.nan
            columns[f"{bus_name(bus)}_v_pu"] = np.abs(check.exact.voltage[n]) * live
            columns[f"{bus_name(bus)}_v_linear_pu"] = np.abs(check.linear.voltage[n]) * live
        amps = 1 / (np.sqrt(3) * network.nominal_kv[network.end])
        for k, branch in enumerate(check.grid.branches):
            if branch not in idle:
                name = name_of(branch)
                columns[f"{name}_loading"] = check.loading[k]
                columns[f"{name}_i_a"] = np.abs(check.exact.current[k]) * amps[k]
                columns[f"{name}_i_linear_a"] = np.abs(check.linear.current[k]) * amps[k]
                columns[f"{name}_loss_kw"] = check.exact_losses[k]
                columns[f"{name}_loss_linear_kw"] = check.booked_losses[k]
    return step_table(checks[0].dispatch.calendar, columns, digits=6)
