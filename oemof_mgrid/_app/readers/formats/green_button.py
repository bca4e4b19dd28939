"""Green Button XML (NAESB ESPI): an Atom feed of reading types and blocks of interval readings."""

import re
from calendar import monthrange, timegm, weekday
from dataclasses import dataclass, field, replace
from typing import Any
from xml.parsers import expat

import numpy as np

from ...._types import Array
from ..channels import Channel, Recording, Stamps
from ..faults import quoted
from ..reading import Reading
from ..tables.files import MAX_ROWS, SPLIT
from ..tables.names import direction, unit_named

MAX_DEPTH = 100
_UNITS = {"72": "Wh", "38": "W", "73": "kvarh", "71": "kvah", "169": "therms", "42": "m3"}
_DIRECTIONS = {"1": "import", "19": "export", "4": "net"}
_SERVICES = {"1": "gas", "2": "water", "4": "heat"}
_COMMODITIES = {"7": "gas", "9": "water", "10": "steam", "12": "heat", "13": "cooling"}
_DIALS = ("1", "2", "3", "9")
"""The kinds of ``accumulationBehaviour`` that count on from reading to reading."""
_OF_A_BLOCK = ("uom", "powerOfTenMultiplier", "unitOfMeasure", "secondsPerInterval", "serviceType")
_READING = re.compile(r"\s*\d+\s+\d*\s+(-?\d+\.?\d*)?\s*")
_KINDS = ("UsagePoint", "ReadingType", "MeterReading", "IntervalBlock", "LocalTimeParameters")
_Row = tuple[str, str, str, int]


@dataclass(eq=False)
class _Entry:
    kind: str = ""
    links: list[tuple[str, str]] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[_Row] = field(default_factory=list)

    def hrefs(self, relation: str) -> list[str]:
        return [href for rel, href in self.links if rel == relation]

    def parent(self, known: dict[str, "_Entry"], default: "_Entry") -> "_Entry":
        """The entry that links to the list which this one is in."""
        up = self.hrefs("up") + [href.rpartition("/")[0] for href in self.hrefs("self")]
        return next((known[href] for href in up if href in known), default)


class _Feed:
    """Collects the entries in one pass, without building a tree."""

    def __init__(self, reading: Reading) -> None:
        self.refuse = reading.refuse
        self.depth = 0
        self.total = 0
        self.entries = [_Entry()]
        self.text: list[str] = []
        self.reading: dict[str, str] | None = None
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.StartDoctypeDeclHandler = self.doctype

    def doctype(self, *_: object) -> None:
        message = "The XML has a DOCTYPE, which can define entities and is not accepted"
        raise self.refuse(message, "Remove it.", self.parser.CurrentLineNumber)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle an opening tag: begin an entry or a reading, or note a link."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            message = f"The XML is nested deeper than the limit of {MAX_DEPTH}"
            raise self.refuse(message, "Export it again.", self.parser.CurrentLineNumber)
        self.text.clear()
        tag = tag.rpartition(":")[2]
        if tag == "IntervalReading":
            self.reading = {}
        elif self.reading is not None:
            return
        elif tag == "entry":
            self.entries.append(_Entry())
        elif tag == "link":
            self.entries[-1].links.append((attributes.get("rel", ""), attributes.get("href", "")))
        elif tag in _KINDS:
            if (last := self.entries[-1]).kind:
                self.entries.append(_Entry(links=last.links if last.kind == tag else []))
            self.entries[-1].kind = tag

    def end(self, tag: str) -> None:
        """Handle a closing tag: keep its text, or finish a reading."""
        self.depth -= 1
        tag = tag.rpartition(":")[2]
        read = self.reading
        if read is None:
            self.entries[-1].fields.setdefault(tag, "".join(self.text).strip())
        elif tag != "IntervalReading":
            read[tag] = "".join(self.text)
        else:
            start, length, value = (read.get(n, "") for n in ("start", "duration", "value"))
            self.entries[-1].readings.append((start, length, value, self.parser.CurrentLineNumber))
            self.reading = None
            self.total += 1
            if self.total > MAX_ROWS:
                raise self.refuse(f"More than the limit of {MAX_ROWS:,} readings", SPLIT)


