"""The carriers that a study declares: their names, the keys that name them, and their supply.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from collections.abc import Collection, Iterator
from typing import Any

from oemof import solph

from ...._errors import CAUTION, suggest
from ...._types import Node
from ..builder import Builder, load_label
from ..schema.names import USES
from ..schema.study import NodeSection
from ..technologies.converters import Converter
from ..technologies.stores import CarrierStorage
from .draft import Draft, Location
from .references import Offers, place_of
from .shapes import keys_of

_MOST_FROM_FUEL = 1.11  # kWh for each kWh of its lower heating value


def declared(draft: Draft, report: bool = False) -> tuple[str, ...]:
    """The usable names of carriers and levels. With ``report``, tell the draft of the others."""
    given = draft.get("carriers")
    fuels = draft.get("fuels")
    listed = enumerate(given if isinstance(given, list) else [given])
    usable = ((n, name) for n, name in listed if type(name) in (str, int) and name not in USES)
    names: dict[str, Location] = {str(name): ("carriers", n) for n, name in usable}
    if isinstance(levels := draft.get("heat_levels"), dict):
        names |= {name: ("heat_levels", name) for name in levels if name not in USES}
    labels = {f"{name}{end}" for name in (*USES, *names) for end in ("_load", "_unserved")}
    clashes = {}
    for name in names:
        if name in keys_of(NodeSection):
            clashes[name] = f"'{name}' is a key of nodes, so it cannot name a load", "Rename it."
        elif name in labels:
            clashes[name] = f"'{name}' labels a load in the results", "Rename it."
        elif isinstance(fuels, dict) and name in fuels:
            cure = "Rename the fuel. To buy the carrier, too, add a converter from that fuel."
            clashes[name] = f"'{name}' is both a carrier and a fuel", cure
    if report:
        for name, (message, cure) in clashes.items():
            draft.fault(names[name], message, cure)
    return tuple(name for name in names if name and name not in keys_of(NodeSection))


def refer(draft: Draft, location: Location, name: Any, known: Collection[str]) -> None:
    """Report a name that is not among the known carriers."""
    if isinstance(name, str) and name not in known and draft.sound("carriers"):
        cure = suggest(name, known)
        if cure.startswith("Choose"):
            cure += f" Or declare it: carriers: [{name}]."
        draft.fault(location, f"There is no carrier '{name}'", cure, spoils=True)


def check_carriers(draft: Draft, spec: Any, offers: Offers) -> None:
    """Check every key that names a carrier, but for those of ``resilience``."""
    known = spec.all_carriers
    holders = [((), spec), *((("nodes", name), own) for name, own in (spec.nodes or {}).items())]
    for location, holder in holders:
        prices = getattr(holder, "curtailment_cost", None)
        for name in prices if isinstance(prices, dict) else ():
            refer(draft, (*location, "curtailment_cost", name), name, known)
    for n, pipe in enumerate(spec.pipes):
        if (use := getattr(pipe, "use", None)) == "electricity":
            cure = "Join the nodes under network.lines."
            draft.fault(("pipes", n, "use"), "A pipe cannot carry electricity", cure)
        else:
            refer(draft, ("pipes", n, "use"), use, [c for c in known if c != "electricity"])
    everywhere = {("", name): kind for name, kind in spec.technologies.items()}
    for (node, name), offer in (everywhere | offers).items():
        if isinstance(offer, CarrierStorage):
            refer(draft, place_of(draft, node, name, "carrier"), offer.carrier, known)
        elif isinstance(offer, Converter):
            _check_converter(draft, spec, node, name, offer)


def _check_converter(draft: Draft, spec: Any, node: str, name: str, offer: Converter) -> None:
    """Check a converter's input and outputs, and caution if it gains energy."""
    drawn, made = (place_of(draft, node, name, key) for key in ("input", "outputs"))
    if offer.input in USES and offer.input in spec.fuels:
        draft.fault(drawn, f"'{offer.input}' is both a carrier and a fuel", "Rename the fuel.")
    elif draft.sound("fuels"):
        refer(draft, drawn, offer.input, [*spec.all_carriers, *spec.fuels])
    outputs = offer.outputs or {}
    for carrier in outputs:
        if carrier in spec.fuels and carrier not in spec.all_carriers:
            cure = "Make a carrier of another name, and declare that under carriers."
            draft.fault((*made, carrier), f"'{carrier}' is a fuel, which is only bought", cure)
        else:
            refer(draft, (*made, carrier), carrier, spec.all_carriers)
    gained = sum(kwh or 0 for use, kwh in outputs.items() if use not in (*spec.levels, "cooling"))
    if gained > (_MOST_FROM_FUEL if offer.input in spec.fuels else 1) + 1e-9:
        draft.notes.append(
            f"{CAUTION}'{name}' gives more energy than it draws, as only a heat pump can."
        )


def check_supply(draft: Draft, built: Builder) -> None:
    """Report loads and plant that need a declared carrier which nothing supplies."""
    carriers = [name for name in built.spec.all_carriers if name not in USES]
    buses = [node for node in built.es.nodes if isinstance(node, solph.Bus)]
    own = [bus for bus in buses if bus.custom_properties.get("carrier") in carriers]
    supplied = set(buses) - set(own)
    while fed := {b for b in own if b not in supplied and any(_feeders(b, supplied))}:
        supplied |= fed
    made = {bus.custom_properties.get("carrier") for bus in supplied}
    for bus in (bus for bus in own if bus not in supplied):
        node = bus.custom_properties["node"]
        carrier = bus.custom_properties["carrier"]
        message = f"Nothing supplies {carrier} at '{node}'"
        cure = f"List a converter with the output {carrier} under its build"
        if carrier in built.spec.levels:
            cure = f"List plant with the level {carrier}, or a hotter one, under its build"
        cure += f", or lay a pipe with use: {carrier} to it." if carrier in made else "."
        for taker in bus.outputs:
            if str(taker) == load_label(node, carrier):
                draft.fault(("nodes", node, carrier), message, cure)
            elif "metered" in taker.custom_properties:  # a shiftable load
                draft.fault(("nodes", node, "shiftable"), message, cure)
            elif name := taker.custom_properties.get("offer"):
                if carrier in made:
                    draft.notes.append(f"{message}, so '{name}' cannot run there.")
                else:
                    draft.fault(("nodes", node, "build"), f"{message}, which '{name}' needs", cure)


def _feeders(bus: Node, supplied: set[Node]) -> Iterator[bool]:
    """For each node that feeds a bus, whether it has anything to give. A store alone has not."""
    for node in (node for node in bus.inputs if not node.custom_properties.get("curtailment")):
        yield not node.inputs or not supplied.isdisjoint(node.inputs)
