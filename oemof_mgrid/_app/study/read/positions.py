"""The coordinates of a study's nodes, and the lengths that follow from them."""

from collections.abc import Iterator
from typing import Any

from ...._errors import CAUTION
from ...._geometry import Plane, Point, is_path, is_swapped, length_m, position_faults, position_in
from ...readers.faults import listed
from ...readers.networks.pandapower_net import reached
from .draft import Draft, Location
from .map_files import LINKS

_SHORTEST = 0.9  # of the way on the map
_SLACK_M = 5
_OFFSHORE_DEGREES = 0.1


def fill_lengths(draft: Draft) -> None:
    """Check the coordinates, and give each link without a length that of its way on the map."""
    given = draft.get("nodes")
    nodes = {k: v for k, v in given.items() if isinstance(v, dict)} if type(given) is dict else {}
    faults = list(position_faults(nodes))
    for name, key, message, cure in faults:
        draft.fault(("nodes", name, key), message, cure, spoils=True)
    placed = {name: found for name, node in nodes.items() if (found := position_in(node))}
    if faults:
        draft.faulty |= {(*at, "length_m") for at, link in _links(draft) if "length_m" not in link}
    if faults or not placed:
        return
    points = {name: point for name, (point, _) in placed.items()}
    in_degrees = next(iter(placed.values()))[1]
    stated = {}
    for location, link in _links(draft):
        if (path := _path(draft, location, link, points, in_degrees)) is None:
            continue
        if link.get("length_m") is None:
            link["length_m"] = round(length_m(path, in_degrees), 2)
        elif type(link["length_m"]) in (int, float):
            stated[f"{link['from']}-{link['to']}"] = path, link["length_m"]
    _note_short_links(draft, stated, in_degrees)
    if in_degrees:
        _note_site(draft, Plane.near(list(points.values()), True).origin)


def _links(draft: Draft) -> Iterator[tuple[Location, dict[str, Any]]]:
    for section in LINKS:
        items = draft.get(*section)
        for n, link in enumerate(items if isinstance(items, list) else ()):
            if isinstance(link, dict):
                yield (*section, n), link


def _path(
    draft: Draft, location: Location, link: Any, points: dict[str, Point], in_degrees: bool
) -> list[Point] | None:
    """A link's way on the map. None if an end has no coordinates, or a bend is not valid."""
    start, end = (points.get(str(link.get(key))) for key in ("from", "to"))
    if start is None or end is None:
        return None
    if not is_path(via := link.get("via", [])):  # the schema reports that
        return None
    if in_degrees and any(is_swapped(point, start) for point in via):
        cure = "Give each bend as [longitude, latitude]."
        draft.fault((*location, "via"), "Its coordinates are in the wrong order", cure)
    return [start, *via, end]


def _note_short_links(draft: Draft, stated: dict[str, Any], in_degrees: bool) -> None:
    def too_short(order: int) -> list[str]:
        return [
            name
            for name, (path, metres) in stated.items()
            if metres + _SLACK_M < _SHORTEST * length_m([p[::order] for p in path], in_degrees)
        ]

    if short := too_short(1):
        cure = "Check length_m and the coordinates."
        if in_degrees and not too_short(-1):
            cure = "It would fit if latitude and longitude were swapped: check their order."
        draft.notes.append(
            f"{CAUTION}The length_m of {listed(short, 3)} is shorter than on the map. {cure}"
        )


def _note_site(draft: Draft, site: Point) -> None:
    """Say where the site is. At sea, its coordinates may all be in the wrong order."""
    longitude, latitude = site
    where = f"latitude {latitude:.4f} and longitude {longitude:.4f}"
    if abs(longitude) < 90 and not _is_near_land(*site) and _is_near_land(latitude, longitude):
        draft.notes.append(
            f"{CAUTION}The nodes are at sea, at {where}, and would be on land in the other order. "
            "If so, swap latitude and longitude under nodes, or the map's coordinates: GeoJSON has "
            "the longitude first."
        )
    else:
        draft.notes.append(f"The site is at {where}.")


def _is_near_land(longitude: float, latitude: float) -> bool:
    from pvlib.location import lookup_altitude  # it gives 0 at sea, and nowhere else

    steps = 0, -_OFFSHORE_DEGREES, _OFFSHORE_DEGREES
    near = ((latitude + north, longitude + east) for north in steps for east in steps)
    return any(lookup_altitude(y, x) for y, x in near if abs(y) <= 90 and abs(x) <= 180)


def note_loose_routes(draft: Draft, spec: Any) -> None:
    """Say where the pipes of a map fall apart, as when a line stops short of a building."""
    if not any(location[0] == "pipes" for location in draft.moved):
        return
    for use in dict.fromkeys(pipe.use for pipe in spec.pipes):
        pairs = [(pipe.start, pipe.end) for pipe in spec.pipes if pipe.use == use]
        parts: list[set[str]] = []
        for start, _ in pairs:
            if not any(start in part for part in parts):
                parts.append(reached([start], pairs))
        largest = max(parts, key=len)
        loaded = (name for name, node in spec.nodes.items() if use in node.loads)
        if apart := [name for name in loaded if name not in largest]:
            draft.notes.append(
                f"{CAUTION}No route leads from the main network for {use} to {listed(apart, 5)}. "
                "If one should, draw it, raise snap_m, or use connect."
            )
