"""What an operator expects of the loads and the yields, against what will happen."""

from collections.abc import Sequence

import numpy as np
from oemof import solph

from ..._types import Array, Node
from ...model.dispatch import Dispatch
from .options import Rolling

_MEMORY_HOURS = 6.0
"""The time over which the correlation of a forecast's errors falls to 1/e."""


def yields_of(design: Dispatch) -> list[tuple[Node, Array, float]]:
    """The bus, the profile and the kW of each source that is built and whose yield varies."""
    return [
        (bus, arc.maximum, kw)
        for (source, bus), arc in design.program.arcs.items()
        if isinstance(source, solph.components.Source) and source not in design.graph.curtailment
        if arc.asset is not None and np.ptp(arc.maximum) and (kw := design.size(arc.asset))
    ]


class Forecast:
    """The errors of a forecast at some buses."""

    def __init__(self, design: Dispatch, buses: Sequence[Node], wanted: Rolling) -> None:
        calendar = design.calendar
        self.kind = wanted.forecast
        self._hours = calendar.hours[0]
        self._random = np.random.default_rng(wanted.seed)
        self._per_day = round(24 / self._hours)
        self._loads, self._yields, self._noise = np.zeros((3, len(buses), len(calendar)))
        row = {bus: n for n, bus in enumerate(buses)}
        drawn = dict[bytes, Array]()
        for load in (load for load in design.graph.loads if load.bus in row):
            self._loads[row[load.bus]] += load.kw
            self._noise[row[load.bus]] += load.kw * self._errors(load.kw, wanted.load_error, drawn)
        for bus, profile, kw in (each for each in yields_of(design) if each[0] in row):
            expected = profile * (1 + self._errors(profile, wanted.yield_error, drawn))
            self._yields[row[bus]] += profile * kw
            self._noise[row[bus]] -= (expected.clip(max=profile.max()) - profile) * kw
        self._like_day = self._earlier(calendar.day_type[:: self._per_day] == "weekend")
        self._last_day = self._earlier(np.zeros(len(self._like_day), bool))

    def _errors(self, profile: Array, deviation: float, drawn: dict[bytes, Array]) -> Array:
        """Relative errors from an AR(1) process. Equal profiles, as of one sky, share theirs."""
        if self.kind != "noise" or not np.ptp(profile):
            return np.zeros(len(profile))
        if (name := profile.tobytes()) not in drawn:
            from scipy.signal import lfilter  # slow to import

            kept = np.exp(-self._hours / _MEMORY_HOURS)
            shocks = self._random.normal(size=len(profile))
            shocks[1:] *= np.sqrt(1 - kept**2)
            drawn[name] = lfilter([1], [1, -kept], shocks)
        return (drawn[name] * deviation).clip(-1)

    def _earlier(self, kinds: Array) -> Array:
        """For each day, the steps back to the last day of its kind. The series follows itself."""
        back = np.ones(len(kinds), int)
        for kind in np.unique(kinds):
            if len(days := np.flatnonzero(kinds == kind)) > 1:
                back[days] = np.diff(days, prepend=days[-1] - len(kinds))
        return back * self._per_day

    def _last_known(self, steps: Array, known: Array, back: Array) -> Array:
        while (late := steps >= known).any():
            steps = steps - late * back[steps.clip(0) // self._per_day]
        whole_days = self._loads.shape[1] // self._per_day * self._per_day
        return np.where(steps < 0, steps % whole_days, steps)

    def excess(self, known: Array, steps: Array) -> Array:
        """The kW by which load less yield is expected to be higher than it will be.

        A forecast is made for each entry of ``known``, when all steps before that have been seen.
        The result is by forecast, bus and step.
        """
        if self.kind != "persistence":
            return np.asarray(self._noise[:, steps] * (steps >= known[:, None, None]))
        steps, known = np.broadcast_arrays(steps, known[:, None])
        loads = self._loads[:, self._last_known(steps, known, self._like_day)]
        yields = self._yields[:, self._last_known(steps, known, self._last_day)]
        excess = loads - self._loads[:, steps] - (yields - self._yields[:, steps])
        return np.asarray(excess.swapaxes(0, 1))
