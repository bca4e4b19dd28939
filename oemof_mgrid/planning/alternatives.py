"""Designs that differ much from the best one and cost little more, and how far each size can go."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import NoSolutionError
from .._solver import thresholds
from .._solver.alternatives import Budget, Candidate, Directly, Explorer, OnCuts
from .._solver.control import Control
from .._solver.solver import Effort, Method
from .._solver.warm_start import WarmStart
from .._types import Array
from ..model.asset import Asset, Key
from ..model.problem import has_switches
from .events import Events
from .formulation import Formulation
from .goal import Goal
from .plan import Plan
from .planner import Planner, carried, given
from .sizing import Sizing

_LEAST_EFFORT = 8
"""Iterations for a direction. All together get as many as the search took, if that is more."""
_ROUNDS = 3
_DISTINCT = 0.25
"""Designs differ if the plant that only one of them has costs this share of the margin."""


@dataclass(frozen=True)
class Range:
    """A technology's size, over all its sites, in the designs that keep to the margin.

    None lies outside ``at_least`` and ``at_most``. Some reach ``least_found`` and ``most_found``.
    """

    at_least: float
    least_found: float
    best: float
    most_found: float
    at_most: float


class Alternatives:
    """Explores the designs round a plan. ``real`` is that plan, or its operation over the year.

    ``groups`` has the assets of each technology. ``margin`` is a share of the best cost.
    """

    def __init__(
        self,
        planner: Planner,
        sized: Plan,
        real: Plan,
        goal: Goal,
        groups: Mapping[str, Sequence[Asset]],
        margin: float,
    ) -> None:
        self.planner = planner
        self.sized = sized
        self.real = real
        self.goal = goal
        assert not sized.futures[0].scope.sizes, "a plan whose sizes are held proves no range"
        self.groups = groups
        self.margin = margin
        self.assets = [asset for own in groups.values() for asset in own]
        self.budget = Budget(sized.cost, margin * abs(sized.cost))
        first = sized.dispatches[0]
        steps = np.array([asset.step for asset in self.assets])
        self._sums = steps * np.array([[a in own for a in self.assets] for own in groups.values()])
        self._best = np.array([first.size(asset) for asset in self.assets]) / steps
        peak = max([1e-3, *(float(load.kw.max()) for load in first.graph.loads)])
        prices = [min(asset.ep_costs for asset in own) * goal.cost for own in groups.values()]
        self._worth = np.array([p if p > 0 else self.budget.margin / peak for p in prices])
        """Money a year for each unit of a technology's size."""
        self._outer = np.array([_limits(own) for own in groups.values()])
        self._shown = [self._best]
        self._reached = list[Candidate]()
        self._events_failed = False
        self.stopped: str | None = None
        """Why some directions were not explored, if so."""

    def designs(self, count: int, accepted: Callable[[Plan], bool]) -> Iterator[Plan]:
        """Up to so many, each as far as can be from the best and from those before it.

        Each has been operated as a given design is, and has then been ``accepted``.
        """
        control = self.planner.control
        shown = self._shown
        secured = any(f.events and f.events.scenarios for f in self.sized.futures)
        for _ in range(_ROUNDS):
            self._events_failed = False
            candidates = self._explored(count)
            for _ in range(2 * count + 2):
                if len(shown) > count or control.stopped:
                    break
                if (chosen := self._farthest(candidates, shown)) is None:
                    break
                control.say(f"Checking alternative {len(shown)} of {count}.")
                plan, excess = self._operated(chosen)
                if plan is not None and accepted(plan):
                    shown.append(chosen.values)
                    yield plan
                else:
                    candidates = self._unlike(chosen, excess, candidates, shown)
            if not secured and not has_switches(self.sized.dispatches[0].program):
                self._reached = candidates  # their costs leave nothing out
            if len(shown) > count or self.stopped or control.stopped or not self._events_failed:
                break

    def ranges(self) -> dict[str, Range]:
        """By technology, from all that has been explored."""
        designs = [*self._shown, *(each.values for each in self._reached)]
        found = np.array(designs) @ self._sums.T
        best = self._sums @ self._best
        least = found.min(axis=0)
        most = found.max(axis=0)
        ends = np.minimum(self._outer[:, 0], least), least, best, most
        rows = np.array([*ends, np.maximum(self._outer[:, 1], most)]).T
        return {name: Range(*row.tolist()) for name, row in zip(self.groups, rows, strict=True)}

    def _explored(self, count: int) -> list[Candidate]:
        """Go to either end of each technology, and then along some mixtures of them."""
        control = self.planner.control
        kept = control.time_left / 2  # for checking the designs
        explorer, effort = self._explorer(control.unreported())

        def stopped() -> bool:
            if control.stopped or control.time_left < kept:
                self.stopped = control.stopped or "time_limit"
            return self.stopped is not None

        effort = max(effort // (2 * len(self.groups)), _LEAST_EFFORT)
        for n, (name, own) in enumerate(self.groups.items()):
            for end, sign in enumerate((-1, 1)):
                if self._outer[n, end] == self._sums[n] @ self._best or stopped():
                    continue
                control.say(f"Looking for close designs with the {('least', 'most')[end]} {name}.")
                weights = sign * self._worth[n]
                capped = end and any(a.nonconvex for a in own)
                size = explorer.reach(weights * self._sums[n], effort, bool(capped)) / weights
                if (unit := own[0].unit_size) and all(a.unit_size == unit for a in own):
                    size = sign * np.floor(sign * size / unit + 1e-6) * unit + 0.0
                self._outer[n, end] = sign * min(sign * size, sign * self._outer[n, end])
        random = np.random.default_rng(0)
        for _ in range(count if len(self.groups) > 1 else 0):
            if self._count(explorer.found, count) >= count or stopped():
                break
            control.say("Looking for close designs with another mixture.")
            mixture = random.normal(size=len(self.groups)) * self._worth
            explorer.reach(mixture @ self._sums, effort)
        return explorer.found

    def _explorer(self, control: Control) -> tuple[Explorer, int]:
        """On the cuts of the design's own search, if they are still there and know its events."""
        sized = self.sized
        pool = sized.cuts
        program = sized.dispatches[0].program
        known = pool and pool.benders.best.dispatch and sized.futures[0].events is None
        if pool is None or not known or sized.proof.method == "direct":
            models = [Formulation(future, self.goal) for future in sized.futures]
            for model, dispatch in zip(models, sized.dispatches, strict=True):
                model.restart(dispatch)
            sizing = Sizing(models, sized.dispatches)
            program = sizing.programs[0]
            if sized.proof.method != "direct":
                sizing.start(control, Method(), WarmStart())
                sizing.solve(self.planner.gap, Effort.RELAXED)
            pool = sizing.cuts
            if pool is None or not pool.benders.best.dispatch:
                assert sizing.hint is not None
                columns = np.array([program.column(asset.key) for asset in self.assets])
                solver = self.planner.method.solver
                return Directly(
                    sizing.problem, sizing.hint, columns, self.budget, control, solver
                ), 0
        columns = np.array([program.column(asset.key) for asset in self.assets])
        effort = pool.benders.iterations if pool.size > thresholds.SMALL else 60 * len(self.groups)
        return OnCuts(pool, columns, self.budget, control), effort

    def _distances(self, candidates: Sequence[Candidate], others: Sequence[Array]) -> Array:
        """From each to the nearest of the others, in what the plant that differs costs a year."""
        sizes = np.array([each.values for each in candidates])[:, None] - np.array(others)
        return np.asarray((np.abs(sizes @ self._sums.T) @ self._worth).min(axis=1))

    def _farthest(
        self, candidates: Sequence[Candidate], shown: Sequence[Array]
    ) -> Candidate | None:
        if not candidates:
            return None
        distances = self._distances(candidates, shown)
        distinct = distances.max() > _DISTINCT * self.budget.margin
        return candidates[int(distances.argmax())] if distinct else None

    def _count(self, candidates: Sequence[Candidate], most: int) -> int:
        """How many of them differ, up to so many."""
        shown = [self._best]
        while len(shown) <= most and (chosen := self._farthest(candidates, shown)):
            shown.append(chosen.values)
        return len(shown) - 1

    def _unlike(
        self, failed: Candidate, excess: float, candidates: list[Candidate], shown: list[Array]
    ) -> list[Candidate]:
        """Those that are far from a design that has failed, or cheaper by what it cost too much."""
        near = self._distances(candidates, [failed.values]) < self._distances([failed], shown) / 4
        dear = np.array([each.cost >= failed.cost - excess for each in candidates])
        return [each for each, out in zip(candidates, near & dear, strict=True) if not out]

    def _operated(self, candidate: Candidate) -> tuple[Plan | None, float]:
        """Its operation if that holds and keeps to the margin, and by how much it does not."""
        planner = self.planner.aside(self.planner.control.finishing())
        real = self.real
        futures = [
            future.scoped(linearisations=carried(each))
            for future, each in zip(real.futures, real.dispatches, strict=True)
        ]
        try:
            plan = planner.operate(*given(futures, self.goal, self._sizes(candidate)))
        except NoSolutionError:
            return None, np.inf
        if not plan.serves_all:
            return None, np.inf
        if (excess := plan.cost - real.cost - self.margin * abs(real.cost)) > 0:
            return None, excess
        for future, dispatch in zip(plan.futures, plan.dispatches, strict=True):
            if future.events is not None and future.events.scenarios:
                events = Events(future.events, dispatch.program, planner.control.workers, False)
                if events.confirm(dispatch):
                    self._events_failed = True  # the next round knows the windows that it failed
                    return None, np.inf
        return plan, 0.0

    def _sizes(self, candidate: Candidate) -> dict[Key, float]:
        sizes = dict(self.sized.sizes)
        for asset, value in zip(self.assets, candidate.values.tolist(), strict=True):
            size = round(value) * asset.unit_size if asset.unit_size else value
            sizes[asset.key] = size if size > asset.existing + 1e-6 else asset.existing
        return sizes


def _limits(assets: Sequence[Asset]) -> tuple[float, float]:
    """The least and the most that they may come to together."""
    least = sum(asset.existing + asset.minimum * (not asset.nonconvex) for asset in assets)
    return least, sum(asset.largest for asset in assets)
