"""Entries of pipes and lines that name a map, expanded to plain links and nodes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count as numbers
from pathlib import Path
from typing import Any, Literal

from ...._errors import CAUTION, Fault, InputError, suggest
from ...._geometry import DEGREES, METRES, Plane, Point, is_swapped, position_in
from ...._keys import Amount, Name, Section, key
from ...readers.faults import count, listed
from ...readers.maps.dhnx import read_dhnx
from ...readers.maps.drawing import Drawing, Place, Way
from ...readers.maps.geojson import read_geojson
from ...readers.maps.junctions import Junctions, Stretch
from ..schema.network import CandidateLine, LineSection, Pipe
from ..schema.study import NodeSection
from .draft import Draft, Location, within
from .shapes import keys_of
from .wording import validate

LINKS: dict[Location, type[Section]] = {
    ("pipes",): Pipe,
    ("network", "lines"): LineSection,
    ("network", "candidate_lines"): CandidateLine,
}
_OF_THE_MAP = "from", "to", "via", "length_m"


class MapFile(Section):
    """Stands for a link on each line of a map. Any other key goes to all of them."""

    file: Name = key(..., "A GeoJSON file, or the folder of a DHNx network.")
    where: dict[Name, Any] = key({}, "Only the lines whose properties have these values.")
    snap_m: Amount = key(1, "Points that are no farther apart are one.", le=1000)
    connect: Literal["all"] | list[Name] = key(
        [], "Nodes that get a straight link to the nearest line."
    )
    load_profile: Amount | Name | None = key(
        None, "A series or a number that scales each consumer's peak in the file. Default: 0."
    )
    consumers: dict[Name, Any] = key({}, "Keys for each node that has such a peak.")


@dataclass(frozen=True)
class _Entry:
    """One entry that names a map: its place in the study, the keys for its links, its ways."""

    location: Location
    options: MapFile
    keys: dict[str, Any]
    drawing: Drawing
    ways: list[Way]

    def use_of(self, way: Way | None = None) -> str:
        """What a link carries. Only links that carry the same meet."""
        if self.location[0] != "pipes":
            return "electricity"
        return str(((way.properties if way else {}) | self.keys).get("use", "heat"))


def import_maps(draft: Draft) -> None:
    """Expand every entry that has a ``file``. Keys that the study gives win over the file's."""
    given = [
        ((*section, n), item)
        for section in LINKS
        if isinstance(items := draft.get(*section), list)
        for n, item in enumerate(items)
        if isinstance(item, dict) and "file" in item
    ]
    if given and draft.data.get("nodes") is None:
        draft.data["nodes"] = {}
    if not given or not isinstance(draft.data["nodes"], dict):
        return
    before = len(draft.faults)
    entries = [entry for location, item in given if (entry := _entry(draft, location, item))]
    if len(draft.faults) > before:  # nothing can be said of what refers to its nodes
        draft.raise_faults()
    links = _Importer(draft, entries).links
    for section in dict.fromkeys(entry.location[:-1] for entry in entries):
        _replace(draft, section, links)


def _entry(draft: Draft, location: Location, item: dict[str, Any]) -> _Entry | None:
    own = {name: value for name, value in item.items() if name in keys_of(MapFile)}
    keys = {name: value for name, value in item.items() if name not in own}
    options = validate(draft, MapFile, own, location)
    for name in (name for name in _OF_THE_MAP if name in keys):
        draft.fault((*location, name), "The map settles that for each link", "Leave it out.")
    if options.file is None or (drawing := _read(draft, location, options.file)) is None:
        return None
    ways = drawing.ways
    for name, wanted in options.where.items():
        values = dict.fromkeys(str(w.properties[name]) for w in ways if name in w.properties)
        choices = list(map(str, wanted if isinstance(wanted, list) else [wanted]))
        ways = [way for way in ways if str(way.properties.get(name)) in choices]
        if not ways:
            cure = suggest(choices[0], values) if values and choices else "Leave it out."
            draft.fault((*location, "where", name), f"No line has the {name} {wanted}", cure)
            return None
    if not ways:
        draft.fault((*location, "file"), "The map has no lines", "Draw the routes as lines.")
        return None
    sites = [point for point, in_degrees in _placed(draft).values() if in_degrees]
    if drawing.in_degrees and drawing.points and sites:
        middle = Plane.near(drawing.points, True).origin
        if all(is_swapped(middle, site) for site in sites):
            message = "The map is far from the study's nodes: coordinates are in the wrong order"
            cure = "Swap those of the map or of the nodes. GeoJSON has the longitude first."
            draft.fault((*location, "file"), message, cure)
    return _Entry(location, options, keys, drawing, ways)