def read_green_button(text: str, reading: Reading) -> Recording:
    """One channel for each meter reading in the feed, named by its direction or its commodity."""
    feed = _Feed(reading)
    try:
        feed.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        message = f"The XML is damaged: {expat.ErrorString(error.code)}"
        raise reading.refuse(message, "Download it again.", error.lineno) from None
    latest = {kind: next((e for e in feed.entries if e.kind == kind), _Entry()) for kind in _KINDS}
    if not feed.total or not any(e.fields.keys() & {"uom", "unitOfMeasure"} for e in feed.entries):
        message = "This is not Green Button XML: it has no IntervalReading with a unit"
        raise reading.refuse(message, "Download interval data, or save the table as CSV or .xlsx.")
    types = {href: e for e in feed.entries if e.kind == "ReadingType" for href in e.hrefs("self")}
    lists = {href: e for e in feed.entries if e.kind in _KINDS for href in e.hrefs("related")}
    streams: dict[tuple[Any, ...], list[_Row]] = {}
    for entry in feed.entries:
        latest[entry.kind] = entry
        if entry.readings:  # where links are lacking, a block belongs to what came last
            owner = entry.parent(lists, _Entry())
            linked = (types[href] for href in owner.hrefs("related") if href in types)
            kind = next(linked, latest["ReadingType"])
            point = owner.parent(lists, latest["UsagePoint"])
            own = tuple((name, entry.fields[name]) for name in _OF_A_BLOCK if name in entry.fields)
            key = point, kind, latest["LocalTimeParameters"], own, owner if owner.kind else kind
            streams.setdefault(key, []).extend(entry.readings)
    channels = [
        _channel(point, kind.fields | dict(own), local.fields, rows, reading)
        for (point, kind, local, own, _), rows in streams.items()
    ]
    used = {(c.name, c.meter) for c in channels if c.readings != "cumulative"}
    for n, channel in enumerate(channels):  # a dial counts only where nothing else gives the use
        if channel.readings == "cumulative" and (channel.name, channel.meter) in used:
            channels[n] = replace(channel, name=f"{channel.name} dial", direction="other")
    return Recording(reading, channels)


