"""The audit: every rule that a dispatch must obey, recomputed from its flows and sizes.

Each node checks its own equations. What holds for all flows, buses and networks is checked here.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from oemof import solph

from .._types import Node
from ..components.ac.flow_check import FlowCheck
from ..components.ac.reactive import reactive_range
from ..components.ac.settings import ac_settings
from ..components.adapters import behaviour_of
from ..components.arguments import tan_phi
from ..components.formulation import flow_shares, shed_loads
from ..model.dispatch import Dispatch
from .artefacts import circulating_pipes, false_losses, two_way_stock_storage, two_way_storage

Excess = tuple[Node, Any]
"""A node, and by how many kW or kWh it breaks a rule in each step."""

_ALWAYS = ("balances", "conversion", "ratings", "storage", "no purchase and sale at once")


@dataclass(frozen=True)
class Check:
    """One line of the audit."""

    name: str
    passed: bool
    detail: str


def audit(dispatch: Dispatch, flows: list[FlowCheck], since: int = 0) -> list[Check]:
    """All checks that apply to a solution that has every flow in its program.

    The nodes' own checks begin with the step ``since``.
    """
    largest = max((np.abs(dispatch.flow(*e)).max() for e in dispatch.program.arcs), default=0)
    tolerance = 1e-3 + 1e-6 * largest
    measured: dict[str, list[Excess]] = {name: [] for name in _ALWAYS}
    measured["balances"] += _balances(dispatch)
    measured["ratings"] += _ratings(dispatch)
    for node in dispatch.program.nodes:
        for name, excess in behaviour_of(node).audit(dispatch):
            if since and np.shape(excess) == (len(dispatch.calendar),):
                excess = np.r_[np.zeros(since), excess[since:]]
            measured.setdefault(name, []).append((node, excess))
    if idle := [branch for check in flows for branch in check.out_of_service]:
        measured["nothing flows in unbuilt lines"] = [
            (b, np.abs(dispatch.flow(b.start, b)) + np.abs(dispatch.flow(b, b.end))) for b in idle
        ]
    if islands := [check for check in flows if check.grid.island]:
        measured["reactive power of the island"] = [e for c in islands for e in _island(c)]
    checks = [_within(name, dispatch, excess, tolerance) for name, excess in measured.items()]
    if (two_way := two_way_storage(dispatch)) or not two_way_stock_storage(dispatch):
        checks.append(_none_of("no charging and discharging at once", two_way))
    checks.append(_none_of("no circulating heat", circulating_pipes(dispatch)))
    if flows:
        inventing = [check.grid.buses[0] for check in flows if false_losses(check).any()]
        checks.append(_none_of("no invented losses", inventing))
        breaches = [text for check in flows for text in check.breaches()]
        checks.append(Check("limits in exact AC flow", not breaches, " ".join(breaches)))
    return checks


def allowed_by_solph(dispatch: Dispatch) -> Iterator[str]:
    """Warnings for what fails no check because solph allows it, though no real plant does it."""
    for node, steps in two_way_stock_storage(dispatch).items():
        yield (
            f"'{node}' charges and discharges at once in {steps.sum()} steps, as solph allows. "
            "Use oemof_mgrid.Storage to rule that out."
        )


def _within(name: str, dispatch: Dispatch, excesses: list[Excess], tolerance: float) -> Check:
    for node, excess in excesses:
        if not np.max(excess) <= tolerance:
            when = dispatch.calendar.describe(int(np.argmax(excess)))
            return Check(name, False, f"'{node}' is off by {np.max(excess):.4g} on {when}.")
    return Check(name, True, "")


def _none_of(name: str, offenders: Iterable[Node]) -> Check:
    names = ", ".join(f"'{node}'" for node in offenders)
    return Check(name, not names, names and f"Found at {names}.")


def _balances(dispatch: Dispatch) -> Iterator[Excess]:
    for bus in (bus for bus in dispatch.nodes(solph.Bus) if bus.balanced):
        entering = sum(dispatch.flow(other, bus) for other in bus.inputs)
        yield bus, np.abs(entering - sum(dispatch.flow(bus, other) for other in bus.outputs))


def _ratings(dispatch: Dispatch) -> Iterator[Excess]:
    program = dispatch.program
    shed = shed_loads(dispatch.program)
    for ends, arc in program.arcs.items():
        power = dispatch.flow(*ends)
        if arc.asset is None:
            yield arc.owner, -power * (not arc.flow.bidirectional)
        else:
            rating = dispatch.value(program.size(arc.asset))
            least, most = flow_shares(program, arc, ends in shed)
            yield arc.owner, np.maximum(power - rating * most, rating * least - power)


def _island(check: FlowCheck) -> Iterator[Excess]:
    """What each bus of an island injects must come from its own devices, within their rating."""
    dispatch = check.dispatch
    for bus, power in zip(check.grid.buses, check.power, strict=True):
        free = power.imag.copy()
        if (factor := ac_settings(bus).power_factor) is not None:
            free -= power.real * tan_phi(factor)
        else:
            for ends in [(n, bus) for n in bus.inputs] + [(bus, n) for n in bus.outputs]:
                factor = ends[0].outputs[ends[1]].custom_properties.get("power_factor", 1)
                free -= dispatch.flow(*ends) * tan_phi(factor) * (1 if ends[1] is bus else -1)
        reach = reactive_range(dispatch.program, bus, check.grid.cut_off)
        yield bus, np.abs(free) - reach.at(dispatch.x)
