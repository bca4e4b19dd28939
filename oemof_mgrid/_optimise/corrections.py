"""Turn what is wrong with a solution into the memory with which the model is written again."""

from typing import Any

import numpy as np

from .._checks.cheats import circulating_pipes, false_losses, two_way_storage
from .._checks.flow import LOADING_TOLERANCE, VOLTAGE_TOLERANCE, FlowCheck, flow_checks
from .._checks.solved import Solved
from .._components.ac.limits import Margins
from .._powerflow.network import State

Memory = dict[Any, Any]


def correct(solved: Solved, tighten: bool) -> tuple[list[str], Memory]:
    """What keeps a solution from standing, and the memory for the next attempt.

    Equally cheap dispatches can take turns without end, each breaking a limit that the other's
    linearisation hides. ``tighten`` ends that: a limit moves in by as much as it was broken.
    """
    memory, faults = dict(solved.program.memory), []
    for check in flow_checks(solved):
        slack, state = check.grid.buses[0], check.linear
        if slack.flow == "exact":
            faults += check.disagreements()
            state = _relinearise(check, memory, tighten)
        false = false_losses(check)
        if false.any():
            faults.append(f"The losses booked in {false.sum()} steps are not the true ones.")
        before = memory.get(("squares", slack), np.full(state.current.shape, np.nan))
        if (pinned := false | ~np.isnan(before).all(axis=0)).any():
            true = np.abs(check.grid.network.impedance[:, None] * state.current**2)
            memory["squares", slack] = np.where(pinned, true, np.nan)
    for storage, steps in two_way_storage(solved).items():
        faults.append(f"'{storage}' charges and discharges at once in {steps.sum()} steps.")
        stored = solved.flow(storage.bus, storage) * storage.charge_efficiency
        drawn = solved.flow(storage, storage.bus) / storage.discharge_efficiency
        way = np.where(stored >= drawn, 1, -1)
        memory["one_way", storage] = np.where(steps, way, memory.get(("one_way", storage), 0))
    for pipe in circulating_pipes(solved):
        faults.append(f"Heat circulates through '{pipe}'.")
        memory["vent", pipe] = True
    return faults, memory


def _relinearise(check: FlowCheck, memory: Memory, tighten: bool) -> State:
    slack = check.grid.buses[0]
    voltage = np.where(np.isnan(check.exact.voltage), check.linear.voltage, check.exact.voltage)
    state = memory["state", slack] = check.grid.network.state_of(voltage)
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