def _placed(draft: Draft) -> dict[str, tuple[Point, bool]]:
    """The point of each node to which the study gives two numbers, and whether it is in degrees."""
    placed = {}
    for name, node in draft.data["nodes"].items():
        position = position_in(node) if isinstance(node, dict) else None
        if position and all(type(value) in (int, float) for value in position[0]):
            placed[name] = position
    return placed


def _read(draft: Draft, location: Location, name: str) -> Drawing | None:
    where = (*location, "file")
    is_folder = not Path(name).suffix or (draft.folder / name / "pipes.csv").exists()
    if (path := draft.find(where, f"{name}/pipes.csv" if is_folder else name)) is None:
        return None
    try:
        drawing = read_dhnx(path.parent) if path.suffix.lower() == ".csv" else read_geojson(path)
    except InputError as error:
        draft.faults += error.faults
        return None
    draft.files += drawing.files
    draft.notes += [f"{name}: {note}" for note in drawing.notes]
    return drawing


Links = dict[Location, list[tuple[dict[str, Any], Fault | None]]]
"""For each entry its links, each with where the file has it."""


class _Importer:
    """Adds the maps' nodes to the study, and makes the ``links``."""

    def __init__(self, draft: Draft, entries: list[_Entry]) -> None:
        self.draft = draft
        self.nodes: dict[str, Any] = draft.data["nodes"]
        self.in_degrees = entries[0].drawing.in_degrees
        self.places: dict[str, Place] = {}
        for entry in entries:
            self.places = entry.drawing.places | self.places
            if entry.drawing.in_degrees != self.in_degrees:
                cure = "Give all maps in degrees."
                draft.fault((*entry.location, "file"), "One map has degrees, one metres", cure)
                draft.raise_faults()
        self.points = {name: own.point for name, own in self.places.items() if own.point}
        self.points |= {name: point for name, (point, _) in _placed(draft).items()}
        taken = {*self.nodes, *self.places}
        self.fork_names = (f"fork {n}" for n in numbers(1) if f"fork {n}" not in taken)
        self.links: Links = {entry.location: [] for entry in entries}
        by_use = defaultdict(list)
        for entry in entries:
            for way in entry.ways:
                by_use[entry.use_of(way)].append((entry, way))
        for name, place in self.places.items():
            if name in self.nodes or _keys_in(place.properties, NodeSection):
                self._add_node(name, place.point, place.origin)
        for entry in entries:
            self._add_consumers(entry)
        for use, ways in by_use.items():
            self._add_links(use, ways)

    def _add_node(self, name: str, point: Point | None, origin: Fault) -> None:
        place = self.places.get(name)
        keys = _keys_in(place.properties, NodeSection) if place else {}
        keys = {k: value for k, value in keys.items() if k not in (*DEGREES, *METRES)}
        origin = place.origin if place else origin
        if name not in self.nodes:
            self.draft.imported["nodes", name] = origin
        if isinstance(node := self.nodes.setdefault(name, {}), dict):
            if point is not None and node.keys().isdisjoint((*DEGREES, *METRES)):
                keys |= dict(zip(DEGREES if self.in_degrees else METRES, point, strict=True))
            for added in keys.keys() - node.keys():
                self.draft.imported["nodes", name, added] = _within(origin, added)
            self.nodes[name] = keys | node

    def _add_consumers(self, entry: _Entry) -> None:
        """Give the nodes that have a peak in the file their loads, unless they have their own."""
        profile = entry.options.load_profile
        use = entry.use_of()
        peaks = {name: own for name, own in entry.drawing.places.items() if own.peak_kw}
        if not peaks and (profile or entry.options.consumers):
            where = (*entry.location, "load_profile" if profile else "consumers")
            cure = "Give its points a peak_kw, or its consumers a P_heat_max."
            self.draft.fault(where, "The map has no consumer with a peak", cure)
        for name, place in peaks.items():
            self._add_node(name, place.point, place.origin)
            if not isinstance(node := self.nodes[name], dict):
                continue
            for added in entry.options.consumers.keys() - node.keys():
                node[added] = self.draft.plain(entry.options.consumers[added], ())
                self.draft.imported["nodes", name, added] = Fault(
                    "", file=str(self.draft.path), key=_dotted(entry.location, "consumers", added)
                )
            peak: Any = place.peak_kw
            if isinstance(profile, str) and use not in node:
                node[use] = f"{profile} for {use} at {name}"
                self.draft.scaled[node[use]] = (*entry.location, "load_profile"), profile, peak
            elif profile:
                node.setdefault(use, profile * peak)
        if use != "electricity":
            self._note_missing_loads(entry, use)

    def _note_missing_loads(self, entry: _Entry, use: str) -> None:
        """Name the file's consumers to which neither it nor the study gives a load."""
        places = entry.drawing.places
        unloaded = [name for name in places if self.draft.get("nodes", name, use) is None]
        consumers = [n for n in unloaded if places[n].properties.get("kind") == "consumers"]
        if bare := [name for name in consumers if places[name].peak_kw is None]:
            self.draft.notes.append(
                f"{CAUTION}{entry.options.file} has no P_heat_max for {listed(bare, 3)}, so there "
                f"is no load. Give one there, or under nodes as {use}."
            )
        idle = [name for name in unloaded if places[name].peak_kw]
        if idle and entry.options.load_profile is None:
            self.draft.notes.append(
                f"{CAUTION}The peaks of {listed(idle, 3)} in {entry.options.file} are not used. To "
                f"use them, set {_dotted(entry.location, 'load_profile')} to a series or to 1; 0 "
                "ends this note."
            )

    def _add_links(self, use: str, ways: list[tuple[_Entry, Way]]) -> None:
        entries = list({entry.location: entry for entry, _ in ways}.values())
        drawn = [point for entry in entries for point in entry.drawing.points]
        plane = Plane.near(drawn or [(0, 0)], self.in_degrees)
        snap_m = max(entry.options.snap_m for entry in entries)
        junctions = Junctions([w for _, w in ways], self.points, plane, snap_m, self.fork_names)
        taps = {name: entry for entry in entries for name in self._to_connect(entry, use)}
        forks = {name: junctions.tap(name) for name in taps}
        found = [(e, way, part) for e, way in ways for part in junctions.stretches(way)]
        for name, fork in forks.items():
            if fork is not None:
                way = Way([], {}, self.places[name].origin if name in self.places else Fault(""))
                found.append((taps[name], way, Stretch(fork, name, [], 1.0)))
        for entry, way, part in found:
            for name in part.start, part.end:
                self._add_node(name, junctions.places.get(name), way.origin)
            origin = way.origin if way.path or way.properties else None
            self.links[entry.location].append((_link(entry, way, part), origin))
        ends = {name for _, _, part in found for name in (part.start, part.end)}
        self.draft.notes.append(
            f"The map gives {count(len(found), 'route')} for {use}, between {len(ends)} nodes."
        )

    def _to_connect(self, entry: _Entry, use: str) -> list[str]:
        """With ``all``, those are the nodes with coordinates that have such a load, or plant."""
        names = entry.options.connect
        if names == "all":
            placed = (name for name in self.nodes if name in self.points)
            return [n for n in placed if any(self.draft.get("nodes", n, k) for k in (use, "build"))]
        for n, name in enumerate(names):
            if name not in self.points:
                cure = f"{suggest(name, self.points)} Or give it coordinates."
                where = (*entry.location, "connect", n)
                self.draft.fault(where, f"There is no '{name}' on the map", cure)
        return [name for name in names if name in self.points]


