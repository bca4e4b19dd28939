"""Typical values for the keys of plant that a study leaves out.

The schema's own defaults are those of ideal plant, and ``defaults: ideal`` keeps them.
docs/plant.md gives the figures of each source. A section may be a salvaged one, in which any
required key is None.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..schema.demand import FleetSection
from ..schema.network import NetworkSection
from ..schema.study import StudyFile
from ..technologies.engines import CHP
from ..technologies.stores import StoreTechnology
from .draft import Default, Draft, Location
from .shapes import salvage, sections

_ONE_WAY_EFFICIENCY = Default(0.95, "REopt.jl")
_BATTERY_MIN_LEVEL = Default(0.2, "REopt.jl")
_BATTERY_C_RATE = Default(0.5, "Offgridders")
_THERMAL_LOSS_PER_HOUR = Default(0.0004, "REopt.jl")
_DIESEL_MIN_LOAD = Default(0.3, "tier_spatial_planning")
_CHP_MIN_LOAD = Default(0.25, "REopt.jl")
_LOAD_POWER_FACTOR = Default(0.95, "eDisGo")

_NO_LOAD_LITRES_PER_RATED_KW = 0.08145  # an hour
_LITRES_PER_KWH = 0.246
_CHP_TOTAL_EFFICIENCY = 0.79


def fill_typical(draft: Draft, model: type[StudyFile]) -> None:
    """Write the typical values into a study's data, wherever it leaves a key out."""
    for location, section in sections(salvage(model, draft.data)):
        given = draft.get(*location)
        if isinstance(given, dict):
            given |= _left_out(draft, location, section, given)


def at_node(draft: Draft, location: Location, model: Any, changes: dict[str, Any]) -> dict:
    """The keys of the technology that is listed at ``location``, with the node's own changes.

    The typical values are found anew, since some follow from keys that the node may change.
    """
    common = ("technologies", location[-1])
    stated = {k: v for k, v in draft.get(*common).items() if (*common, k) not in draft.defaults}
    stated |= changes
    typical = _left_out(draft, location, salvage(model, stated), stated)
    for key in typical:
        if draft.defaults[(*location, key)] == draft.defaults.get((*common, key)):
            del draft.defaults[(*location, key)]  # it is listed under the technology
    return stated | typical


def typical_notes(draft: Draft) -> Iterator[str]:
    """One note for each section that has taken typical values."""
    taken = defaultdict(list)
    for (*section, key), default in draft.defaults.items():
        taken[".".join(map(str, section))].append(f"{key} {default.value:.4g}")
    for name, keys in taken.items():
        yield f"Typical values for {name}: {', '.join(keys)}."


def _left_out(draft: Draft, location: Location, section: Any, given: dict) -> dict[str, float]:
    """The typical values that a section takes. The draft keeps a record of them."""
    if draft.get("defaults") == "ideal":
        return {}
    typical = _typical(section, reserve=draft.get("reserve") is not None)
    taken = {key: default for key, default in typical.items() if key not in given}
    draft.defaults |= {(*location, key): default for key, default in taken.items()}
    return {key: default.value for key, default in taken.items()}


def _typical(section: Any, reserve: bool) -> dict[str, Default]:
    """The typical values for a section of the study, by key."""
    if isinstance(section, StoreTechnology) and section.use == "electricity":
        return _battery(section)
    if isinstance(section, StoreTechnology) and section.use in ("heat", "cooling"):
        return {"loss_per_hour": _THERMAL_LOSS_PER_HOUR}
    if isinstance(section, CHP):
        return _diesel_set(section) if section.type == "diesel" else _chp(section, reserve)
    if isinstance(section, FleetSection):
        return {"efficiency": _ONE_WAY_EFFICIENCY}
    if isinstance(section, NetworkSection) and section.power_factor is None:
        return {"load_power_factor": _LOAD_POWER_FACTOR}
    return {}


def _battery(store: StoreTechnology) -> dict[str, Default]:
    typical = dict.fromkeys(("charge_efficiency", "discharge_efficiency"), _ONE_WAY_EFFICIENCY)
    if store.max_level > _BATTERY_MIN_LEVEL.value:
        typical["min_level"] = _BATTERY_MIN_LEVEL
    if store.cost_per_kw is None:  # else the design chooses the power
        typical["c_rate"] = _BATTERY_C_RATE
    return typical


def _diesel_set(engine: CHP) -> dict[str, Default]:
    """The usual fuel curve, scaled to the set's own efficiency at full load."""
    typical = {"min_load": _DIESEL_MIN_LOAD}
    stated = "min_load" in engine.model_fields_set
    load = engine.min_load if stated else _DIESEL_MIN_LOAD.value
    if engine.efficiency and 0 < load < 1:
        at_full_load = _NO_LOAD_LITRES_PER_RATED_KW + _LITRES_PER_KWH
        at_min_load = _NO_LOAD_LITRES_PER_RATED_KW / load + _LITRES_PER_KWH
        efficiency = engine.efficiency * at_full_load / at_min_load
        typical["min_load_efficiency"] = Default(efficiency, "OnSSET")
    return typical


def _chp(engine: CHP, reserve: bool) -> dict[str, Default]:
    """A CHP's typical values.

    With a spinning ``reserve`` it gets a minimum load, or units that stand still would hold that.
    """
    typical = {"min_load": _CHP_MIN_LOAD} if reserve else {}
    if engine.efficiency and engine.efficiency < _CHP_TOTAL_EFFICIENCY:
        heat = _CHP_TOTAL_EFFICIENCY - engine.efficiency
        typical["heat_to_power"] = Default(heat / engine.efficiency, "REopt.jl")
    return typical
