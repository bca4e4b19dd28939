"""Whether a study's heat and cooling networks and its levels of heat can work.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from collections.abc import Iterator
from typing import Any

from ...._calendar import Calendar
from ...._errors import CAUTION, suggest
from ....components.graph import graph_of
from ....components.heat.conditions import GROUND_C, LEVEL_C, WATER_C, temperature_faults
from ....components.heat.pipe_types import STANDARD
from ....components.heat.shortages import overloaded
from ....model.program import Program
from ...readers.sources import Role
from ..builder import Builder
from ..heat import TEMPERATURES
from ..schema.heat import NETWORK_OF, HeatingCurve
from ..schema.network import link_names
from ..site import celsius
from ..technologies.base import Heater
from ..technologies.converters import AbsorptionChiller, HeatPump
from ..technologies.engines import CHP
from .draft import Draft, Location
from .references import Offers, place_of, refer


def _sections(spec: Any) -> Iterator[tuple[str, str, Any]]:
    """The use, the key and the section of each network that the study has."""
    for use, name in NETWORK_OF.items():
        if (section := getattr(spec, name)) is not None:
            yield use, name, section


def temperature_uses(location: Location, given: Any) -> Iterator[tuple[Location, Any, Role]]:
    """The series that a temperature of water names."""
    if isinstance(given, HeatingCurve):
        yield (*location, "temperature"), given.temperature, "temperature"
    else:
        yield location, given, "factor"


def network_uses(spec: Any) -> Iterator[tuple[Location, Any, Role]]:
    """Every key of a network or a level of heat that may name a series, with its value."""
    for level, given in spec.heat_levels.items():
        yield from temperature_uses(("heat_levels", level), given)
    for _, name, section in _sections(spec):
        yield (name, "ground_c"), section.ground_c, "temperature"
        for key in "supply_c", "return_c", "consumer_c":
            yield from temperature_uses((name, key), getattr(section, key))


def check_heat_networks(draft: Draft, spec: Any) -> None:
    """Check that pipes, sizes and nodes name each other rightly."""
    routes = {n: pipe for n, pipe in enumerate(spec.pipes) if getattr(pipe, "is_route", False)}
    for n, pipe in routes.items():
        if pipe.use not in NETWORK_OF:
            cure = "Give capacity_kw in place of type and types."
            draft.fault(("pipes", n, "use"), "Only heat and cooling go by sizes of pipe", cure)
        elif (section := getattr(spec, NETWORK_OF[pipe.use])) is not None:
            _check_sizes(draft, ("pipes", n), pipe, section)
        elif draft.sound(NETWORK_OF[pipe.use]):
            cure = f"Add {NETWORK_OF[pipe.use]}, with supply_c and return_c."
            draft.fault(("pipes", n), "A size of pipe needs its water's temperatures", cure)
    for use, name, section in _sections(spec):
        ends = {end for p in routes.values() if p.use == use for end in (p.start, p.end)}
        refer(draft, (name, "pump_at"), section.pump_at, "node", spec.nodes or {})
        for n, node in enumerate(section.fed_at or ()):
            known = refer(draft, (name, "fed_at", n), node, "node", spec.nodes or {})
            if known and ends and node not in ends and None not in spec.pipes:
                cure = "Lay a pipe with types to it, or leave it out."
                draft.fault((name, "fed_at", n), f"No pipe of the network ends at '{node}'", cure)
        for size, offer in section.pipe_offers.items():
            shape = None if offer is None else (offer.inner_diameter_mm, offer.loss_w_per_m_k)
            if shape and None in shape and size not in STANDARD:
                cure = f"{suggest(size, STANDARD)} Or give inner_diameter_mm and loss_w_per_m_k."
                draft.fault((name, "pipe_offers", size), "It is no built-in size", cure)


def _check_sizes(draft: Draft, location: Location, pipe: Any, section: Any) -> None:
    where = f"{NETWORK_OF[pipe.use]}.pipe_offers"
    if not draft.sound(*where.split(".")):
        return
    offers = section.pipe_offers
    if pipe.type is not None and pipe.type not in offers | STANDARD:
        cure = f"{suggest(pipe.type, offers | STANDARD)} Or define it under {where}."
        draft.fault((*location, "type"), f"There is no size '{pipe.type}'", cure)
    for n, size in enumerate(pipe.types):
        if size and getattr(offers.get(size), "cost_per_m", None) is None:
            cure = f"Give it a cost_per_m and a lifetime under {where}."
            if size not in offers | STANDARD:
                cure = f"{suggest(size, offers | STANDARD)} Or define it under {where}."
            if draft.sound(*where.split("."), size, "cost_per_m"):
                draft.fault((*location, "types", n), f"'{size}' is not on offer", cure)


def check_levels(draft: Draft, spec: Any, offers: Offers) -> None:
    """Check the levels of heat, and the plant that names them."""
    for use in spec.heat_levels.keys() & {"electricity", "cooling"}:
        draft.fault(("heat_levels", use), f"{use.capitalize()} is no level of heat", "Rename it.")
    if spec.heat_network is not None and "heat" in spec.heat_levels:
        message = "The level 'heat' has the temperature of heat_network.supply_c"
        draft.fault(("heat_levels", "heat"), message, "Leave it out.")
    if not (draft.sound("heat_levels") and draft.sound("heat_network", "supply_c")):
        return
    unknown = [k for k, own in spec.levels.items() if own is None and draft.sound("heat_levels", k)]
    for (node, name), offer in offers.items():
        keys = ["level"] * isinstance(offer, Heater | AbsorptionChiller | CHP)
        keys += ["draws_on"] * (isinstance(offer, HeatPump) and offer.draws_on is not None)
        for key in keys:
            level = getattr(offer, key)
            where = place_of(draft, node, name, key)
            if level not in spec.levels:
                cure = f"{suggest(level, spec.levels)} Or add it to heat_levels."
                draft.fault(where, f"There is no level of heat '{level}'", cure)
            elif level in unknown and getattr(offer, "needs_celsius", False):
                cure = "Give it one, as in heat_levels: {heat: 70}, or add a heat_network."
                draft.fault(where, f"It needs the temperature of '{level}'", cure)
    if spec.heat_levels and "heat" in unknown:
        draft.notes.append("The level 'heat' has no temperature, so it serves no other level.")


def check_range(draft: Draft, location: Location, degrees: Any, limits: tuple[int, int]) -> None:
    """Report a series of temperatures that leaves its limits."""
    if (odd := degrees[(degrees < limits[0]) | (degrees > limits[1])]).size:
        cure = f"Give degrees Celsius from {limits[0]} to {limits[1]}."
        draft.fault(location, f"Its series reaches {odd[0]:g}", cure)


def check_temperatures(draft: Draft, spec: Any, offers: Offers, calendar: Calendar) -> None:
    """Check the temperatures of the levels and the networks in every step."""
    for level, own in spec.heat_levels.items():
        check_range(draft, ("heat_levels", level), celsius(calendar, own), LEVEL_C)
    for (_, name), offer in offers.items():
        if isinstance(offer, AbsorptionChiller) and spec.levels[offer.level] is not None:
            hottest = celsius(calendar, spec.levels[offer.level]).max()
            if hottest < offer.min_c:
                draft.notes.append(
                    f"{CAUTION}'{name}' cannot run: it needs {offer.min_c:g} °C (min_c), and "
                    f"'{offer.level}' is at most {hottest:g} °C. Give it a hotter level."
                )
    for use, name, section in _sections(spec):
        given = {key: getattr(section, key) for key in TEMPERATURES}
        found = {key: celsius(calendar, own) for key, own in given.items() if own is not None}
        for key, degrees in found.items():
            check_range(draft, (name, key), degrees, GROUND_C if key == "ground_c" else WATER_C)
        water = found["supply_c"], found["return_c"], found.get("consumer_c")
        for key, message, cure in temperature_faults(*water, cooling=use == "cooling"):
            draft.fault((name, key), message, cure)


def check_routes(draft: Draft, built: Builder) -> None:
    """Report loads that no pipe on offer can carry, and say how each network is fed."""
    spec = built.spec
    numbers = {label: n for n, label in enumerate(link_names("pipe", spec.pipes))}
    program = Program(graph_of(built.es))
    for name in (name for _, name, _ in _sections(spec) if name in built.es.node):
        network = built.es.node[name]
        for route, message, cure in overloaded(program, network):
            key = "types" if route.types else "type"
            draft.fault(("pipes", numbers[str(route)], key), message, cure)
        if network.electricity is None:
            draft.notes.append(f"The site has no electricity, so the pumps of {name} draw none.")
