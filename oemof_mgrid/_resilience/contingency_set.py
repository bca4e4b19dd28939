"""Which events a design has to be sized for: those that an earlier design failed.

This is constraint generation, as in security-constrained optimal power flow.
"""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import repeat

import numpy as np

from .._types import Array, Node
from ..model.dispatch import Dispatch
from .dispatch import EventDispatch
from .event import Event, state_event
from .filling import fill_limits
from .options import Outage, Resilience
from .scenarios import Scenario, extremes, failing_plant, outage_scenario, scenarios_of
from .screen import Levels, Screen, worst_of
from .system import Sizes, System

_STEEP = 10.0
_SUSPECTS = 24
_NARROW = 1e-3
_LARGEST_MARGIN = 0.02


@dataclass(eq=False)
class Binding:
    """Windows of one scenario and length that the design's problem holds.

    A window of one step, if the scenario is longer, starts with full stores: it asks for power
    only. ``margin`` raises a window's load where the screening still finds a little unserved.
    """

    scenario: Scenario
    known: EventDispatch
    margin: dict[int, float] = field(default_factory=dict)
    _event: Event | None = None

    @property
    def whole(self) -> bool:
        return self.known.length == self.scenario.length

    @property
    def shares(self) -> Array:
        return self.scenario.shares_of(self.known.length)

    def event(self, system: System) -> Event:
        if self._event is None:
            starts = self.known.starts
            length = self.known.length
            scale = np.repeat([1 + self.margin.get(s, 0) for s in starts.tolist()], length)
            windows = system.windows(starts, length)
            voltage = self.known.voltages(slice(None))
            self._event = state_event(system, self.scenario, windows, voltage, scale=scale)
        return self._event

    def learn(self, found: EventDispatch) -> None:
        """Add windows, or linearise them about what was found."""
        old = self.known
        self.known = EventDispatch(np.union1d(old.starts, found.starts), old.length)
        self._event = None
        for part in old, found:
            voltages = {key: v for key, v in part.series.items() if key[0] == "voltage"}
            self.known.put(np.searchsorted(self.known.starts, part.starts), voltages)