def _channel(
    point: _Entry, facts: dict[str, str], local: dict[str, str], rows: list[_Row], reading: Reading
) -> Channel:
    """Make a channel of one stream's readings, with its unit, direction and clock."""
    starts, lengths, cells, lines = zip(*rows, strict=True)
    usual = facts.get("secondsPerInterval") or facts.get("intervalLength") or "0"
    try:
        power = int(facts.get("powerOfTenMultiplier") or 0)
        start = np.array(starts, np.int64)
        length = np.array([cell or usual for cell in lengths], np.int64)
        values = np.array([cell.strip() or "nan" for cell in cells], float) * 10.0**power
        sound = (start > 0) & (start < 7e9) & (length >= 0) & (length < 4e7) & ~np.isinf(values)
        offset = _offsets(start, local) if sound.all() else None
    except (ValueError, OverflowError):
        sound = np.array([bool(_READING.fullmatch(" ".join(row[:3]))) for row in rows])
        offset = None
    if offset is None and sound.all():
        message = "The feed's multiplier or local time parameters are not valid"
        raise reading.refuse(message, "Download it again.")
    if offset is None:
        row = rows[sound.argmin()]
        message = f"The start, duration or value is not valid: {quoted(' '.join(row[:3]))}"
        raise reading.refuse(message, "Download the file again.", row[3])
    code = facts.get("flowDirection") or "0"
    commodity = facts.get("commodity") or "0"
    titled = "export" if direction(facts.get("title", ""), "Wh") == "export" else "import"
    flow = _DIRECTIONS.get(code, titled if code == "0" else "other")
    unit = _UNITS.get(facts.get("uom", ""), f"code {facts.get('uom')}")
    if stated := facts.get("unitOfMeasure"):
        unit = unit_named(stated) or stated
    name = flow if unit in ("Wh", "kWh", "MWh") else f"{flow} {unit}"
    if (service := point.fields.get("kind") or "0") != "0" or commodity not in ("0", "1", "2"):
        name = _COMMODITIES.get(commodity) or _SERVICES.get(service, "other commodity")
    elif "elec" not in (service := facts.get("serviceType", "electric").lower()):
        name = service
    # Some feeds call the use of each interval a dial, so its values have to rise as well.
    rises = np.diff(values[start.argsort()])
    counts_on = not rises.size or (rises.any() and (rises < 0).mean() < 0.05)
    behaviour = facts.get("accumulationBehaviour")
    readings = "cumulative" if behaviour in _DIALS and counts_on else None
    readings = "interval" if behaviour == "4" else readings
    electric = name in _DIRECTIONS.values() and (readings == "cumulative" or length.min() <= 3600)
    way = {"net": None}.get(name, name) if electric else "other"
    keep = ~np.isnan(values)
    timed = readings != "cumulative" and (length == 0).sum() < min(len(length), 100)
    for row in np.flatnonzero(keep & (length == 0) & timed).tolist():
        keep[row] = _give_duration(row, start, length, values)
        reading.note("A reading of no duration fills the free step at it, or joins the one there.")
    stamps = Stamps(start + offset, np.array(lines), offset, "start", length if timed else None)
    whose = "".join(point.hrefs("self")), ""
    return Channel(name, stamps, values.copy, unit, way, whose, readings=readings).take(keep)


def _give_duration(row: int, start: Array, length: Array, values: Array) -> bool:
    """Place a reading of no duration, as feeds have at a clock change. False if it is merged."""
    step = int(np.median(length[length > 0]))
    times = start[row] + np.array([[0], [-step], [step]])
    covering = (start < times + step) & (times < start + length) & (length > 0)
    free = ~covering.any(axis=1) & (times[:, 0] >= start.min()) & (times[:, 0] <= start.max())
    if free.any() and values[row]:
        start[row] = times[free.argmax(), 0]
        length[row] = step
        return True
    values[covering[0].argmax()] += values[row]
    return False


def _offsets(instants: Array, local: dict[str, str]) -> Array:
    """The site's offset from UTC at each instant, by the feed's own daylight-saving rules."""
    standard = int(local.get("tzOffset") or 0)
    extra = int(local.get("dstOffset") or 0)
    if abs(standard) > 15 * 3600 or abs(extra) > 7200:
        raise ValueError
    rules = [int(local.get(name) or "FFFFFFFF", 16) for name in ("dstStartRule", "dstEndRule")]
    if 0xFFFFFFFF in rules or 0 in rules or not extra:
        return np.full(len(instants), standard)
    clock = instants + standard
    years, which = np.unique(clock.astype("M8[s]").astype("M8[Y]"), return_inverse=True)
    changes = np.array([[_rule_time(rule, y.year) for y in years.tolist()] for rule in rules])
    begin, end = changes[:, which]
    after = clock >= begin
    before = clock < end - extra
    return standard + extra * np.where(begin < end, after & before, after | before)


def _rule_time(rule: int, year: int) -> int:
    """The clock time at which a daylight-saving rule applies in a year.

    ESPI packs month, operator, day of month, weekday, hour and second into 32 bits.
    """
    month = rule >> 28
    operator = rule >> 25 & 7
    day = rule >> 20 & 31
    if operator == 7:  # the last such weekday of the month
        day = monthrange(year, month)[1] - 6
    elif operator > 1:  # the first to the fifth
        day = 7 * (operator - 2) + 1
    if operator:  # that weekday, on or after the day
        day += ((rule >> 17 & 7) - 1 - weekday(year, month, day)) % 7
    return timegm((year, month, day, rule >> 12 & 31, 0, rule & 4095))
