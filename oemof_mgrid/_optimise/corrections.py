"""Turn what is wrong with a solution into the memory with which the model is written again."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks.cheats import circulating_pipes, false_losses, two_way_storage
from .._checks.flow import (
    LOADING_TOLERANCE,
    LOSS_TOLERANCE,
    VOLTAGE_TOLERANCE,
    FlowCheck,
    flow_checks,
)
from .._checks.solved import Solved
from .._components.ac.limits import Margins
from .._components.grid import GridConnection
from .._powerflow.network import State
from .._types import Array

Memory = dict[Any, Any]

_TRACE_KW = 1e-6


@dataclass
class Correction:
    """What keeps a solution from standing, and the memory for the next attempt.

    The equations of days without a ``faulty`` step stay as they are, and so may their dispatch.
    """

    faults: list[str]
    memory: Memory
    faulty: Array


def correct(solved: Solved, tighten: bool) -> Correction:
    """Check a solution.

    Equally cheap dispatches can take turns without end, each breaking a limit that the other's
    linearisation hides. ``tighten`` ends that: a limit moves in by as much as it was broken.
    """
    day = solved.calendar.day
    found = Correction([], dict(solved.program.memory), np.zeros(len(day), bool))
    for storage, steps in two_way_storage(solved).items():
        found.faults.append(f"'{storage}' charges and discharges at once in {steps.sum()} steps.")
        found.faulty |= steps
        stored = solved.flow(storage.bus, storage) * storage.charge_efficiency
        drawn = solved.flow(storage, storage.bus) / storage.discharge_efficiency
        before = found.memory.get(("one_way", storage), 0)
        found.memory["one_way", storage] = np.where(steps, np.where(stored >= drawn, 1, -1), before)
    for pipe in circulating_pipes(solved):
        found.faults.append(f"Heat circulates through '{pipe}'.")
        found.faulty[:] = found.memory["vent", pipe] = True
    checks = [(check, false_losses(check)) for check in flow_checks(solved)]
    for check, false in checks:
        if false.any():
            found.faults.append(f"The losses booked in {false.sum()} steps are not the true ones.")
            found.faulty |= false
        if check.grid.buses[0].flow == "exact":
            found.faults += check.disagreements()
            found.faulty |= check.steps_in_breach | (check.loss_error > LOSS_TOLERANCE)
    found.faulty = np.isin(day, day[found.faulty])
    for check, false in checks:
        slack, state = check.grid.buses[0], check.linear
        if slack.flow == "exact":
            state = _relinearise(check, found, tighten)
        before = found.memory.get(("squares", slack), np.full(state.current.shape, np.nan))
        if (pinned := false | (found.faulty & ~np.isnan(before).all(axis=0))).any():
            true = np.abs(check.grid.network.impedance[:, None] * state.current**2)
            found.memory["squares", slack] = np.where(pinned, true, before)
    return found


def _relinearise(check: FlowCheck, found: Correction, tighten: bool) -> State:
    slack, about, memory = check.grid.buses[0], check.about, found.memory
    voltage = np.where(np.isnan(check.exact.voltage), check.linear.voltage, check.exact.voltage)
    state = check.grid.network.state_of(voltage)
    memory["state", slack] = State(
        np.where(found.faulty, state.voltage, about.voltage),
        np.where(found.faulty, state.current, about.current),
    )
    if tighten:
        excesses = (*check.beyond_band, check.loading - 1)
        tolerances = (VOLTAGE_TOLERANCE, VOLTAGE_TOLERANCE, LOADING_TOLERANCE)
        before = memory.get(("margins", slack), Margins.none(check.grid))
        memory["margins", slack] = Margins(
            *(
                margin + np.where(excess > tolerance, excess, 0)
                for margin, excess, tolerance in zip(before, excesses, tolerances, strict=True)
            )
        )
    return state


def netted(solved: Solved) -> Array | None:
    """The solution with purchase and sale set off against each other; None if no step has both."""
    x = solved.x.copy()
    for grid in solved.nodes(GridConnection):
        ways = [solved.program.variables["flow", e] for e in ((grid, grid.bus), (grid.bus, grid))]
        both = np.minimum(*(x[way.columns] for way in ways))
        for way in ways:
            x[way.columns] -= np.where(both > _TRACE_KW, both, 0)
    return None if np.array_equal(x, solved.x) else x


def renewed(solved: Solved) -> Memory:
    """The memory for a new search: linearised about this solution in every step, no margins."""
    found = Correction([], dict(solved.program.memory), np.ones(len(solved.calendar), bool))
    for check in flow_checks(solved):
        if check.grid.buses[0].flow == "exact":
            _relinearise(check, found, tighten=False)
            found.memory.pop(("margins", check.grid.buses[0]), None)
    return found.memory


def without_pinned_losses(memory: Memory) -> Memory | None:
    """The memory with pinned losses at 0; None if none is above that.

    A pinned loss is a load that cannot be shed. Where the unit that fed it must stop, the next
    correction finds the loss of the dispatch without it.
    """
    pinned = {key: v * 0 for key, v in memory.items() if key[0] == "squares" and (v > 0).any()}
    return memory | pinned if pinned else None


def rebound(memory: Memory, es: Any) -> Memory:
    """The memory for another energy system whose nodes have the same labels."""
    nodes = {str(node): node for node in es.nodes}
    return {(kind, nodes[str(n)]): value for (kind, n), value in memory.items() if str(n) in nodes}


def restrictions(memory: Memory) -> list[str]:
    """What the cures have ruled out, in words: the bound does not cover those dispatches."""
    steps = {
        "losses are fixed at their true value": [
            ~np.isnan(v).all(axis=0) for (kind, _), v in memory.items() if kind == "squares"
        ],
        "storage is held to one direction": [
            v != 0 for (kind, _), v in memory.items() if kind == "one_way"
        ],
    }
    return [f"{what} in {np.any(m, axis=0).sum()} steps" for what, m in steps.items() if m]
