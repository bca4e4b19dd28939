"""Refinements: each finds one kind of fault in a solution, and changes the program against it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from .._checks.artefacts import (
    charging,
    circulating_pipes,
    false_losses,
    one_way_buses,
    two_way_storage,
)
from .._powerflow.network import State
from .._types import Array, Node
from ..components.ac.flow_check import (
    LOADING_TOLERANCE,
    LOSS_TOLERANCE,
    VOLTAGE_TOLERANCE,
    FlowCheck,
    flow_checks,
)
from ..components.ac.linearisation import Linearisation, Margins, linearisation_of, margins_of
from ..components.adapters import behaviour_of
from ..model.dispatch import Dispatch
from ..model.program import Program
from ..model.scope import Scope

_TRACE_KW = 1e-6


class Needs(Enum):
    """What it takes to put a fault right."""

    DISPATCH = auto()
    """A new dispatch. The sizes change only if none fits them."""
    SIZES = auto()


@dataclass(frozen=True)
class Violation:
    """A fault in words, and the steps that it touches. Other days' equations stay as they are."""

    text: str
    steps: Array
    needs: Needs = Needs.DISPATCH


class Refinement:
    """Keeps what it has learnt of one system. All of it is optional."""

    def check(self, dispatch: Dispatch) -> list[Violation]:
        """Find faults, and learn from them."""
        return []

    def confirm(self, dispatch: Dispatch) -> list[Violation]:
        """The same for a check so slow that it waits until all others pass."""
        return []

    def tidy(self, dispatch: Dispatch) -> Array | None:
        """The solution's columns with some waste taken out, if there is any.

        The planner works out peaks and bills for them anew, and keeps them if they cost no more.
        """
        return None

    def scope(self, scope: Scope) -> Scope:
        """Change how the equations are written."""
        return scope

    def refine(self, program: Program) -> None:
        """Change the equations once they are written."""

    def restart(self, dispatch: Dispatch) -> None:
        """Prepare a new search that starts from this solution."""

    def cures(self) -> list[str]:
        """What it has ruled out that a real plant could do, in words."""
        return []

    def forget_cures(self) -> None:
        """Allow all that again."""

    @property
    def restricts(self) -> bool:
        """Whether it rules out valid dispatches. A search then gives no bound."""
        return bool(self.cures())


class Artefacts(Refinement):
    """Holds a store to one direction, and opens a pipe's vents, where they waste energy."""

    def __init__(self) -> None:
        self.direction: dict[Node, Array] = {}
        """+1 in steps in which a store may only charge, -1 where it may only discharge."""
        self.taking_turns: dict[Node, None] = {}
        """The stores with rows that narrow the waste. Those rule out no valid dispatch."""
        self.vented: set[Node] = set()

    def check(self, dispatch: Dispatch) -> list[Violation]:
        found = []
        for node, steps in two_way_storage(dispatch).items():
            text = f"'{node}' charges and discharges at once in {steps.sum()} steps."
            found.append(Violation(text, steps))
            way = np.where(charging(dispatch, node, one_way_buses(dispatch.program)[node]), 1, -1)
            self.taking_turns[node] = None
            self.direction[node] = np.where(steps, way, self.direction.get(node, 0))
        for pipe in circulating_pipes(dispatch):
            steps = np.ones(len(dispatch.calendar), bool)
            found.append(Violation(f"Heat circulates through '{pipe}'.", steps))
            self.vented.add(pipe)
        return found

    def refine(self, program: Program) -> None:
        for node in self.taking_turns:
            behaviour_of(node).take_turns(program)
        for node, way in self.direction.items():
            bus = one_way_buses(program)[node]
            program.at_most("one_way", node, program.flow(bus, node)[way < 0], 0)
            program.at_most("one_way", node, program.flow(node, bus)[way > 0], 0)
        for pipe in self.vented:
            for key in program.reliefs.get(pipe, ()):
                program.variables[key].upper[:] = np.inf

    def cures(self) -> list[str]:
        steps = [way != 0 for way in self.direction.values()]
        return _in_steps("storage is held to one direction", steps)

    def forget_cures(self) -> None:
        self.direction = {}