class ContingencySet:
    """A requirement on a system, and what has been learnt about it. It outlives a search."""

    def __init__(self, system: System, wanted: Resilience) -> None:
        self.system = system
        self.wanted = wanted
        self.scenarios = scenarios_of(system, wanted)
        self.failing = failing_plant(system, wanted)
        self.bindings: dict[tuple[Scenario, int], Binding] = {}
        self.separated: set[Scenario] = set()
        """The scenarios that have given a search a cut."""
        self.price = 0.0
        """What a kWh not served counts while a design is being sought."""
        self._screens: dict[Scenario, Screen] = {}
        self._passed: tuple[Sizes, Levels] | None = None
        self._suspects: dict[Scenario, Array] = {}
        self._failures: Counter[tuple[Scenario, int]] = Counter()

    @cached_property
    def islanding(self) -> Scenario | None:
        """The first outage from any start, for survival; None if there is none to work out."""
        if not (self.system.grids or self.failing):
            return None
        if not self.wanted.outages:
            return outage_scenario(self.system, self.wanted, Outage(1), "grid outage")
        first = self.scenarios[0]
        steps = np.arange(len(self.system.calendar))
        return first if len(first.starts) == len(steps) else replace(first, starts=steps)

    def set_price(self, cost: float) -> None:
        """Far more than a kW of plant is likely to cost, in the objective's own unit."""
        steps = np.arange(len(self.system.calendar))
        peak = max(scenario.demand(steps).max() for scenario in self.scenarios)
        self.price = max(self.price, _STEEP * max(abs(cost), peak) / peak / self.system.step_hours)

    def what_is_missing(self, short: list[tuple[Binding, int, float]]) -> str:
        """Why there is no design, given the starts and kWh that the best attempt leaves."""
        worst = sorted(short, key=lambda item: -item[2])[:5]
        lines = [
            f"In the {binding.scenario.name}, about {kwh:,.1f} kWh are missing in "
            f"{binding.shares.sum() * self.system.step_hours:g} h from "
            f"{self.system.calendar.describe(start)}."
            for binding, start, kwh in worst
        ]
        cure = (
            "Offer more plant or fuel, or make less load critical. Every island needs a generator "
            "or a battery that forms its grid and can supply its reactive power. A stock solph "
            "source or converter forms one with custom_properties={'grid_forming': True}. Below "
            "its minimum load, a generator needs a load bank or a battery."
        )
        return "\n".join(["No design serves the critical load in every event.", *lines, cure])

    def screen(self, scenario: Scenario, sizes: Sizes) -> Screen:
        last = self._screens.get(scenario)
        if last is None or not last.sizes.same_as(sizes):
            self._screens[scenario] = Screen(self.system, scenario, sizes, last)
        return self._screens[scenario]

    def screens(self, sizes: Sizes) -> list[Screen]:
        """What is not built cannot be lost."""
        return [self.screen(s, sizes) for s in self.scenarios if self._is_there(s, sizes)]

    def _is_there(self, scenario: Scenario, sizes: Sizes) -> bool:
        return not sizes.absent.issuperset(
            self.system.corridors.get(scenario.lost, [scenario.lost])
        )

    def sizes(self, dispatch: Dispatch) -> Sizes:
        return self.system.sizes(dispatch.sizes)

    def levels(self, dispatch: Dispatch, step_of: Array) -> Levels:
        """What events start from. ``step_of`` has the solution's step for each of the system's."""
        levels = {}
        for store in dispatch.program.stores.keys() & self.system.stores.keys():
            limits = map(dispatch.value, fill_limits(self.system, dispatch.program, store))
            level = dispatch.x[dispatch.program.stores[store].for_events]
            levels[store] = level[step_of].clip(max=min([np.inf, *limits]))
        return levels

    def tighten(
        self, sizes: Sizes, levels: Levels, step_of: Array, every_step: bool, threads: int
    ) -> list[Scenario]:
        """Add windows that the design fails, and return their scenarios.

        The hardest steps come first; with ``every_step``, all others if those pass.
        """
        screens = self.screens(sizes)

        def failures(
            among: Callable[[Screen, Levels], list[EventDispatch]],
        ) -> list[tuple[Scenario, EventDispatch]]:
            with ThreadPoolExecutor(threads) as pool:
                rides = pool.map(among, screens, repeat(levels))
                return [(s.scenario, r) for s, own in zip(screens, rides, strict=True) for r in own]

        failed = failures(self._among_suspects)
        if not failed and every_step:
            failed = failures(partial(self._among_all, step_of))
        held = {key: binding.known.starts for key, binding in self.bindings.items()}
        for scenario, found in failed:
            self._add(
                scenario, found, np.isin(found.starts, held.get((scenario, found.length), []))
            )
        if not failed and every_step:
            self._passed = sizes, levels
        return list(dict.fromkeys(scenario for scenario, _ in failed))

    def relinearise(self, sizes: Sizes, levels: Levels) -> None:
        """For a new search: about this design, without margins."""
        for binding in self.bindings.values():
            known = binding.known
            if binding.margin:
                binding.margin.clear()
                binding.learn(known)
            if self._is_there(binding.scenario, sizes) and known.series:
                screen = self.screen(binding.scenario, sizes)
                whole = known.length > 1
                binding.learn(
                    screen.whole(known.starts, levels) if whole else screen.single(known.starts)
                )

    def _most(self, scenario: Scenario, length: int) -> int:
        """Each failure doubles what the next adds, so that even if all bind, rounds are few.

        What a separator has passed fails narrowly, by its linearisation, and in many windows alike.
        """
        return 2 ** min(self._failures[scenario, length] + 1 + 3 * (scenario in self.separated), 20)

    def suspects(self, scenario: Scenario) -> Array:
        """The steps that are likely to be hardest, and those that a design has failed."""
        if scenario not in self._suspects:
            self._suspects[scenario] = extremes(self.system, scenario)
        single = self.bindings.get((scenario, 1))
        steps = self._suspects[scenario]
        return np.union1d(steps, single.known.starts) if single else steps

    def voltages(self, scenario: Scenario) -> dict[Node, Array]:
        """By bus and step, as last screened; NaN where it was not."""
        screen = self._screens.get(scenario)
        return {} if screen is None else screen.steady.voltages(np.arange(len(screen.known)))

    def _among_suspects(self, screen: Screen, levels: Levels) -> list[EventDispatch]:
        scenario = screen.scenario
        found = self._failed(screen, screen.single(self.suspects(scenario)))
        if not found and (binding := self.bindings.get((scenario, scenario.length))):
            doubtful = screen.unproven(binding.known.starts, levels)
            found = self._failed(screen, screen.whole(doubtful, levels))
        return found

    def _among_all(self, step_of: Array, screen: Screen, levels: Levels) -> list[EventDispatch]:
        scenario = screen.scenario
        steady = screen.single(screen.covered)
        hardest = worst_of(steady, _SUSPECTS).starts
        self._suspects[scenario] = np.union1d(self._suspects[scenario], hardest)
        most = self._most(scenario, scenario.length)
        return self._failed(screen, steady) or screen.failing(levels, most, step_of)

    def _failed(self, screen: Screen, found: EventDispatch) -> list[EventDispatch]:
        failed = worst_of(found, self._most(screen.scenario, found.length))
        return [failed] if len(failed.starts) else []

    def _add(self, scenario: Scenario, found: EventDispatch, again: Array) -> None:
        """Bind windows that failed. Those that fail ``again``, though bound, get a margin."""
        binding = self._binding(scenario, found.length)
        self._failures[scenario, found.length] += not again.all()
        demand = scenario.demand(self.system.windows(found.starts, found.length))
        share = found.unserved / (demand @ binding.shares * self.system.step_hours)
        if scenario in self.separated and found.voltages(0):  # it has been linearised once already
            again |= share < _NARROW
        for start, short in zip(found.starts[again].tolist(), share[again], strict=True):
            margin = 2 * binding.margin.get(start, 0) + np.clip(3 * short, 5e-5, 5e-4)
            binding.margin[start] = min(margin, _LARGEST_MARGIN)
        binding.learn(found)
        if scenario.lost in self.system.modules and found.length == 1:
            # Or the next design would only swap the unit for one whose loss it need not bear.
            for other in self.scenarios:
                if other.lost in self.system.modules and other.family == scenario.family:
                    sibling = self._binding(other, 1)
                    if len(new := np.flatnonzero(~np.isin(found.starts, sibling.known.starts))):
                        sibling.learn(found.take(new))

    def _binding(self, scenario: Scenario, length: int) -> Binding:
        empty = Binding(scenario, EventDispatch(np.zeros(0, int), length))
        return self.bindings.setdefault((scenario, length), empty)

    def reserves(self, sizes: Sizes, only_binding: bool = False) -> dict[Node, Array]:
        """The kWh with which each store should begin each step, so that every event is served.

        Where the least that will do is not known, it is the level with which this design passed,
        or else a full store. ``only_binding`` keeps to the scenarios of which a window has failed.
        """
        steps = len(self.system.calendar)
        stores = {s: band for s, band in self.system.stores.items() if s not in sizes.absent}
        full = {
            s: np.full(steps, sizes.values["capacity", s] * b.max_level) for s, b in stores.items()
        }
        enough = self._passed[1] if self._passed and self._passed[0].same_as(sizes) else full
        floors = {store: np.zeros(steps) for store in stores}
        for screen in self.screens(sizes) if stores else ():
            if only_binding and (screen.scenario, screen.scenario.length) not in self.bindings:
                continue
            starts = screen.scenario.starts
            needed = screen.needed()
            deficit = screen.deficit(starts, enough)
            for store, level in needed.items():
                most = np.minimum(enough[store], full[store])[starts]
                least = np.where(deficit > 1e-6, most, np.minimum(level, most))
                floors[store][starts] = np.maximum(floors[store][starts], least)
        return floors