def _keys_in(properties: dict[str, Any], section: type[Section]) -> dict[str, Any]:
    """The properties that are keys of a section. A GIS keeps a list as text with commas."""
    keys = {name: value for name, value in properties.items() if name in keys_of(section)}
    for name in "types", "build":
        if isinstance(text := keys.get(name), str) and text != "all":
            keys[name] = [part.strip() for part in text.split(",")]
    return keys


def _link(entry: _Entry, way: Way, part: Stretch) -> dict[str, Any]:
    """The keys of one link. A part of a way has its share of the length and the fixed cost."""
    link = _keys_in(way.properties, LINKS[entry.location[:-1]]) | entry.keys
    link |= {"from": part.start, "to": part.end, "via": [list(point) for point in part.via]}
    for name in "length_m", "fixed_cost":
        if type(link.get(name)) in (int, float):
            link[name] *= part.share
    return link


def _replace(draft: Draft, section: Location, links: Links) -> None:
    """Put the links in their entries' places, and keep track of where each key was written."""
    items = draft.get(*section)
    overridden = {at: text for at, text in draft.overridden.items() if within(at[:-1], section)}
    draft.overridden = {at: text for at, text in draft.overridden.items() if at not in overridden}
    expanded: list[Any] = []
    for n, item in enumerate(items):
        written = (*section, n)
        for link, origin in links.get(written, [(item, None)]):
            location = (*section, len(expanded))
            expanded.append(link)
            draft.moved[location] = written
            for at in (at for at in overridden if within(at, written)):
                draft.overridden[*location, *at[len(written) :]] = overridden[at]
            for name in link.keys() - item.keys() if origin else ():
                draft.imported[*location, name] = _within(origin, name)
    items[:] = expanded


def _within(origin: Any, name: str) -> Fault:
    """The place of one key of a feature or a row."""
    found: Fault = replace(origin, key=_dotted((origin.key,) if origin.key else (), name))
    return found


def _dotted(location: Location, *more: str) -> str:
    return ".".join(map(str, (*location, *more)))
