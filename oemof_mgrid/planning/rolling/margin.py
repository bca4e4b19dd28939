"""More plant for an island that loses load under its controller."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..._solver.control import Control
from ..._types import Array
from ...model.asset import Asset, Key
from ...model.dispatch import Dispatch
from ...model.program import Program
from ...model.refinement import Needs, Refinement, Violation
from ..goal import Goal
from ..plan import Ending, Future, Plan
from ..planner import Planner
from .controller import TRACE_KWH, Controller
from .options import Rule

_CURE = "sizes are held at what the controller needs"
_TRIALS = 12  # passes through time, for one enlargement
_ENLARGEMENTS = 3
_MORE = 1.2  # times what was lacking
_HELPS = 0.95  # of the load that was lost: an addition must bring it below this


class Margin(Refinement):
    """Holds the sizes at or above some with which a rule loses no firm load.

    They are found by passes of the rule alone: plant is added, the cheapest first, for as long as
    that helps. The floors rule out designs that would do with foresight, so a search gives no
    bound. It enlarges a design only so many times, and then lets it be.
    """

    def __init__(self, future: Future, goal: Goal, rule: Rule, control: Control) -> None:
        self.future = future
        self.goal = goal
        self.rule = rule
        self.control = control
        self.floors: dict[Key, float] = {}
        self._enlargements = 0

    def __deepcopy__(self, memo: dict) -> "Margin":
        """It belongs to one future, which is not to be copied."""
        return self

    def confirm(self, dispatch: Dispatch) -> list[Violation]:
        if self._enlargements == _ENLARGEMENTS:
            return []
        self._enlargements += 1
        lost = self._lost(dispatch, dispatch.sizes)
        sizes = self._enough(dispatch, lost) if dispatch.energy(lost) > TRACE_KWH else None
        if sizes is None:
            return []
        self.floors = sizes
        text = f"Without foresight, the design loses {dispatch.energy(lost):,.1f} kWh of load."
        return [Violation(text, needs=Needs.SIZES)]

    def refine(self, program: Program) -> None:
        for asset in (each for each in program.graph.all_assets if each.has_variable):
            if floor := self.floors.get(asset.key):
                program.at_most("margin", asset.node, floor * (1 - 1e-9), program.size(asset))

    def cures(self) -> list[str]:
        return [_CURE] if self.floors else []

    def _lost(self, design: Dispatch, sizes: Mapping[Key, float]) -> Array:
        """The kW of firm load that the rule loses at some sizes, with its stores kept full."""
        future = self.future.scoped(sizes=sizes)
        found = Controller(future, design, self.goal, self.control).run(self.rule, 1.0)
        assert found is not None
        return found.rolled.firm_unserved

    def _enough(self, design: Dispatch, lost: Array) -> dict[Key, float] | None:
        """Larger sizes that lose nothing; None if the trials find none."""
        sizes = design.sizes
        useless = set()
        for _ in range(_TRIALS):
            offers = [each for each in _additions(design, sizes, lost) if each[1] not in useless]
            if not offers:
                return None
            _, tried, larger = min(offers, key=lambda each: each[0])
            still = self._lost(design, sizes | larger)
            if design.energy(still) <= TRACE_KWH:
                return sizes | larger
            if design.energy(still) < _HELPS * design.energy(lost):
                sizes = sizes | larger
                lost = still
            else:
                useless.add(tried)
        return None


def _additions(
    design: Dispatch, sizes: Mapping[Key, float], lost: Array
) -> Iterator[tuple[float, Key, dict[Key, float]]]:
    """For each node that may grow: the cost, its first asset, and the sizes that would make up
    for the highest kW and the worst day of the load that is lost."""
    calendar = design.calendar
    kw = _MORE * lost.max()
    kwh = _MORE * np.bincount(calendar.day, lost * calendar.hours).max()
    for node, assets in design.graph.assets.items():
        store = design.program.stores.get(node)
        usable = max(store.max_level - store.min_level, 0.1) if store else 1
        larger = {}
        cost = 0.0
        for asset in (each for each in assets if each.has_variable):
            added = max(kwh / usable, kw / (asset.c_rate or np.inf)) if asset.unit == "kWh" else kw
            if (size := _on_offer(asset, sizes[asset.key] + added)) > sizes[asset.key] + 1e-6:
                larger[asset.key] = size
                cost += asset.cost(size) - asset.cost(sizes[asset.key])
        if larger and node not in design.graph.branches and assets[0].key in larger:
            yield cost, assets[0].key, larger


def _on_offer(asset: Asset, size: float) -> float:
    """The least size that can be bought from this one on, or else the largest."""
    size = max(size, asset.existing + asset.minimum)
    if asset.unit_size:
        size = np.ceil(size / asset.unit_size - 1e-9) * asset.unit_size
        return float(min(size, np.floor(asset.largest / asset.unit_size + 1e-9) * asset.unit_size))
    return min(size, asset.largest)


def further_unit(design: Dispatch, budget: float) -> tuple[Asset, float] | None:
    """The largest unit that may still be added for so much a year, and its asset's size then."""
    offers = []
    for asset in (each for each in design.graph.all_assets if each.has_variable):
        size = design.size(asset)
        larger = _on_offer(asset, size + asset.unit_size) if asset.unit_size else size
        if larger > size and asset.cost(larger) - asset.cost(size) <= budget:
            offers.append((asset, larger))
    return max(offers, key=lambda offer: offer[1] - design.size(offer[0]), default=None)


def with_margin(planner: Planner, plan: Plan, rule: Rule) -> Plan | None:
    """The best design that is large enough for a rule; None if none is found.

    It keeps the bound of ``plan``: no design under any rule costs less than the best one with
    foresight. Its gap therefore includes the price of the margin.
    """
    margins = [Margin(future, plan.goal, rule, planner.control) for future in plan.futures]
    found = [m.confirm(each) for m, each in zip(margins, plan.dispatches, strict=True)]
    if not any(found):
        return None
    pairs = zip(plan.futures, margins, strict=True)
    futures = [replace(future, refinements=[*future.refinements, own]) for future, own in pairs]
    larger = next(planner.rounds(futures, plan.goal, plan))
    if not larger.proof.holds:
        return None
    cures = tuple(cure for cure in larger.proof.cures if cure != _CURE)  # a result says it apart
    proof = replace(larger.proof.with_bound_of(plan.proof), cures=cures)
    larger = replace(larger, futures=plan.futures, proof=proof, cuts=None)
    proven = larger.is_proven_to(planner.gap) or plan.proof.ended is not Ending.PROVEN
    return larger.proven(ended=plan.proof.ended if proven else Ending.STALLED)
