"""The exact AC flow as a refinement of the linear one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._checks.artefacts import (
    false_losses,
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
from ..model.dispatch import Dispatch
from ..model.refinement import Refinement, Violation
from ..model.scope import Scope
from .steps import in_steps, neighbourhood

_LEFT = 0.4  # of the tolerance on losses: the error of the steps that are not corrected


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
        for check in flow_checks(dispatch):
            slack = check.grid.buses[0]
            self.known[slack] = linearisation_of(dispatch.program, check.grid)
            false = false_losses(check)
            faulty = false
            texts = []
            if false.any():
                texts.append(f"The losses booked in {false.sum()} steps are not the true ones.")
            if check.grid.flow == "exact":
                faulty = faulty | check.steps_in_breach | _with_wrong_losses(check)
                texts += check.disagreements()
            if texts:
                steps = neighbourhood(dispatch.calendar, faulty)
                self.known[slack] = _corrected(check, steps, false, self._failures >= 2)
                found += [Violation(text, steps) for text in texts]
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
        return in_steps("losses are fixed at their true value", steps)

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


def _with_wrong_losses(check: FlowCheck) -> Array:
    """A mask of the fewest steps to correct, if the losses in all are too far off."""
    error = np.abs(check.booked_losses.sum(axis=0) - check.exact_losses.sum(axis=0))
    error *= check.dispatch.calendar.weighted_hours
    wrong = np.zeros(len(error), bool)
    if check.loss_error > LOSS_TOLERANCE:
        order = np.argsort(error, kind="stable")
        so_far = check.loss_error * np.cumsum(error[order]) / error.sum()
        wrong[order] = so_far > _LEFT * LOSS_TOLERANCE
    return wrong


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
