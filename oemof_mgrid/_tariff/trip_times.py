"""Which demand windows a generator's trip reaches. No money is counted here."""

from collections import Counter
from collections.abc import Callable
from math import ceil

import numpy as np

from .._types import Array
from .periods import Periods
from .rules import Ratchet

HOURS_A_YEAR = 8760


class TripTimes:
    """A trip begins with a demand window, and takes whole windows. Time is a circle.

    Attributes
    ----------
    first_step, last_step
        Those of each window.
    years
        The time that each window stands for.
    """

    def __init__(self, periods: Periods) -> None:
        self.periods = periods
        calendar = periods.calendar
        window = periods.window
        self.first_step = np.flatnonzero(np.diff(window, prepend=-1))
        self.last_step = np.r_[self.first_step[1:], len(window)] - 1
        self.years = np.bincount(window, calendar.weighted_hours) / HOURS_A_YEAR
        self.window_hours = float(np.median(np.bincount(window, calendar.hours)))
        starts = window[calendar.cycle_starts()]
        sizes = np.diff(starts, append=len(self.years))
        self._cycle_start = np.repeat(starts, sizes)
        self._cycle_size = np.repeat(sizes, sizes)
        self._later: dict[int, Array] = {}

    def length(self, hours: float) -> int:
        """The number of windows that a trip takes."""
        return max(ceil(hours / self.window_hours - 1e-9), 1)

    def share(self, hours: float) -> float:
        """The share of the lost kW that the meter sees: less if a trip is over within a window."""
        minutes = self.periods.tariff.demand_window_minutes
        return min(hours / (minutes / 60 if minutes else self.window_hours), 1.0)

    def windows(self, counted: Array, span: list[int]) -> Array:
        """A mask of the windows of some months that have a counted step."""
        steps = self.periods.steps_of(span)
        mask = np.zeros(len(self.years), bool)
        mask[self.periods.window[steps[counted[steps] > 0]]] = True
        return mask

    def history(self, ratchet: Ratchet, position: int) -> Counter[int]:
        """How often a ratchet looks back on each month. One that is missing is like its own."""
        return Counter(
            position if n is None else n for n in self.periods.history(ratchet, position)
        )

    def highest(self, values: Array, length: int) -> Array:
        """For a trip from each window on, the highest of the values that it meets."""
        return self._folded(values, length, np.maximum)

    def first_reached(self, mask: Array, length: int) -> Array:
        """For a trip from each window on, the first window of a mask that it meets, or -1."""
        own = np.where(mask, np.arange(len(mask)), -1)
        return self._folded(own, length, lambda early, late: np.where(early >= 0, early, late))

    def _folded(self, values: Array, length: int, join: Callable[[Array, Array], Array]) -> Array:
        """Join the values of so many windows in a row, by doubling."""
        done = 1
        while done < length:
            step = min(done, length - done)
            if step not in self._later:
                place = np.arange(len(values)) - self._cycle_start + step
                self._later[step] = self._cycle_start + place % self._cycle_size
            values = join(values, values[self._later[step]])
            done += step
        return values
