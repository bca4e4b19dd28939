"""Lines on a map, cut into routes between named nodes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ...._geometry import Plane, Point
from ...._types import Array
from .drawing import Way


@dataclass(frozen=True)
class Stretch:
    """A route between two nodes, with its bends. It is that ``share`` of its way."""

    start: str
    end: str
    via: list[Point]
    share: float


class Junctions:
    """Finds where some ways meet each other and the ``places``, to within ``snap_m``.

    Ways meet where one ends on another, and where both have a point. Those that merely cross do
    not. Each such spot that is no place yet becomes one, under the next of ``fork_names``.
    """

    def __init__(
        self,
        ways: Sequence[Way],
        places: Mapping[str, Point],
        plane: Plane,
        snap_m: float,
        fork_names: Iterator[str],
    ) -> None:
        self.places = dict(places)
        self._plane = plane
        self._snap_m = snap_m
        self._fork_names = fork_names
        self._drawn = [way for way in ways if way.path]
        for way in self._drawn:
            for key, point in ("from", way.path[0]), ("to", way.path[-1]):
                if key in way.properties:
                    self.places.setdefault(str(way.properties[key]), point)
        self._open = [way for way in self._drawn if not _has_both_ends(way)]
        for point in self._meeting_points():
            self._name_at(point)

    def _meeting_points(self) -> Iterator[Point]:
        """The ends that no way names, and the bends that two ways share."""
        for way in self._open:
            ends = {"from": way.path[0], "to": way.path[-1]}
            yield from (point for key, point in ends.items() if key not in way.properties)
        bends = [(n, point) for n, way in enumerate(self._open) for point in way.path[1:-1]]
        tree = KDTree(self._plane.metres([point for _, point in bends]))
        pairs = sorted(tree.query_pairs(self._snap_m))
        yield from (bends[a][1] for a, b in pairs if bends[a][0] != bends[b][0])

    def _name_at(self, point: Point) -> str:
        """The nearest place, or a new one if none is near."""
        offsets = self._plane.metres(list(self.places.values())) - self._plane.metres(point)
        metres = np.hypot(*offsets.T)
        if metres.min(initial=np.inf) <= self._snap_m:
            return list(self.places)[metres.argmin()]
        name = next(self._fork_names)
        self.places[name] = point
        return name

    def _feet(self, way: Way, points: Sequence[Point]) -> tuple[Array, Array]:
        """For each point, how far it is from a way, and how far along it the nearest spot is."""
        path = self._plane.metres(way.path)
        steps = np.diff(path, axis=0)
        lengths = np.hypot(*steps.T)
        offsets = self._plane.metres(points)[:, None] - path[:-1]
        shares = ((offsets * steps).sum(axis=2) / (lengths**2).clip(1e-12)).clip(0, 1)
        away = np.linalg.norm(offsets - shares[..., None] * steps, axis=2)
        nearest = away.argmin(axis=1)
        along = self._along(way)[:-1] + shares * lengths
        return away.min(axis=1), along[np.arange(len(points)), nearest]

    def _along(self, way: Way) -> Array:
        """The metres from a way's start to each of its points."""
        steps = np.diff(self._plane.metres(way.path), axis=0)
        return np.append(0, np.hypot(*steps.T).cumsum())

    def tap(self, place: str) -> str | None:
        """The node on the nearest way from which to reach a place; None if it is on a way."""
        named = {str(way.properties.get(key)) for way in self._drawn for key in ("from", "to")}
        feet = [(*self._feet(way, [self.places[place]]), way) for way in self._open]
        if place in named or not feet:
            return None
        away, along, way = min(feet, key=lambda foot: foot[0][0])
        if away[0] <= self._snap_m:
            return None
        x, y = (np.interp(along[0], self._along(way), own) for own in np.transpose(way.path))
        return self._name_at((float(x), float(y)))

    def stretches(self, way: Way) -> list[Stretch]:
        """A way, cut at each place that it passes. One that names both its ends stays whole."""
        given = way.properties
        if _has_both_ends(way):
            return [Stretch(str(given["from"]), str(given["to"]), way.path[1:-1], 1.0)]
        start = str(given["from"]) if "from" in given else self._name_at(way.path[0])
        end = str(given["to"]) if "to" in given else self._name_at(way.path[-1])
        bends = self._along(way)
        away, along = self._feet(way, list(self.places.values()))
        passed = zip(along.tolist(), self.places, away <= self._snap_m, strict=True)
        stops = sorted((m, name) for m, name, near in passed if near and name not in (start, end))
        stretches = []
        for (first, a), (last, b) in pairwise([(0.0, start), *stops, (bends[-1], end)]):
            inside = (bends > first + self._snap_m) & (bends < last - self._snap_m)
            via = [way.path[n] for n in np.flatnonzero(inside)]
            if a != b:
                stretches.append(Stretch(a, b, via, float((last - first) / max(bends[-1], 1e-9))))
        return stretches


def _has_both_ends(way: Way) -> bool:
    return {"from", "to"} <= way.properties.keys()
