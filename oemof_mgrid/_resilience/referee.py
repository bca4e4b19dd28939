"""Events as rows of a large search: each says what a point lacks that the search has tried.

A row is a tangent of an event's shortfall, which is convex and must be 0. So it holds for every
design that serves the event, and the search's bound stays one.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._algebra.program import Program
from .._components.grid import GridConnection
from .._components.storage import Storage, previous_step
from .._solver.benders import Mapper
from .._solver.problem import SHARED, Problem, Unsuitable
from .._solver.refereed import Pool, Pooled
from .._types import Array, Node
from .guard import Guard
from .probe import Probe, Shortfall, probes
from .scenarios import NOTHING, Scenario
from .screen import TOLERANCE
from .sizes import owner_of
from .strips import Effort, Strip, strips_of
from .watch import Case, Loss, Watch

_SERVED = TOLERANCE / 4
_SLACK = TOLERANCE / 20  # between a day's row and the master's, for the solvers' tolerances
_ROUGH = 2e-4  # of the peak load: what may be missing at a point that is no design
_HOT = 3  # passes in a row, after which a strip is only judged strictly
_AT_ONCE = 2
_ALL_STRIPS = 50


class EventReferee:
    """Judges the likely hardest steps, and the stores' reserves. Screening has the last word.

    The terms are the sizes, then for a step the levels with which it begins, then 1. ``floors``
    has, for the dispatch that passed last, the levels that events may depend on.
    """

    def __init__(self, guard: Guard, step_of: Array) -> None:
        self.guard, self.system, self.step_of = guard, guard.system, step_of
        self.floors: tuple[Array, Array] | None = None
        self.overlooked = {scenario for scenario in guard.scenarios if scenario.fuel}
        """The scenarios whose binding windows must be blocks of the problem as well."""
        self._recused = False
        self._cases: list[Case] = []
        self._intact: dict[int, Scenario] = {}
        self._strip_probes: dict[tuple[Scenario, int], Probe] = {}
        self._voltages = {scenario: guard.voltages(scenario) for scenario in guard.scenarios}
        self._stores = self.system.of(Storage)
        every = np.arange(len(self.system.calendar))
        self._peak = max(s.demand(every).max() for s in guard.scenarios) * self.system.step_hours

    def __bool__(self) -> bool:
        return not self._recused

    def recuse(self) -> None:
        """Leave all events to blocks from now on."""
        self._recused = True

    def attached(self, program: Program, problem: Problem, losses: Sequence[Loss]) -> Problem:
        """The problem under this referee. It must have the same sizes each time."""
        scalars = _sizes_in(program, problem)
        columns = [*scalars.values(), *dict.fromkeys(c for x in losses for c in x.units.values())]
        self._term = {key: n for n, key in enumerate(scalars)}
        self._lost = [{u: columns.index(c) for u, c in loss.units.items()} for loss in losses]
        self._count = len(columns)
        if not self._cases:
            self._cases = [Case(x, self._present(x, n)) for n, x in enumerate(losses)]
            self._pools = Pool(self._count + 1), Pool(self._count + len(self._stores) + 1)
        before, day = previous_step(program.calendar), program.calendar.day
        self._levels = np.array(
            [program.variables["level", store].columns[before] for store in self._stores], int
        ).reshape(-1, len(day))
        steps = np.c_[np.tile(columns, (len(day), 1)), self._levels.T].astype(int)
        families = [
            _family(steps[:1, : self._count], [SHARED], problem, self._pools[0]),
            _family(steps, day[before], problem, self._pools[1]),
        ]
        families[0].referee, self.floors = self, None
        for case in self._cases:
            if not np.array_equal(hard := self.guard.suspects(case.loss.scenario), case.steps):
                case.steps, case.hardest = hard, None
        return replace(problem, lazy=[*problem.lazy, *families])

    def _present(self, loss: Loss, number: int) -> list[int]:
        if loss.units or loss.scenario.lost not in self.system.units:
            return list(self._lost[number].values())
        return [n for key, n in self._term.items() if owner_of(key) == loss.scenario.lost]

    def _cases_at(self, terms: Array, fleets: bool) -> list[Case]:
        return [
            case
            for case in self._cases
            if (not case.present or terms[case.present].max() > 1e-6)
            and (fleets or len(case.loss.units) < 2)
        ]

    def _stated_as(self, case: Case) -> Scenario:
        """Losses that only lower a size share their LPs, unless each has its own voltages."""
        scenario = case.loss.scenario
        lost = scenario.lost
        sized = {
            ("units", lost),
            ("capacity", lost),
            *(("total", (lost, b)) for b in getattr(lost, "outputs", ())),
        }
        if lost in self.system.units and sized & self._term.keys() and not self._voltages[scenario]:
            return self._intact.setdefault(id(scenario.critical), replace(scenario, lost=NOTHING))
        return scenario

    def _probes(self, scenario: Scenario, steps: Array) -> list[Probe]:
        known = self._voltages.get(scenario, {})
        return probes(self.system, scenario, steps, {b: v[steps.ravel()] for b, v in known.items()})

    def _watch(self, case: Case, probe: Probe, strip: Strip | None = None) -> Watch:
        sizes, lost = np.zeros((len(probe.keys), self._count)), self._lost[self._cases.index(case)]
        for n, key in enumerate(probe.keys):
            if key in self._term:
                owner = owner_of(key)
                whole = owner == case.loss.scenario.lost and owner in self.system.units
                sizes[n, self._term[key]] = not whole or bool(lost)
                if key[0] == "units" and owner in lost:
                    sizes[n, lost[owner]] = -1
            elif probe.uses[n]:
                raise Unsuitable("an event depends on a size that normal operation does not")
        stores = [self._stores.index(store) for store in probe.stores]
        return Watch(case.loss.scenario, probe, sizes, stores, strip)

    def _hardest(self, case: Case) -> Watch:
        if case.hardest is None:
            case.hardest = self._watch(case, self._probes(case.loss.scenario, case.steps[None])[0])
        return case.hardest

    def judge_sizes(self, terms: Array, strict: bool, each: Mapper) -> None:
        """With whole numbers of units, a fleet's loss is that of one of its sites."""
        sizes, enough = terms[:-1], _SERVED if strict else max(_ROUGH * self._peak, _SERVED)
        cases = self._cases_at(sizes, fleets=not strict)
        watches = [self._hardest(case) for case in cases]
        due = [watch for watch in watches if watch.is_due() or strict]
        due.sort(key=lambda watch: watch.rest)
        failed = 0
        # Most of what a point lacks, it lacks in many events: the first few rows say it all.
        for at in range(0, len(due), _AT_ONCE):
            group = due[at : at + _AT_ONCE]
            found = each(lambda watch: watch.probe.shortfall(watch.at(sizes)), group)
            for watch, short in zip(group, list(found), strict=True):
                watch.note(short.kwh <= enough)
                if not watch.passes:
                    slope = short.by_size @ watch.sizes
                    self._pools[0].add(np.r_[slope, short.kwh - slope @ sizes])
                    self.guard.refereed.add(watch.scenario)
                    failed += 1
            if failed >= _AT_ONCE:
                return
        full = np.array([self._kwh(store, sizes) * store.max_level for store in self._stores])
        levels = np.repeat(full[:, None] * (1 - 1e-9), self._levels.shape[1], axis=1)
        for case in cases if full.any() else ():
            self._scout(case, sizes, strict)
            for watch in case.lasting.values():
                if failed < _AT_ONCE and (watch.is_due() or strict):
                    failed += not self._pass([watch], sizes, levels, "one", map, enough)

    def _kwh(self, store: Node, sizes: Array) -> float:
        return float(sizes[self._term["capacity", store]])

    def _scout(self, case: Case, sizes: Array, strict: bool) -> None:
        """Watch whether even full stores last, on the day on which they are needed most."""
        case.scout = case.scout or replace(self._hardest(case))
        if case.scout.is_due() or strict:
            known = len(case.lasting)
            if self._lacks_without_stores(case, sizes):
                worst = case.steps[self._hardest(case).probe.worst_step]
                for strip in strips_of(self.system, case.loss.scenario, np.array([worst]), 0)[:1]:
                    if strip.first not in case.lasting:
                        self._add_strips(case, [strip])
                        case.strips[strip.first].passes = 0
                        case.lasting[strip.first] = replace(case.strips[strip.first])
            case.scout.note(len(case.lasting) == known)

    def judge_days(self, terms: Array, strict: bool, each: Mapper) -> bool:
        """The strips that failed lately come first, and the others only if those pass."""
        sizes, levels = terms[0, : self._count], terms[:, self._count : -1].T
        cases = self._cases_at(sizes, fleets=False)
        hot = [[w for w in case.strips.values() if w.passes < _HOT] for case in cases]
        if sum(not self._pass(watches, sizes, levels, "likely", each) for watches in hot):
            return False
        kept = np.zeros(levels.shape[1], bool)
        for case in cases:
            if strict and self._needs_stores(case, sizes):
                watches = self._strips(case)
                due = [w for w in watches if w.failed or w.passes == _HOT or w.is_due()]
                if not self._pass(due, sizes, levels, "all", each):
                    return False
                for strip in filter(None, (watch.strip for watch in watches)):
                    kept[self.step_of[strip.steps[: strip.starts]]] = True
        if strict:
            self.floors = self._levels[:, kept].ravel(), levels[:, kept].ravel()
        return True

    def _needs_stores(self, case: Case, sizes: Array) -> bool:
        known = (case.loss.scenario, case.loss.scenario.length) in self.guard.bindings
        built = any(self._kwh(store, sizes) > 1e-6 for store in self._stores)
        return built and (known or self._lacks_without_stores(case, sizes))

    def _lacks_without_stores(self, case: Case, sizes: Array) -> bool:
        """Whether its hardest steps lack anything if all stores are at their lowest."""
        watch = self._hardest(case)
        lowest = np.array([self._kwh(s, sizes) * s.min_level for s in watch.probe.stores])
        return watch.probe.shortfall(watch.at(sizes), lowest[:, None]).kwh > _SERVED

    def _strips(self, case: Case) -> list[Watch]:
        scenario = case.loss.scenario
        whole = self.guard.bindings.get((scenario, scenario.length))
        likely = case.steps if whole is None else np.r_[case.steps, whole.known.starts]
        self._add_strips(case, strips_of(self.system, scenario, likely, _ALL_STRIPS))
        return list(case.strips.values())

    def _add_strips(self, case: Case, strips: list[Strip]) -> None:
        stated, strips = self._stated_as(case), [s for s in strips if s.first not in case.strips]
        by_width = defaultdict(list)
        for strip in strips:
            if (stated, strip.first) not in self._strip_probes:
                by_width[len(strip.steps)].append(strip)
        for alike in by_width.values():
            found = self._probes(stated, np.array([strip.steps for strip in alike]))
            self._strip_probes |= {(stated, s.first): p for s, p in zip(alike, found, strict=True)}
        for strip in strips:
            probe = self._strip_probes[stated, strip.first]
            case.strips[strip.first] = replace(self._watch(case, probe, strip), passes=_HOT)

    def _pass(
        self,
        watches: list[Watch],
        sizes: Array,
        levels: Array,
        effort: Effort,
        each: Mapper,
        enough: float = _SERVED,
    ) -> bool:
        """Add rows for the starts that fail. No two of the watches may share a probe."""

        def failures(watch: Watch) -> list[tuple[int, Shortfall]]:
            assert watch.strip is not None
            own = levels[watch.stores][:, self.step_of[watch.strip.steps]]
            return watch.strip.failures(watch.probe, watch.at(sizes), own, enough, effort)

        found = list(each(failures, watches))
        for watch, failed in zip(watches, found, strict=True):
            watch.note(not failed)
            for start, short in failed:
                self.guard.refereed.add(watch.scenario)
                by_level, step = np.zeros(len(self._stores)), self.step_of[start]
                by_level[watch.stores] = short.by_level.sum(axis=1)
                slope = short.by_size @ watch.sizes
                constant = short.kwh - slope @ sizes - by_level @ levels[:, step]
                self._pools[1].add(np.r_[slope, by_level, constant - _SLACK], step)
                for store, weight in zip(self._stores, by_level, strict=True):
                    slope[self._term["capacity", store]] += weight * store.max_level
                self._pools[0].add(np.r_[slope, constant])  # what even full stores need
        return not any(found)


def _sizes_in(program: Program, problem: Problem) -> dict[Any, int]:
    """The scalars that events may depend on: no peak, and no whole number that no day sees."""
    dated = abs(problem.matrix) @ (problem.day != SHARED).astype(float) > 0
    seen = np.zeros(len(problem.cost), bool)
    for matrix in problem.matrix[dated], *(z.terms for z in problem.lazy):
        seen[matrix.indices] = True
    return {
        key: int(v.columns[0])
        for key, v in program.variables.items()
        if not (v.timed or isinstance(key[1], GridConnection))
        and (seen[v.columns[0]] or not v.integer[0])
    }


def _family(columns: Array, day: Any, problem: Problem, pool: Pool) -> Pooled:
    """An element for each row of ``columns``, whose terms are those and 1."""
    count, width = len(columns), columns.shape[1] + 1
    one = np.arange(count * width) % width == width - 1
    terms = sparse.csr_array(
        (np.ones(columns.size), (np.flatnonzero(~one), columns.ravel())),
        shape=(count * width, len(problem.cost)),
    )
    return Pooled(
        np.zeros((0, width)), terms, one * 1.0, np.array(day), np.arange(count), pool=pool
    )
