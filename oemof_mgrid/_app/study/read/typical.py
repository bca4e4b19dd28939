"""Typical values for the keys of plant that a study leaves out.

The schema's own defaults are those of ideal plant, and ``defaults: ideal`` keeps them.
A section may be a salvaged one, in which any required key is None.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from .. import library
from ..library import Default
from ..schema.demand import FleetSection
from ..schema.fuels import Fuel
from ..schema.network import NetworkSection
from ..schema.study import StudyFile
from ..technologies.converters import HeatPump
from ..technologies.engines import CHP
from ..technologies.heat import HotWaterTank
from ..technologies.stores import HeatStorage, StoreTechnology
from .draft import Draft, Location
from .shapes import salvage, sections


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
        taken[".".join(map(str, section))].append(f"{key} {default.text}")
    for name, keys in taken.items():
        yield f"Typical values for {name}: {', '.join(keys)}."


def _left_out(draft: Draft, location: Location, section: Any, given: dict) -> dict[str, Any]:
    """The typical values that a section takes. The draft keeps a record of them."""
    if draft.get("defaults") == "ideal":
        return {}
    typical = _typical(section, draft)
    taken = {key: default for key, default in typical.items() if key not in given}
    draft.defaults |= {(*location, key): default for key, default in taken.items()}
    return {key: default.value for key, default in taken.items()}


def _typical(section: Any, draft: Draft) -> dict[str, Default]:
    """The typical values for a section of the study, by key."""
    if isinstance(section, StoreTechnology) and section.use == "electricity":
        return _battery(section)
    if isinstance(section, HeatStorage | HotWaterTank):
        return library.THERMAL_STORE
    if isinstance(section, StoreTechnology) and section.use in ("heat", "cooling"):
        return library.THERMAL_STORE
    if isinstance(section, CHP):
        typical = _diesel_set(section) if section.type == "diesel" else _chp(section, draft)
        if section.standby or draft.get("grid") is None:  # no trip could raise a bill
            del typical["trips_per_year"]
        return typical
    if isinstance(section, HeatPump) and section.temperature is not None:
        return library.HEAT_PUMP if section.cop_at is not None else {}
    if isinstance(section, FleetSection):
        return library.FLEET
    if isinstance(section, NetworkSection) and section.power_factor is None:
        return library.NETWORK
    return {}


def _battery(store: StoreTechnology) -> dict[str, Default]:
    typical = dict(library.BATTERY)
    if store.max_level <= typical["min_level"].value:
        del typical["min_level"]
    if store.cost_per_kw is not None:  # the design chooses the power
        del typical["c_rate"]
    return typical


def _diesel_set(engine: CHP) -> dict[str, Default]:
    typical = dict(library.DIESEL_SET)
    stated = "min_load" in engine.model_fields_set
    load = engine.min_load if stated else typical["min_load"].value
    if engine.fuel_curve and min(engine.fuel_curve):  # it begins at the least load
        del typical["min_load"]
    if engine.efficiency and not engine.fuel_curve and 0 < load < 1:
        typical["min_load_efficiency"] = library.diesel_efficiency(engine.efficiency, load)
    return typical


def _chp(engine: CHP, draft: Draft) -> dict[str, Default]:
    """A CHP's typical values.

    With a spinning ``reserve`` it gets a minimum load, or units that stand still would hold that.
    """
    typical = dict(library.CHP_UNIT)
    is_switched = draft.get("reserve") is not None
    if engine.fuel_curve:
        is_switched = not min(engine.fuel_curve)
    if not is_switched:
        del typical["min_load"]
    efficiency = engine.efficiency or max(curve_efficiencies(engine, draft), default=0)
    return typical | library.recovered_heat(efficiency) if efficiency else typical


def curve_efficiencies(engine: CHP, draft: Draft) -> list[float]:
    """An engine's efficiency at each load of its fuel curve; none unless all is known for that."""
    points = engine.fuel_curve or {}
    if not engine.unit_kw or not all(burnt for load, burnt in points.items() if load):
        return []
    kwh = 1.0
    if (fuel := draft.get("fuels", engine.fuel)) is not None:
        try:
            kwh /= Fuel.model_validate(fuel).units_per_kwh
        except ValidationError:
            return []
    return [load * engine.unit_kw / (points[load] * kwh) for load in sorted(points) if load]
