"""The exact steady state of a heat network as a refinement of the linear model."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Array
from ...model.dispatch import Dispatch
from ...model.program import Program
from ...model.refinement import Needs, Refinement, Violation
from ...model.scope import Scope
from .conditions import Corrections, excess_k, loss_kw
from .equations import pump_terms
from .exact import ExactState, exact_state
from .head import Tangents, extra_flows, limit_head, tangents_of
from .layout import Layout

_TOLERANCE = 0.02  # of the losses, and of the pumps' electricity
_NEGLIGIBLE = 1e-4  # of the heat that is fed in
_TWO_SIDED = 3  # corrections in a row, after which figures are only raised
_WORST_STEPS = 24  # for which new sizes are sought


class ExactHeatFlow(Refinement):
    """Books a network's true losses and pumping, and keeps its pumps' head within the limit.

    Equally cheap dispatches with other losses can take turns without end. So after a few
    corrections the figures only go up, which is the safe side.
    """

    linearises = True

    def __init__(self, network: Any) -> None:
        self.network = network
        self.corrections: Corrections | None = None
        self.tangents: list[Tangents] = []
        self.extra: dict[Any, Array] = {}
        self.margin: Any = 0.0
        """The bar by which the limit is lowered, where tangents alone do not keep to it."""
        self._failures = 0
        self._too_weak: dict[Any, Any] | None = None
        """The sizes of the last design whose head was too high."""
        self._tries: Any = 0
        """How often it has been too high in each step, with those sizes."""

    def scope(self, scope: Scope) -> Scope:
        if self.corrections is None:
            return scope
        return replace(scope, corrections={**scope.corrections, self.network: self.corrections})

    def refine(self, program: Program) -> None:
        if self.tangents:
            limit_head(program, self.network, self.tangents, self.extra, self.margin)

    def check(self, dispatch: Dispatch) -> list[Violation]:
        state = exact_state(dispatch, self.network)
        found = self._check_head(dispatch, state)
        only_up = self._failures >= _TWO_SIDED
        steps = _misbooked(dispatch, state, only_up)
        if steps.any():
            self.corrections = _corrected(dispatch, state, steps, only_up)
            text = f"The losses and pumping of '{self.network}' are not the true ones."
            found.append(Violation(text, steps))
        self._failures = self._failures + 1 if steps.any() else 0
        return found

    def restart(self, dispatch: Dispatch) -> None:
        state = exact_state(dispatch, self.network)
        self._failures = 0
        self._too_weak = None
        self._check_head(dispatch, state)
        every = np.ones(len(dispatch.calendar), bool)
        corrections = _corrected(dispatch, state, every, only_up=False)
        self.corrections = replace(
            corrections, pump_share=_pump_share(dispatch, state), pump_kw=np.zeros(len(every))
        )

    def _check_head(self, dispatch: Dispatch, state: ExactState) -> list[Violation]:
        """Seek new sizes once for each design that fails, and after that a new dispatch."""
        excess = state.beyond_head
        faulty = excess > 0
        if not faulty.any():
            return []
        is_new = state.sizes != self._too_weak
        assets = (asset for route in state.sizes for asset in dispatch.graph.assets[route])
        resize = is_new and any(asset.key not in dispatch.program.scope.sizes for asset in assets)
        steps = np.flatnonzero(faulty)
        if resize:
            steps = np.sort(steps[np.argsort(-excess[steps])[:_WORST_STEPS]])
        self._too_weak = state.sizes
        self._tries = faulty + (0 if is_new else self._tries) * 1
        over = state.head_bar - self.network.max_head_bar
        self.margin = self.margin + np.where(faulty & (self._tries > 3), over, 0)
        self.tangents.append(tangents_of(state, steps))
        self.extra |= extra_flows(dispatch, state)
        text = too_much_head(dispatch, state)
        return [Violation(text, faulty, Needs.SIZES if resize else Needs.DISPATCH)]

    def cures(self) -> list[str]:
        return ["the pumps' head is held below its limit"] if np.any(self.margin) else []

    def forget_cures(self) -> None:
        self.margin = 0.0


def too_much_head(dispatch: Dispatch, state: ExactState) -> str:
    """A sentence on the step in which the pumps need the highest head."""
    step = int(np.argmax(state.head_bar))
    return (
        f"The pumps of '{state.network}' need {state.head_bar[step]:.3g} bar on "
        f"{dispatch.calendar.describe(step)}, and max_head_bar is {state.network.max_head_bar:g}."
    )


def _fed_kw(state: ExactState) -> Array:
    return sum((p.kw.clip(0).sum(axis=0) for p in state.pieces), np.zeros(len(state.at.supply)))


def _misbooked(dispatch: Dispatch, state: ExactState, only_up: bool) -> Array:
    """The steps to correct, if the losses or the pumping are too far off in all."""
    network = state.network
    steps = np.zeros(len(dispatch.calendar), bool)
    routes = state.of_routes("flow")
    booked = sum(dispatch.flow(r.start, r) - dispatch.flow(r, r.end) for r in routes)
    pairs = [(state.loss_kw, booked)]
    if network.electricity is not None:
        pairs.append((state.pump_kw, dispatch.flow(network.electricity, network)))
    for true, linear in pairs:
        error = (true - linear).clip(0) if only_up else np.abs(true - linear)
        allowed = _TOLERANCE * true + _NEGLIGIBLE * _fed_kw(state) + 1e-4
        if dispatch.energy(error) > dispatch.energy(allowed) / 2:
            steps |= error > allowed / 4
    return steps


def _corrected(dispatch: Dispatch, state: ExactState, steps: Array, only_up: bool) -> Corrections:
    """The terms that give the true figures in some steps. Other routes get the network's mean."""
    program = dispatch.program
    layout = Layout(program, state.network)
    true = state.route_losses
    per_k = {route: float(loss_kw(route, state.sizes[route], np.ones(1))[0]) for route in true}
    excess = {}
    for route in layout.routes:
        before = found = excess_k(program, route, state.at)
        if per_k.get(route):
            found = true[route] / per_k[route]
        elif any(per_k.values()):
            found = state.loss_kw / sum(per_k.values())
        excess[route] = np.where(steps, np.maximum(found, before * only_up), before)
    share, besides = pump_terms(layout, state.at)
    new_share = np.maximum(_pump_share(dispatch, state), share * only_up)
    pinned = besides > 0
    if state.network.electricity is not None:
        # Where electricity is worth less than nothing, the model may invent a feed to burn it.
        drawn = dispatch.flow(state.network.electricity, state.network)
        pinned |= drawn > 1.01 * share * _fed_kw(state) + 1e-4
    new_besides = np.maximum(state.pump_kw + 1e-9, besides * only_up) * pinned
    return Corrections(
        excess, np.where(steps, new_share * ~pinned, share), np.where(steps, new_besides, besides)
    )


def _pump_share(dispatch: Dispatch, state: ExactState) -> Array:
    """The pumps' true kW for each kW fed in. Where next to nothing is, it stays as it was."""
    before, _ = pump_terms(Layout(dispatch.program, state.network), state.at)
    fed = _fed_kw(state)
    drawn = sum((-piece.kw.clip(max=0).sum(axis=0) for piece in state.pieces), 0 * fed)
    true_fed = drawn + state.loss_kw
    return np.where(np.minimum(fed, true_fed) > 1e-3, state.pump_kw / true_fed.clip(1e-3), before)
