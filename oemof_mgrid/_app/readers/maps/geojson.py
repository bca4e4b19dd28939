"""The named points and the lines of a GeoJSON file."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...._document import Document
from ...._errors import Fault, InputError
from ...._geometry import Point, range_fault
from ..faults import count
from .drawing import Drawing, Place, Way

_WGS84 = "CRS84", "4326", "4258"
_PEAK_KEYS = "peak_kw", "P_heat_max"


def read_geojson(path: Path) -> Drawing:
    """Read a feature collection. The outline of a named building counts as its middle."""
    data = Document(path, "map").data
    features = data.get("features") if isinstance(data, dict) else None
    if not isinstance(features, list):
        cure = "Save the layer as GeoJSON, or name the folder of a DHNx network."
        raise InputError(Fault("It is no GeoJSON feature collection", cure, str(path)))
    in_degrees = data.get("unit") != "m"
    if data.get("crs") and not any(name in str(data["crs"]) for name in _WGS84):
        cure = "Save it in WGS 84 (EPSG:4326)."
        raise InputError(Fault("Its coordinates are no degrees", cure, str(path), key="crs"))
    drawing = Drawing({}, [], in_degrees, [path])
    unused: Counter[str] = Counter()
    for n, feature in enumerate(features):
        origin = Fault("", file=str(path), key=f"features.{n}")
        try:
            if kind := _add(drawing, feature, origin):
                unused[kind] += 1
        except InputError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError):
            message = "It is no feature with a geometry of [longitude, latitude] pairs"
            raise InputError(replace(origin, message=message, cure="Save it again.")) from None
    drawing.notes.extend(f"Left out: {count(n, kind)}." for kind, n in unused.items())
    return drawing


def _add(drawing: Drawing, feature: Any, origin: Fault) -> str | None:
    """Add a feature to the drawing. Return what kind it is, if it is of no use."""
    given = feature.get("properties") or {}
    properties = {key: value for key, value in given.items() if value not in (None, "")}
    if feature["geometry"] is None:
        return "empty feature"
    kind = feature["geometry"]["type"]
    single = kind.removeprefix("Multi")
    if single not in ("Point", "LineString", "Polygon"):
        return "geometry collection"
    parts = feature["geometry"]["coordinates"]
    parts = [parts] if kind == single else parts

    def points(pairs: Any) -> list[Point]:
        return [_point(pair, drawing.in_degrees, origin) for pair in pairs]

    if single == "LineString":
        if len(parts) > 1:  # what holds for the whole does not hold for a part
            properties = {k: v for k, v in properties.items() if k not in ("from", "to")}
            if {"length_m", "fixed_cost"} & properties.keys():
                message = "A line of several parts cannot have one length_m or fixed_cost"
                raise InputError(replace(origin, message=message, cure="Split it into its parts."))
        if min(map(len, parts)) < 2:
            raise ValueError(kind)
        drawing.ways.extend(Way(points(part), properties, origin) for part in parts)
        return None
    if (name := properties.get("name")) is None:
        return f"unnamed {single.lower()}"
    if str(name) in drawing.places:
        message = f"Another feature is named '{name}', too"
        raise InputError(replace(origin, message=message, cure="Rename one."))
    xs, ys = zip(*points(parts if single == "Point" else parts[0][0]), strict=True)
    middle = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    peak = next((properties[key] for key in _PEAK_KEYS if key in properties), None)
    if peak is not None and not (type(peak) in (int, float) and 0 <= peak < 1e12):
        message = f"Its peak of {peak!r} is no number of kW"
        raise InputError(replace(origin, message=message, cure="Give a number of 0 or more."))
    drawing.places[str(name)] = Place(middle, properties, origin, peak)
    return None


def _point(pair: Any, in_degrees: bool, origin: Fault) -> Point:
    """A position, without any height."""
    x, y = pair[:2]
    if not (abs(x) < 1e9 and abs(y) < 1e9):
        raise ValueError(pair)
    if in_degrees and (fault := range_fault((x, y))):
        cure = f"{fault[1]} GeoJSON has the longitude first."
        key = f"{origin.key}.geometry.coordinates"
        raise InputError(replace(origin, message=fault[0], cure=cure, key=key))
    return float(x), float(y)
