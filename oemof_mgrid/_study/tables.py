"""A solved site as tables."""

from typing import Any

import numpy as np
import pandas as pd

from .._calendar import Calendar
from .._checks.flow import FlowCheck
from .._checks.solved import Solved
from .._components.chp import DiscreteCHP
from .._components.storage import Storage
from .._types import Array
from .accounts import Accounts
from .schema.technologies import CHP


def design_table(accounts: Accounts) -> pd.DataFrame:
    """What stands on the site, existing plant included, and the links that are built.

    Sizes keep all their digits, so that ``--fix`` finds the same design.
    """
    rows = [
        (p.node, p.name, size, round(size / p.spec.unit_kw) if isinstance(p.spec, CHP) else None)
        for p in accounts.site.plants
        if (size := accounts.design.get((p.node, p.name)))
    ]
    rows += [
        (p.node, p.name, accounts.design[p.node, p.name], 1 if p.spec.whole else None)
        for p in accounts.site.parts
        if (p.node, p.name) in accounts.design
    ]
    table = pd.DataFrame(rows, columns=["node", "technology", "capacity", "units"])
    return table.astype({"capacity": float, "units": "Int64"})


def step_table(calendar: Calendar, columns: dict[str, Array], digits: int = 4) -> pd.DataFrame:
    """The columns, after those that say when each step is."""
    when: dict[str, Any] = {"day": calendar.day + 1}
    if not calendar.design_days:
        when = {"timestamp": calendar.timeindex[:-1].strftime("%Y-%m-%d %H:%M:%S")}
    when |= {
        "month": calendar.month,
        "day_type": calendar.day_type,
        "hour": calendar.hour,
        "hours": calendar.hours,
        "weight": calendar.weight,
    }
    return pd.DataFrame(when | {k: np.round(v, digits) + 0.0 for k, v in columns.items()})


def dispatch_table(solved: Solved) -> pd.DataFrame:
    """Every flow in kW, each CHP's vented heat and units online, and each store's level in kWh."""
    columns = {f"{a} -> {b}": solved.flow(a, b) for a, b in solved.es.flows()}
    for chp in solved.nodes(DiscreteCHP):
        columns[f"{chp} -> vent"] = solved.values("vented_heat", chp)
        if chp.min_load:
            columns[f"{chp} units_online"] = solved.running(chp)
    for store in solved.nodes(Storage):
        columns[f"{store} level_kwh"] = solved.values("level", store)
    return step_table(solved.calendar, columns)


def injections_table(accounts: Accounts) -> pd.DataFrame:
    """Each node's net injection, generation positive. Without a network it is zero."""
    solved, columns = accounts.solved, {}
    for (node, use), bus in accounts.site.buses.items():
        if use == "electricity":
            for name, unit in ("active_power", "p_kw"), ("reactive_power", "q_kvar"):
                wired = accounts.site.wired
                zero = np.zeros(len(solved.calendar))
                columns[f"{node}_{unit}"] = solved.values(name, bus) if wired else zero
    return step_table(solved.calendar, columns)


def power_flow_table(check: FlowCheck) -> pd.DataFrame:
    """Voltages, currents and losses: the exact ones beside the model's."""
    network, columns = check.grid.network, {}
    for n, bus in enumerate(check.grid.buses):
        node = str(bus).removesuffix(".electricity")
        columns[f"{node}_v_pu"] = np.abs(check.exact.voltage[n])
        columns[f"{node}_v_linear_pu"] = np.abs(check.linear.voltage[n])
    amps = 1 / (np.sqrt(3) * network.nominal_kv[network.end])
    for k, branch in enumerate(check.grid.branches):
        if branch in check.solved.out_of_service:
            continue
        columns[f"{branch}_loading"] = check.loading[k]
        columns[f"{branch}_i_a"] = np.abs(check.exact.current[k]) * amps[k]
        columns[f"{branch}_i_linear_a"] = np.abs(check.linear.current[k]) * amps[k]
        columns[f"{branch}_loss_kw"] = check.exact_losses[k]
        columns[f"{branch}_loss_linear_kw"] = check.booked_losses[k]
    return step_table(check.solved.calendar, columns, digits=6)