class ExactFlow(Refinement):
    """Successive linearisation of the AC flow, and true losses where the model invents others.

    Equally cheap dispatches can take turns without end, each breaking a limit that the other's
    linearisation hides. So a limit that stays broken moves in by as much as it is broken.
    """

    def __init__(self, known: Mapping[Node, Linearisation]) -> None:
        self.known = dict(known)
        self._failures = 0
        """Checks in a row that have found a fault."""

    def scope(self, scope: Scope) -> Scope:
        return replace(scope, linearisations=dict(self.known))

    def check(self, dispatch: Dispatch) -> list[Violation]:
        found = []
        day = dispatch.calendar.day
        for check in flow_checks(dispatch):
            slack = check.grid.buses[0]
            self.known[slack] = linearisation_of(dispatch.program, check.grid)
            own = []
            false = false_losses(check)
            if false.any():
                text = f"The losses booked in {false.sum()} steps are not the true ones."
                own.append(Violation(text, false))
            if check.grid.flow == "exact":
                steps = check.steps_in_breach | (check.loss_error > LOSS_TOLERANCE)
                own += [Violation(text, steps) for text in check.disagreements()]
            if own:
                days = np.isin(day, day[np.any([violation.steps for violation in own], axis=0)])
                self.known[slack] = _corrected(check, days, false, self._failures >= 2)
            found += own
        self._failures = self._failures + 1 if found else 0
        return found

    def restart(self, dispatch: Dispatch) -> None:
        self._failures = 0
        for slack, state in exact_states(dispatch).items():
            self.known[slack] = Linearisation(state, losses=self.known.get(slack, _NONE).losses)

    def drop_pinned_losses(self) -> bool:
        """Pin losses at 0 instead, and tell whether any was above that.

        A pinned loss is a load that cannot be shed. Where the unit that fed it must stop, the next
        check finds the loss of the dispatch without it.
        """
        dropped = {
            slack: replace(known, losses=known.losses * 0)
            for slack, known in self.known.items()
            if known.losses is not None and (known.losses > 0).any()
        }
        self.known |= dropped
        return bool(dropped)

    def cures(self) -> list[str]:
        pins = (known.losses for known in self.known.values() if known.losses is not None)
        steps = [~np.isnan(losses).all(axis=0) for losses in pins]
        return _in_steps("losses are fixed at their true value", steps)

    def forget_cures(self) -> None:
        self.known = {slack: Linearisation(known.state) for slack, known in self.known.items()}

    @property
    def restricts(self) -> bool:
        margins = (known.margins for known in self.known.values() if known.margins is not None)
        return bool(self.cures()) or any(np.any(part) for own in margins for part in own)


_NONE = Linearisation()


def exact_states(dispatch: Dispatch) -> dict[Node, State]:
    """The exact flow of each network that asks for it, by its slack."""
    checks = (check for check in flow_checks(dispatch) if check.grid.flow == "exact")
    return {check.grid.buses[0]: check.grid.network.state_of(check.voltage) for check in checks}


def _corrected(check: FlowCheck, faulty: Array, false: Array, tighten: bool) -> Linearisation:
    program = check.dispatch.program
    grid = check.grid
    state = check.linear
    known = linearisation_of(program, grid)
    if grid.flow == "exact":
        state = grid.network.state_of(check.voltage)
        about = check.about
        voltage = np.where(faulty, state.voltage, about.voltage)
        known = replace(known, state=State(voltage, np.where(faulty, state.current, about.current)))
        if tighten:
            excesses = (*check.beyond_band, check.loading - 1)
            tolerances = (VOLTAGE_TOLERANCE, VOLTAGE_TOLERANCE, LOADING_TOLERANCE)
            triples = zip(margins_of(program, grid), excesses, tolerances, strict=True)
            margins = (
                margin + np.where(over > allowed, over, 0) for margin, over, allowed in triples
            )
            known = replace(known, margins=Margins(*margins))
    before = np.full(state.current.shape, np.nan) if known.losses is None else known.losses
    if (pinned := false | (faulty & ~np.isnan(before).all(axis=0))).any():
        true = np.abs(grid.network.impedance[:, None] * state.current**2)
        known = replace(known, losses=np.where(pinned, true, before))
    return known


class Netting(Refinement):
    """Sets a trade's purchase and sale in one step off against each other."""

    def tidy(self, dispatch: Dispatch) -> Array | None:
        return netted(dispatch)


def netted(dispatch: Dispatch) -> Array | None:
    """The solution with purchase and sale set off against each other; None if no step has both."""
    x = dispatch.x.copy()
    program = dispatch.program
    for trade in (trade for trade in program.trades if trade.sale in program.arcs):
        both = np.minimum(dispatch.flow(*trade.purchase), dispatch.flow(*trade.sale))
        if not (both > _TRACE_KW).any():
            continue
        for ends in trade.purchase, trade.sale:
            flow = program.variables["flow", ends].columns
            x[flow] -= np.where(both > _TRACE_KW, both, 0)
            for key in program.flow_parts.get(ends, ()):
                part = program.variables[key].columns
                x[part] = np.minimum(x[part], x[flow])
    return None if np.array_equal(x, dispatch.x) else x


def _in_steps(what: str, masks: list[Any]) -> list[str]:
    return [f"{what} in {np.any(masks, axis=0).sum()} steps"] if masks else []
