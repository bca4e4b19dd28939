"""How one design fares in one scenario, from every start, with few linear programs.

Steps are independent but for stores and fuel. So each step is solved once, drawing on those as
little as it can. Adding the draws up along a window gives an operation that is possible, and with
one store or one fuel the best. Only the windows in which that fails are solved whole.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from .._types import Array, Node
from .dispatch import EventDispatch, chunks, dispatch_event
from .scenarios import Scenario, covered
from .system import Sizes, System

Levels = Mapping[Node, Array]
"""Each store's kWh at the start of each step."""

TOLERANCE = 1e-3
"""kWh not served that count as none."""

_FIRST_BATCH = 200  # steps
_SURVIVAL_BUDGET = 2000  # steps of whole windows, for each duration


class Screen:
    """``steady`` has every step on its own, as far as it is ``known``."""

    def __init__(
        self, system: System, scenario: Scenario, sizes: Sizes, before: "Screen | None" = None
    ) -> None:
        self.system, self.scenario, self.sizes = system, scenario, sizes
        steps = np.arange(len(system.calendar))
        self.covered = covered(system, scenario)
        self.steady, self.known = EventDispatch(steps, 1), np.zeros(len(steps), bool)
        if before is not None:
            voltages = before.steady.voltages(steps)
            self.steady.put(steps, {("voltage", bus): v for bus, v in voltages.items()})
            if not scenario.outage and sizes.covers(before.sizes):  # what passed still does
                self.steady.put(steps, before.steady.series)
                drawn = [
                    gain < 0 for (name, _), gain in self.steady.series.items() if name == "gain"
                ]
                self.known = (
                    before.known & (self.steady.unserved == 0) & ~np.any(drawn, axis=0).ravel()
                )
        self.stores = [s for s in system.stores if s not in sizes.absent and s != scenario.lost]

    def draws(self, steps: Array) -> bool:
        """Whether steps depend on each other: through fuel, or a store that these need."""
        found = self.single(steps)
        needed = any((found["gain", store] < -TOLERANCE).any() for store in self.stores)
        return needed or bool(self.scenario.fuel) or self.system.coupled

    @property
    def stocks(self) -> int:
        """How many things tie one step to the next."""
        return len(self.stores) + len(self.scenario.fuel) + 2 * self.system.coupled

    def single(self, steps: Array) -> EventDispatch:
        """The given steps, each on its own with full stores."""
        if len(new := steps[~self.known[steps]]):
            found = dispatch_event(self.system, self.scenario, self.sizes, new, 1, near=self.steady)
            self.steady.put(new, found.series)
            self.known[new] = True
        return self.steady.take(steps)

    def whole(
        self, starts: Array, levels: Levels, length: int = 0, flows: bool = False
    ) -> EventDispatch:
        """The windows from the given starts."""
        length = length or self.scenario.length
        return dispatch_event(
            self.system, self.scenario, self.sizes, starts, length, levels, self.steady, flows
        )

    def band(self, store: Node) -> tuple[float, float, float]:
        """Its lowest and highest kWh, and the share that it keeps in a step."""
        size, band = self.sizes.values["capacity", store], self.system.stores[store]
        kept = (1 - band.loss_rate) ** self.system.step_hours
        return size * band.min_level, size * band.max_level, kept

    def _along(self, key: tuple[str, Node | None], starts: Array, length: int) -> Iterator[Array]:
        self.single(self.covered)
        values = self.steady[key][:, 0]
        return (values[self.system.later(starts, offset)] for offset in range(length))

    def deficit(self, starts: Array, levels: Levels, length: int) -> Array:
        """kWh of load, charge or fuel that are missing if each step is run as on its own."""
        missing = sum(self._along(("unserved", None), starts, length), np.zeros(len(starts)))
        if self.system.coupled:  # single steps prove nothing, so all of it may be missing
            demand = self.scenario.demand(self.system.windows(starts, length))
            missing += demand.sum(axis=1) * self.system.step_hours
        for source, stock in self.scenario.fuel.items():
            kwh = stock.at(self.sizes.values)
            missing += np.maximum(sum(self._along(("fuel", source), starts, length)) - kwh, 0)
        for store in self.stores:
            (low, high, kept), level = self.band(store), levels[store][starts]
            for gain in self._along(("gain", store), starts, length):
                level = np.minimum(level * kept + gain, high)
                short = np.minimum(low - level, -gain).clip(0)
                missing, level = missing + short, level + short
        return missing

    def needed(self) -> dict[Node, Array]:
        """For each start, the least level from which each store lasts."""
        found, starts = {}, self.scenario.starts
        self.single(self.covered)
        for store in self.stores:
            (low, _, kept), gain = self.band(store), self.steady["gain", store][:, 0]
            level = np.full(len(starts), low)
            for offset in reversed(range(self.scenario.length)):
                drawn = level - gain[self.system.later(starts, offset)]
                level = np.maximum(drawn / max(kept, 1e-9), low)
            found[store] = level
        return found

    def _doubtful(self, starts: Array, levels: Levels) -> Iterator[tuple[EventDispatch, float]]:
        """Whole windows, the likely worst first, and the most that any later one can miss."""
        length = self.scenario.length
        deficit = self.deficit(starts, levels, length)
        order = np.argsort(-deficit, kind="stable")[: int((deficit > TOLERANCE).sum())]
        batch = _FIRST_BATCH
        while len(order):
            rows = next(chunks(order, length, batch))
            order, batch = order[len(rows) :], batch * 2
            yield self.whole(starts[rows], levels), deficit[order].max(initial=0)

    def failing(self, levels: Levels, most: int, step_of: Array) -> list[EventDispatch]:
        """About so many windows in which load is not served; none only if there are none.

        Starts with the same ``step_of`` share their levels, so the worst of them is tried first:
        what mends it will mostly mend the others.
        """
        starts = self.scenario.starts
        order = np.argsort(-self.deficit(starts, levels, self.scenario.length), kind="stable")
        worst = np.sort(order[np.unique(step_of[starts[order]], return_index=True)[1]])
        found = self._failing(starts[worst], levels, most)
        return found or self._failing(np.delete(starts, worst), levels, most)

    def _failing(self, starts: Array, levels: Levels, most: int) -> list[EventDispatch]:
        found = []
        for batch, _ in self._doubtful(starts, levels):
            if len((failed := worst_of(batch, most)).starts):
                found.append(failed)
                if (most := most - len(failed.starts)) <= 0:
                    break
        return found

    def unproven(self, starts: Array, levels: Levels) -> Array:
        """Those of the starts that the steps solved so far do not show to be served."""
        if not self.known[self.covered].all():
            return starts
        return starts[self.deficit(starts, levels, self.scenario.length) > TOLERANCE]

    def worst_start(self, levels: Levels) -> int:
        """Where most is not served; else where the stores, or else the plant, work hardest."""
        starts, length = self.scenario.starts, self.scenario.length
        if not self.stocks:
            if (deficit := self.deficit(starts, levels, length)).max() > TOLERANCE:
                return int(starts[deficit.argmax()])
        else:
            worst, start = TOLERANCE, None
            for batch, rest in self._doubtful(starts, levels):
                if batch.unserved.max() > worst:
                    worst, start = batch.unserved.max(), batch.starts[batch.unserved.argmax()]
                if start is not None and (rest <= worst * 1.001 or self.stocks == 1):
                    break
            if start is not None:
                return int(start)
        drawn = sum(self.needed().values(), np.zeros(len(starts)))
        for source in self.scenario.fuel:
            drawn += sum(self._along(("fuel", source), starts, length))
        demand = self.scenario.demand(np.arange(len(self.known)))
        energy = sum(demand[self.system.later(starts, offset)] for offset in range(length))
        return int(starts[np.lexsort(-np.array([energy, drawn.round(3)]))[0]])

    def survival(self, levels: Levels, length: int) -> tuple[float, bool]:
        """The share of starts from which nothing is missing, and whether every one was decided.

        Where too many windows would have to be solved whole, evenly spread ones stand for all.
        """
        starts = self.scenario.starts
        weight = self.system.calendar.weight[starts]
        lasts = self.deficit(starts, levels, length) <= TOLERANCE
        possible = sum(self._along(("unserved", None), starts, length)) <= TOLERANCE
        doubtful = np.flatnonzero(possible & ~lasts & (self.stocks > 1))
        share, count = weight @ lasts, min(len(doubtful), max(_SURVIVAL_BUDGET // length, 12))
        if count:
            tried = doubtful[np.linspace(0, len(doubtful) - 1, count).round().astype(int)]
            served = self.whole(starts[tried], levels, length).unserved <= TOLERANCE
            share += weight[doubtful].sum() * np.average(served, weights=weight[tried])
        return float(share / weight.sum()), count == len(doubtful)


def worst_of(found: EventDispatch, most: int) -> EventDispatch:
    """Up to so many of the windows in which load is not served."""
    order = np.argsort(-found.unserved, kind="stable")[:most]
    return found.take(order[found.unserved[order] > TOLERANCE])
