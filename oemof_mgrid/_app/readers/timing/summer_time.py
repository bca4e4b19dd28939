"""Real time for rows on a wall clock, which may skip an hour in spring and repeat one in autumn.

Meters write the skipped hour as no rows, or as blanks or zeros. They write the repeated hour
twice, or once with both hours' energy. A time at the very change may be on either clock.
"""

from dataclasses import dataclass

import numpy as np

from ...._types import Array
from ..clocks import HOUR, Clock, summer_time_rules


@dataclass(frozen=True)
class Night:
    """Some rows in real time. A row that holds two hours comes twice, with a ``share`` of 0.5.

    ``evidence`` is 1 if the rows show a change of the clock, and -1 if they go on steadily.
    ``impossible`` rows have a value for a time that the clock skips.
    """

    rows: Array
    real: Array
    share: Array
    evidence: float = 0
    impossible: Array | None = None


class WallRows:
    """The rows of a file in the order of their times. Those of one time keep the file's order."""

    def __init__(self, wall: Array, values: Array, ends: bool, summed: bool) -> None:
        backwards = slice(None, None, -1 if (np.diff(wall) < 0).mean() > 0.5 else 1)
        self.order = np.arange(len(wall))[backwards][np.argsort(wall[backwards], kind="stable")]
        self.wall = wall[self.order]
        self.values = np.nan_to_num(values[self.order])
        self.ends = ends
        self.summed = summed

    def rule(self) -> Clock | None:
        """The rule of summer time that the rows show best, if they show one."""
        apart = np.diff(self.wall)
        hole = np.diff(self.values == 0)
        odd = self.wall[1:-1][(apart[1:] != apart[:-1]) | hole[1:]]
        votes: dict[Clock | None, float] = {None: 0}
        for rule in summer_time_rules() if odd.size else ():
            changes = rule.changes(odd).sum(axis=0)
            if (odd.searchsorted(changes - 3 * HOUR) < odd.searchsorted(changes + 3 * HOUR)).any():
                votes[rule] = sum(night.evidence for _, night in self.nights(rule))
        return max(votes, key=votes.__getitem__)

    def nights(self, clock: Clock) -> list[tuple[Array, Night]]:
        """For each change of the clock, the rows near it, and where they lie in real time."""
        moments, offsets = clock.changes(self.wall)
        found = []
        for moment, before, after in zip(moments[1:], offsets[:-1], offsets[1:], strict=True):
            low, high = sorted([moment + before, moment + after])
            near = np.arange(*np.searchsorted(self.wall, [low - HOUR, high + HOUR + 1]))
            if near.size:
                change = self._spring if after > before else self._autumn
                found.append((near, change(near, low, high, before)))
        return found

    def on(self, clock: Clock) -> Night:
        """All rows in real time."""
        steady = np.ones(len(self.wall), bool)
        nights = self.nights(clock)
        for near, _ in nights:
            steady[near] = False
        rest = np.flatnonzero(steady)
        parts = [(rest, clock.instants(self.wall)[rest], np.ones(len(rest)))]
        parts += [(night.rows, night.real, night.share) for _, night in nights]
        rows, real, share = map(np.concatenate, zip(*parts, strict=True))
        wrong = [self.order[n.impossible] for _, n in nights if n.impossible is not None]
        return Night(self.order[rows], real, share, sum(n.evidence for _, n in nights), *wrong[:1])

    def _spring(self, near: Array, low: int, high: int, before: int) -> Night:
        """Place the rows ``near`` a skipped hour, from ``low`` to ``high``, in real time."""
        wall = self.wall[near]
        full = self.values[near] != 0
        inside = (wall >= low) & (wall <= high)
        on_old = (wall == low) & full
        # The change is one instant with two names; of its rows, the one with a value counts.
        if on_old.any():
            name = low
        elif (full & (wall == high)).any():
            name = high
        else:
            name = low if low in wall and (self.ends or high not in wall) else high
        keep = ~inside | (wall == name)
        real = (wall - before - (high - low) * (wall >= high))[keep]
        if (full & ~keep).any():
            return Night(near[keep], real, np.ones(len(real)), -9, near[inside & full])
        hole = wall[0] < low and wall[-1] > high and (keep.all() or full[keep].all())
        evidence = (hole and _even(real)) * (0.9 if name == low and not self.ends else 1)
        return Night(near[keep], real, np.ones(len(real)), evidence)

    def _autumn(self, near: Array, low: int, high: int, before: int) -> Night:
        """Place the rows ``near`` a repeated hour, from ``low`` to ``high``, in real time."""
        wall = self.wall[near]
        values = self.values[near]
        again = np.diff(wall, prepend=0) == 0
        later = np.diff(wall, append=0) == 0
        on_old = (wall == high) & later
        second = (wall >= low) & (again | (wall >= high)) & ~(on_old & ~again)
        real = wall - before + (high - low) * second
        share = np.ones(len(wall))
        if again.any():
            shown = len(set(real)) == len(real)
            return Night(near, real, share, shown * (0.9 if on_old.any() and not self.ends else 1))
        hour = (wall - self.ends >= low) & (wall - self.ends < high)
        real = wall - before + (high - low) * (wall - self.ends >= high)
        whole = self.summed and 0 < hour.mean() < 0.5
        if whole and values[hour].mean() > 1.5 * values[~hour].mean():
            rows = np.r_[near, near[hour]]
            real = np.r_[real, real[hour] + high - low]
            return Night(rows, real, np.r_[1 - hour / 2, share[hour] / 2])
        return Night(near, real, share, -1 if _even(wall) and wall[-1] > high else 0)


def _even(times: Array) -> bool:
    return len(times) > 2 and not np.ptp(np.diff(times))
