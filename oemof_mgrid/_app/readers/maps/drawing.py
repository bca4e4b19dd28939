"""What a map file holds, whatever its format."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...._errors import Fault
from ...._geometry import Point


@dataclass(frozen=True)
class Place:
    """A named point. ``origin`` says where its file has it.

    ``peak_kw`` is the highest load of a consumer, where the file gives one.
    """

    point: Point | None
    properties: dict[str, Any]
    origin: Fault
    peak_kw: float | None = None


@dataclass(frozen=True)
class Way:
    """A line through the points of ``path``, or else straight between two named places.

    Its ``properties`` may name its ends as ``from`` and ``to``.
    """

    path: list[Point]
    properties: dict[str, Any]
    origin: Fault


@dataclass(frozen=True)
class Drawing:
    """The places and ways of one map, and the files that they were read from."""

    places: dict[str, Place]
    ways: list[Way]
    in_degrees: bool
    files: list[Path]
    notes: list[str] = field(default_factory=list)

    @property
    def points(self) -> list[Point]:
        """All that it has."""
        named = [place.point for place in self.places.values() if place.point is not None]
        return named + [point for way in self.ways for point in way.path]
