"""The audit: every rule that a dispatch must obey, recomputed from its flows and sizes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from oemof import solph

from .._algebra.program import first
from .._compat import per_step
from .._components.chp import DiscreteCHP
from .._components.grid import GridConnection
from .._components.pipe import HeatPipe
from .._components.roof import Roof
from .._components.sizing import tan_phi
from .._components.storage import Storage
from .._types import Array, Node
from .cheats import circulating_pipes, false_losses, two_way_storage
from .flow import FlowCheck
from .solved import Solved

Excess = Iterator[tuple[Node, Any]]
"""For each node, by how many kW or kWh it breaks a rule in each step."""


@dataclass(frozen=True)
class Check:
    """One line of the audit."""

    name: str
    passed: bool
    detail: str


def audit(solved: Solved, flows: list[FlowCheck]) -> list[Check]:
    """All checks that apply to a solution that has every flow in its program."""
    largest = max((np.abs(solved.flow(*ends)).max() for ends in solved.es.flows()), default=0)
    tolerance = 1e-3 + 1e-6 * largest
    measured = {
        "balances": _balances(solved),
        "conversion": _conversion(solved),
        "ratings": _ratings(solved),
        "storage": _storage(solved),
        "no purchase and sale at once": (
            (g, np.minimum(solved.flow(g, g.bus), solved.flow(g.bus, g)))
            for g in solved.nodes(GridConnection)
        ),
    }
    if any(chp.min_load for chp in solved.nodes(DiscreteCHP)):
        measured["minimum load"] = _minimum_load(solved)
    if solved.nodes(Roof):
        measured["roof area"] = _roofs(solved)
    if solved.out_of_service:
        measured["nothing flows in unbuilt lines"] = (
            (b, np.abs(solved.flow(b.start, b)) + np.abs(solved.flow(b, b.end)))
            for b in sorted(solved.out_of_service, key=str)
        )
    if any(check.grid.buses[0].island for check in flows):
        measured["reactive power of the island"] = _island(solved, flows)
    checks = [_within(name, solved, excess, tolerance) for name, excess in measured.items()]
    checks.append(_none_of("no charging and discharging at once", two_way_storage(solved)))
    checks.append(_none_of("no circulating heat", circulating_pipes(solved)))
    if flows:
        cheating = [check.grid.buses[0] for check in flows if false_losses(check).any()]
        checks.append(_none_of("no invented losses", cheating))
        breaches = [text for check in flows for text in check.breaches()]
        checks.append(Check("limits in exact AC flow", not breaches, " ".join(breaches)))
    return checks


def _within(name: str, solved: Solved, excesses: Excess, tolerance: float) -> Check:
    for node, excess in excesses:
        if not np.max(excess) <= tolerance:
            when = solved.calendar._describe(int(np.argmax(excess)))
            return Check(name, False, f"'{node}' is off by {np.max(excess):.4g} on {when}.")
    return Check(name, True, "")


def _none_of(name: str, offenders: Iterable[Node]) -> Check:
    names = ", ".join(f"'{node}'" for node in offenders)
    return Check(name, not names, names and f"Found at {names}.")


def _balances(solved: Solved) -> Excess:
    for bus in solved.nodes(solph.Bus):
        entering = sum(solved.flow(other, bus) for other in bus.inputs)
        yield bus, np.abs(entering - sum(solved.flow(bus, other) for other in bus.outputs))


def _conversion(solved: Solved) -> Excess:
    flow, steps = solved.flow, len(solved.calendar)
    for node in solved.nodes(solph.components.Converter):
        factor = {bus: per_step(k, steps) for bus, k in node.conversion_factors.items()}
        for a in node.inputs:
            for b in node.outputs:
                yield node, np.abs(flow(a, node) * factor[b] - flow(node, b) * factor[a])
    for chp in solved.nodes(DiscreteCHP):
        power = flow(chp, chp.electricity)
        idle, slope = chp.fuel_curve
        yield chp, np.abs(flow(chp.fuel, chp) - solved.running(chp) * idle - power * slope) / slope
        if chp.heat is not None:
            yield chp, flow(chp, chp.heat) - power * chp.heat_to_power
    for pipe in solved.nodes(HeatPipe):
        for end, a, b in ("start", pipe.start, pipe.end), ("end", pipe.end, pipe.start):
            sent = flow(a, pipe) - solved.values(f"vented_at_{end}", pipe)
            sent -= pipe.standing_loss_kw / 2 * _is_laid(solved, pipe)
            yield pipe, np.abs(sent * (1 - pipe.loss_per_m * pipe.length_m) - flow(pipe, b))
            yield pipe, sent - solved.scalar("capacity", pipe)


def _minimum_load(solved: Solved) -> Excess:
    for chp in (chp for chp in solved.nodes(DiscreteCHP) if chp.min_load):
        least = solved.running(chp) * chp.unit_kw * chp.min_load
        yield chp, least - solved.flow(chp, chp.electricity)
        yield chp, (solved.running(chp) - round(solved.scalar("units", chp))) * chp.unit_kw
        if chp.load_bank:
            yield chp, solved.flow(chp.electricity, chp) - least


def _roofs(solved: Solved) -> Excess:
    for roof in solved.nodes(Roof):
        covered = (
            area * _rating(solved, (source, bus))
            for source, area in roof.m2_per_kw.items()
            for bus in source.outputs
        )
        yield roof, sum(covered) - roof.area_m2


def _is_laid(solved: Solved, pipe: Node) -> bool:
    if ("capacity_built", pipe) in solved.program.variables:
        return solved.scalar("capacity_built", pipe) > 0.5
    return solved.scalar("capacity", pipe) > 0


def _rating(solved: Solved, ends: tuple[Node, Node]) -> Any:
    """The kW of a stock flow or a store, or of a generator in each step; None without a limit."""
    source, flow = ends[0], ends[0].outputs[ends[1]]
    if isinstance(source, DiscreteCHP) and ends[1] is source.electricity:
        return solved.running(source) * source.unit_kw
    if store := next((end for end in ends if isinstance(end, Storage)), None):
        return store.power_rating(solved.program).at(solved.x)[0]
    if flow.investment is not None:
        return solved.scalar("total", ends)
    return None if flow.nominal_capacity is None else first(flow.nominal_capacity)


def _ratings(solved: Solved) -> Excess:
    for ends, flow in solved.es.flows().items():
        power = solved.flow(*ends)
        if not flow.bidirectional:
            yield ends[0], -power
        if (rating := _rating(solved, ends)) is not None:
            share = per_step(flow.maximum if flow.fix is None else flow.fix, len(power))
            over = power - rating * share
            yield ends[0], over if flow.fix is None else np.abs(over)


def _storage(solved: Solved) -> Excess:
    calendar = solved.calendar
    days = calendar.day[-1] + 1 if calendar.design_days else 1
    for store in solved.nodes(Storage):
        level, size = solved.values("level", store), solved.scalar("capacity", store)
        before = np.roll(level.reshape(days, -1), 1, axis=1).ravel()
        stored = solved.flow(store.bus, store) * store.charge_efficiency
        drawn = solved.flow(store, store.bus) / store.discharge_efficiency
        kept = before * (1 - store.loss_rate) ** calendar.hours
        yield store, np.abs(kept + (stored - drawn) * calendar.hours - level)
        yield store, np.maximum(level - store.max_level * size, store.min_level * size - level)


def _island(solved: Solved, flows: list[FlowCheck]) -> Excess:
    """What each bus of an island injects must come from its own devices, within their rating."""
    for check in (check for check in flows if check.grid.buses[0].island):
        for bus, power in zip(check.grid.buses, check.power, strict=True):
            free, reach = power.imag.copy(), 0.0
            if bus.power_factor is not None:
                free -= power.real * tan_phi(bus.power_factor)
            for ends in [(n, bus) for n in bus.inputs] + [(bus, n) for n in bus.outputs]:
                own = ends[0].outputs[ends[1]].custom_properties
                if bus.power_factor is None:
                    tied: Array = solved.flow(*ends) * tan_phi(own.get("power_factor", 1))
                    free -= tied if ends[1] is bus else -tied
                rated = getattr(ends[0], "rated_power_factor", own.get("rated_power_factor", 1))
                if (rating := _rating(solved, ends)) is not None:
                    reach = reach + rating * tan_phi(rated)
            yield bus, np.abs(free) - reach
