"""A cut separator for large searches: each cut says what a point lacks that has been tried.

A cut is a tangent of an event's shortfall, which is convex and must be 0. So it holds for every
design that serves the event, and the search's bound stays one.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._solver.control import Mapper
from .._solver.problem import SHARED, Problem, Unsuitable
from .._solver.separation import Pooled, RowPool
from .._types import Array, Node
from ..model.program import Program
from ..model.records import Role
from .contingency_set import ContingencySet
from .scenarios import NOTHING, Scenario
from .schedule import Loss, LossTrials, Trial
from .solving import TOLERANCE
from .subproblem import Shortfall, Subproblem, subproblems
from .windows import Effort, WindowRun, window_runs

_SERVED = TOLERANCE / 4
_SLACK = TOLERANCE / 20  # between a day's row and the master's, for the solvers' tolerances
_ROUGH = 2e-4  # of the peak load: what may be missing at a point that is no design
_HOT = 3  # passes in a row, after which a run is only judged strictly
_AT_ONCE = 2
_ALL_RUNS = 50


class EventSeparator:
    """Judges the likely hardest steps, and the stores' reserves. Screening has the last word.

    The terms are the sizes, then for a step the levels with which it begins, then 1. ``floors``
    has, for the dispatch that passed last, the levels that events may depend on.
    """

    def __init__(self, events: ContingencySet, step_of: Array) -> None:
        self.events = events
        self.system = events.system
        self.step_of = step_of
        self.floors: tuple[Array, Array] | None = None
        self.as_blocks = {scenario for scenario in events.scenarios if scenario.fuel}
        """The scenarios whose binding windows must be blocks of the problem as well."""
        self._cases: list[LossTrials] = []
        self._intact: dict[int, Scenario] = {}
        self._run_subproblems: dict[tuple[Scenario, int], Subproblem] = {}
        self._voltages = {scenario: events.voltages(scenario) for scenario in events.scenarios}
        self._stores = list(self.system.stores)
        self._owner = {asset.key: asset.node for asset in self.system.graph.all_assets}
        every = np.arange(len(self.system.calendar))
        self._peak = max(s.demand(every).max() for s in events.scenarios) * self.system.step_hours

    def attached(self, program: Program, problem: Problem, losses: Sequence[Loss]) -> Problem:
        """The problem under this separator. It must have the same sizes each time."""
        scalars = _sizes_in(program, problem)
        columns = [*scalars.values(), *dict.fromkeys(c for x in losses for c in x.units.values())]
        self._term = {key: n for n, key in enumerate(scalars)}
        self._lost = [{u: columns.index(c) for u, c in loss.units.items()} for loss in losses]
        self._count = len(columns)
        if not self._cases:
            self._cases = [LossTrials(x, self._present(x, n)) for n, x in enumerate(losses)]
            self._pools = RowPool(self._count + 1), RowPool(self._count + len(self._stores) + 1)
        before = program.calendar.previous_steps()
        day = program.calendar.day
        levels = [program.stores[store].for_events for store in self._stores]
        self._levels = np.array(levels, int).reshape(-1, len(day))
        steps = np.c_[np.tile(columns, (len(day), 1)), self._levels.T].astype(int)
        families = [
            _family(steps[:1, : self._count], [SHARED], problem, self._pools[0]),
            _family(steps, day[before], problem, self._pools[1]),
        ]
        families[0].separator = self
        self.floors = None
        for case in self._cases:
            if not np.array_equal(hard := self.events.suspects(case.loss.scenario), case.steps):
                case.steps = hard
                case.hardest = None
        return replace(problem, lazy=[*problem.lazy, *families], linearised=None)

    def _present(self, loss: Loss, number: int) -> list[int]:
        if loss.units or loss.scenario.lost not in self.system.plant:
            return list(self._lost[number].values())
        return [n for key, n in self._term.items() if self._owner.get(key) == loss.scenario.lost]

    def _cases_at(self, terms: Array, fleets: bool) -> list[LossTrials]:
        return [
            case
            for case in self._cases
            if (not case.present or terms[case.present].max() > 1e-6)
            and (fleets or len(case.loss.units) < 2)
        ]

    def _stated_as(self, case: LossTrials) -> Scenario:
        """Losses that only lower a size share their LPs, unless each has its own voltages."""
        scenario = case.loss.scenario
        lost = scenario.lost
        sized = any(
            a.essential and a.key in self._term for a in self.system.graph.assets.get(lost, ())
        )
        if lost in self.system.plant and sized and not self._voltages[scenario]:
            return self._intact.setdefault(scenario.family, replace(scenario, lost=NOTHING))
        return scenario

    def _subproblems(self, scenario: Scenario, steps: Array) -> list[Subproblem]:
        known = self._voltages.get(scenario, {})
        return subproblems(
            self.system, scenario, steps, {b: v[steps.ravel()] for b, v in known.items()}
        )

    def _trial(
        self, case: LossTrials, subproblem: Subproblem, run: WindowRun | None = None
    ) -> Trial:
        sizes = np.zeros((len(subproblem.keys), self._count))
        lost = self._lost[self._cases.index(case)]
        for n, key in enumerate(subproblem.keys):
            if key in self._term:
                owner = self._owner.get(key)
                whole = owner == case.loss.scenario.lost and owner in self.system.plant
                sizes[n, self._term[key]] = not whole or bool(lost)
                if owner in lost and key == self.system.modules[owner].key:
                    sizes[n, lost[owner]] = -self.system.module_steps(owner)
            elif subproblem.uses[n]:
                raise Unsuitable("an event depends on a size that normal operation does not")
        stores = [self._stores.index(store) for store in subproblem.stores]
        return Trial(case.loss.scenario, subproblem, sizes, stores, run)

    def _hardest(self, case: LossTrials) -> Trial:
        if case.hardest is None:
            case.hardest = self._trial(
                case, self._subproblems(case.loss.scenario, case.steps[None])[0]
            )
        return case.hardest

    def judge_sizes(self, terms: Array, strict: bool, each: Mapper) -> None:
        """With whole numbers of units, a fleet's loss is that of one of its sites."""
        sizes = terms[:-1]
        enough = _SERVED if strict else max(_ROUGH * self._peak, _SERVED)
        cases = self._cases_at(sizes, fleets=not strict)
        trials = [self._hardest(case) for case in cases]
        due = [trial for trial in trials if trial.is_due() or strict]
        due.sort(key=lambda trial: trial.rest)
        failed = 0
        # Most of what a point lacks, it lacks in many events: the first few rows say it all.
        for at in range(0, len(due), _AT_ONCE):
            group = due[at : at + _AT_ONCE]
            found = each(lambda trial: trial.subproblem.shortfall(trial.at(sizes)), group)
            for trial, short in zip(group, list(found), strict=True):
                trial.note(short.kwh <= enough)
                if not trial.passes:
                    slope = short.by_size @ trial.sizes
                    self._pools[0].add(np.r_[slope, short.kwh - slope @ sizes])
                    self.events.separated.add(trial.scenario)
                    failed += 1
            if failed >= _AT_ONCE:
                return
        full = np.array(
            [
                self._kwh(store, sizes) * self.system.stores[store].max_level
                for store in self._stores
            ]
        )
        levels = np.repeat(full[:, None] * (1 - 1e-9), self._levels.shape[1], axis=1)
        for case in cases if full.any() else ():
            self._try_full_stores(case, sizes, strict)
            for trial in case.lasting.values():
                if failed < _AT_ONCE and (trial.is_due() or strict):
                    failed += not self._pass([trial], sizes, levels, "one", map, enough)

    def _kwh(self, store: Node, sizes: Array) -> float:
        return float(sizes[self._term["capacity", store]]) * self._step(store)

    def _step(self, store: Node) -> float:
        """The kWh for each 1 in the variable of a store's capacity."""
        return next(a.step for a in self.system.graph.assets[store] if a.name == "capacity")

    def _try_full_stores(self, case: LossTrials, sizes: Array, strict: bool) -> None:
        """See whether even full stores last, on the day on which they are needed most."""
        case.without_stores = case.without_stores or replace(self._hardest(case))
        if case.without_stores.is_due() or strict:
            known = len(case.lasting)
            if self._lacks_without_stores(case, sizes):
                worst = case.steps[self._hardest(case).subproblem.worst_step]
                for run in window_runs(self.system, case.loss.scenario, np.array([worst]), 0)[:1]:
                    if run.first not in case.lasting:
                        self._add_runs(case, [run])
                        case.runs[run.first].passes = 0
                        case.lasting[run.first] = replace(case.runs[run.first])
            case.without_stores.note(len(case.lasting) == known)

    def judge_days(self, terms: Array, strict: bool, each: Mapper) -> bool:
        """The runs that failed lately come first, and the others only if those pass."""
        sizes = terms[0, : self._count]
        levels = terms[:, self._count : -1].T
        cases = self._cases_at(sizes, fleets=False)
        hot = [[w for w in case.runs.values() if w.passes < _HOT] for case in cases]
        if sum(not self._pass(trials, sizes, levels, "likely", each) for trials in hot):
            return False
        kept = np.zeros(levels.shape[1], bool)
        for case in cases:
            if strict and self._needs_stores(case, sizes):
                trials = self._runs(case)
                due = [w for w in trials if w.failed or w.passes == _HOT or w.is_due()]
                if not self._pass(due, sizes, levels, "all", each):
                    return False
                for run in filter(None, (trial.run for trial in trials)):
                    kept[self.step_of[run.steps[: run.starts]]] = True
        if strict:
            self.floors = self._levels[:, kept].ravel(), levels[:, kept].ravel()
        return True

    def _needs_stores(self, case: LossTrials, sizes: Array) -> bool:
        known = (case.loss.scenario, case.loss.scenario.length) in self.events.bindings
        built = any(self._kwh(store, sizes) > 1e-6 for store in self._stores)
        return built and (known or self._lacks_without_stores(case, sizes))

    def _lacks_without_stores(self, case: LossTrials, sizes: Array) -> bool:
        """Whether its hardest steps lack anything if all stores are at their lowest."""
        trial = self._hardest(case)
        lowest = np.array(
            [self._kwh(s, sizes) * self.system.stores[s].min_level for s in trial.subproblem.stores]
        )
        return trial.subproblem.shortfall(trial.at(sizes), lowest[:, None]).kwh > _SERVED

    def _runs(self, case: LossTrials) -> list[Trial]:
        scenario = case.loss.scenario
        whole = self.events.bindings.get((scenario, scenario.length))
        likely = case.steps if whole is None else np.r_[case.steps, whole.known.starts]
        self._add_runs(case, window_runs(self.system, scenario, likely, _ALL_RUNS))
        return list(case.runs.values())

    def _add_runs(self, case: LossTrials, runs: list[WindowRun]) -> None:
        stated = self._stated_as(case)
        runs = [s for s in runs if s.first not in case.runs]
        by_width = defaultdict(list)
        for run in runs:
            if (stated, run.first) not in self._run_subproblems:
                by_width[len(run.steps)].append(run)
        for alike in by_width.values():
            found = self._subproblems(stated, np.array([run.steps for run in alike]))
            self._run_subproblems |= {
                (stated, s.first): p for s, p in zip(alike, found, strict=True)
            }
        for run in runs:
            subproblem = self._run_subproblems[stated, run.first]
            case.runs[run.first] = replace(self._trial(case, subproblem, run), passes=_HOT)

    def _pass(
        self,
        trials: list[Trial],
        sizes: Array,
        levels: Array,
        effort: Effort,
        each: Mapper,
        enough: float = _SERVED,
    ) -> bool:
        """Add rows for the starts that fail. No two of the trials may share a subproblem."""

        def failures(trial: Trial) -> list[tuple[int, Shortfall]]:
            assert trial.run is not None
            own = levels[trial.stores][:, self.step_of[trial.run.steps]]
            return trial.run.failures(trial.subproblem, trial.at(sizes), own, enough, effort)

        found = list(each(failures, trials))
        for trial, failed in zip(trials, found, strict=True):
            trial.note(not failed)
            for start, short in failed:
                self.events.separated.add(trial.scenario)
                by_level = np.zeros(len(self._stores))
                step = self.step_of[start]
                by_level[trial.stores] = short.by_level.sum(axis=1)
                slope = short.by_size @ trial.sizes
                constant = short.kwh - slope @ sizes - by_level @ levels[:, step]
                self._pools[1].add(np.r_[slope, by_level, constant - _SLACK], step)
                for store, weight in zip(self._stores, by_level, strict=True):
                    slope[self._term["capacity", store]] += (
                        weight * self.system.stores[store].max_level * self._step(store)
                    )
                self._pools[0].add(np.r_[slope, constant])  # what even full stores need
        return not any(found)


def _sizes_in(program: Program, problem: Problem) -> dict[Any, int]:
    """The sizes that events may depend on: no whole number that no day sees."""
    dated = abs(problem.matrix) @ (problem.day != SHARED).astype(float) > 0
    seen = np.zeros(len(problem.cost), bool)
    for matrix in problem.matrix[dated], *(z.terms for z in problem.lazy):
        seen[matrix.indices] = True
    return {
        key: int(v.columns[0])
        for key, v in program.variables.items()
        if v.role is Role.SIZE and (seen[v.columns[0]] or not v.integer[0])
    }


def _family(columns: Array, day: Any, problem: Problem, pool: RowPool) -> Pooled:
    """An element for each row of ``columns``, whose terms are those and 1."""
    count = len(columns)
    width = columns.shape[1] + 1
    one = np.arange(count * width) % width == width - 1
    terms = sparse.csr_array(
        (np.ones(columns.size), (np.flatnonzero(~one), columns.ravel())),
        shape=(count * width, len(problem.cost)),
    )
    return Pooled(
        np.zeros((0, width)), terms, one * 1.0, np.array(day), np.arange(count), pool=pool
    )
