"""Positions on a map. A point is (longitude, latitude) in degrees, or (x, y) in metres."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ._types import Array

Point = tuple[float, float]

DEGREES = "longitude", "latitude"
METRES = "x_m", "y_m"
ONE_SITE_M = 200_000
"""The distance beyond which two points are taken for a mistake."""

_EQUATOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999e-3  # of WGS 84


@dataclass(frozen=True)
class Plane:
    """Metres east and north of an origin. Over 10 km, lengths are true to about 0.1%."""

    origin: Point
    in_degrees: bool

    @classmethod
    def near(cls, points: Any, in_degrees: bool) -> "Plane":
        """The plane whose origin is the middle one of some points."""
        x, y = np.quantile(np.reshape(points, (-1, 2)), 0.5, axis=0, method="lower").tolist()
        return cls((x, y), in_degrees)

    @property
    def _metres_per_unit(self) -> Array:
        if not self.in_degrees:
            return np.ones(2)
        latitude = np.radians(self.origin[1])
        flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
        radii = np.array([np.cos(latitude), (1 - _ECCENTRICITY_SQUARED) / flattened])
        return np.asarray(np.radians(radii) * _EQUATOR_M / np.sqrt(flattened))

    def metres(self, points: Any) -> Array:
        """A row for each point."""
        offsets = np.reshape(points, (-1, 2)) - np.array(self.origin, float)
        if self.in_degrees:
            offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
        return np.asarray(offsets * self._metres_per_unit)


def length_m(path: Any, in_degrees: bool) -> float:
    """The length of the way through some points."""
    steps = np.diff(Plane.near(path, in_degrees).metres(path), axis=0)
    return float(np.hypot(*steps.T).sum())


def position_in(keys: Mapping[str, Any]) -> tuple[Point, bool] | None:
    """The point among some keys, and whether it is in degrees. None if there is none."""
    for names in DEGREES, METRES:
        x, y = (keys.get(name) for name in names)
        if x is not None and y is not None:
            return (x, y), names is DEGREES
    return None


def is_path(points: Any) -> bool:
    """Whether something is a list of points."""
    try:
        return all(abs(x) + abs(y) < np.inf for x, y in points)
    except (TypeError, ValueError):
        return False


def is_swapped(point: Point, site: Point) -> bool:
    """Whether degrees are far from a site, and would be on it in the other order."""
    as_given, swapped = np.hypot(*Plane(site, True).metres([point, point[::-1]]).T)
    return bool(swapped < ONE_SITE_M / 4 and as_given > 4 * swapped + ONE_SITE_M / 4)


def position_faults(places: Mapping[Any, Mapping[str, Any]]) -> Iterator[tuple[Any, str, str, str]]:
    """For coordinates that cannot be right: the place, its key, a message and the cure."""
    found: dict[Any, Point] = {}
    kinds: list[tuple[str, ...]] = []
    for place, keys in places.items():
        given = tuple(name for name in (*DEGREES, *METRES) if keys.get(name) is not None)
        if not given:
            continue
        point = keys[given[0]], keys[given[-1]]
        if given not in (DEGREES, METRES):
            cure = "Give latitude and longitude, or else x_m and y_m."
            yield place, given[0], "The coordinates are not one pair", cure
        elif not all(isinstance(value, Real) and abs(float(value)) < 1e9 for value in point):
            yield place, given[0], "The coordinates are not numbers", "Give two numbers."
        elif given == DEGREES and (fault := range_fault(point)):
            yield place, "latitude", *fault
        elif kinds and given != kinds[0]:
            cure = f"Give {' and '.join(kinds[0])} here, too."
            yield place, given[0], "The site has both degrees and metres", cure
        else:
            kinds.append(given)
            found[place] = point
    if kinds and kinds[0] == DEGREES:
        yield from _strays(found)


def range_fault(point: Point) -> tuple[str, str] | None:
    """The message and the cure for degrees that are not on the Earth."""
    longitude, latitude = point
    if abs(longitude) <= 180 and abs(latitude) <= 90:
        return None
    if abs(longitude) <= 90 and abs(latitude) <= 180:
        message = f"No latitude is {latitude:g}, so the coordinates are in the wrong order"
        return message, f"Swap them: the latitude is {longitude:g} and the longitude {latitude:g}."
    message = f"{longitude:.10g} and {latitude:.10g} are no degrees"
    return message, "Convert them to WGS 84 (EPSG:4326)."


def _strays(points: Mapping[Any, Point]) -> Iterator[tuple[Any, str, str, str]]:
    """The points that are far from most others."""
    every = np.array(list(points.values()))
    middle = np.abs(every - np.median(every, axis=0)).sum(axis=1).round(6).argmin()
    name, site = list(points.items())[middle]
    distances = np.hypot(*Plane(site, True).metres(every).T)
    for (place, point), metres in zip(points.items(), distances, strict=True):
        if metres > ONE_SITE_M / 4 and is_swapped(point, site):
            message = f"It is far from '{name}', so one's coordinates are in the wrong order"
            cure = f"Swap them: here the latitude would be {point[0]:g}."
            yield place, "latitude", message, cure
        elif metres > ONE_SITE_M:
            message = f"It is over {ONE_SITE_M // 1000} km from '{name}'"
            yield place, "latitude", message, "Check the coordinates, and their signs."
