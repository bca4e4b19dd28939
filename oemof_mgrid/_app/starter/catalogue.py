"""The plant that a first study offers, at the prices of the site's size."""

from string import Template
from typing import Any

from ..._document import Document
from ..study import library
from .files import packaged

_TYPICAL = {
    "battery": library.BATTERY,
    "engine": {key: each for key, each in library.CHP_UNIT.items() if key != "min_load"},
    "heat_pump": library.HEAT_PUMP,
}


def catalogue_for(peak_kw: int) -> dict[str, dict[str, Any]]:
    """The keys of each technology, by its name."""
    listed = Document("catalogue.yaml", text=packaged("catalogue.yaml")).data
    found = {name: _of_class(keys, peak_kw) for name, keys in listed.items()}
    for name, typical in _TYPICAL.items():
        keys = found[name]
        keys |= {key: each.value for key, each in typical.items() if key not in keys}
        keys["source"] = keys.pop("source")
    found["pv"]["max_kw"] = 2 * peak_kw
    found["battery"]["max_kwh"] = 4 * peak_kw
    return found


def _of_class(keys: dict[str, Any], peak_kw: int) -> dict[str, Any]:
    """A technology's keys, with the prices of the size class that fits the site's peak."""
    if "classes" not in keys:
        return keys
    kw = peak_kw * keys.pop("share_of_peak")
    low = 0
    for own in keys.pop("classes"):
        if (high := own.pop("up_to_kw", None)) is None or kw <= high:
            break
        low = high
    sizes = f"over {low:,} kW" if high is None else f"{low:,} to {high:,} kW"
    keys["source"] = Template(keys["source"]).substitute(sizes=sizes)
    return {"type": keys["type"]} | own | keys
