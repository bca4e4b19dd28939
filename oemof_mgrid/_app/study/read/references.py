"""Names that one part of a study takes from another, and what may be built where.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from ...._errors import suggest
from ...._finance import lifetime_fault
from ..schema.names import USES, WHOLE_SITE
from ..schema.network import LinkSection
from .draft import Draft, Location
from .shapes import sections
from .typical import at_node
from .wording import validate

Offers = dict[tuple[str, str], Any]


def place_of(draft: Draft, node: str, name: str, key: str) -> Location:
    """Where a key of an offer is written: at its node, or else under its technology."""
    here = ("nodes", node, "build", name, key)
    return here if draft.get(*here) is not None else ("technologies", name, key)


def refer(draft: Draft, location: Location, name: Any, kind: str, known: Collection[str]) -> bool:
    """Whether a name is among the known ones; if not, that is reported."""
    section = {"node": "nodes", "fuel": "fuels", "technology": "technologies"}[kind]
    if isinstance(name, str) and name not in known and draft.sound(section):
        cure = suggest(name, known) if known else f"Define it under {section}."
        if kind == "fuel" and not cure.startswith("Did"):
            cure += " If it is made on site, declare it under carriers."
        words = f"There is no {kind} '{name}'", cure
        if section not in draft.unsure:
            words = draft.absent.get(name, words) if kind == "node" else words
            draft.fault(location, *words, spoils=True)
    return name in known


def _burnable(spec: Any) -> list[str]:
    """What a ``fuel`` may be: one that is bought, or a carrier that the study declares."""
    return [*spec.fuels, *(name for name in spec.all_carriers if name not in USES)]


def check_names(draft: Draft, spec: Any) -> None:
    """Check every key, of any section, that names a node, a fuel or a technology."""
    nodes = spec.nodes or {}
    for location, section in sections(spec):
        named = {key: getattr(section, key, None) for key in ("node", "slack")}
        if isinstance(section, LinkSection):
            named |= {"from": section.start, "to": section.end}
            if section.start is not None and section.start == section.end:
                message = f"It starts and ends at '{section.start}'"
                draft.fault((*location, "to"), message, "Join two nodes.", spoils=True)
        for key, name in named.items():
            refer(draft, (*location, key), name, "node", nodes)
        refer(draft, (*location, "fuel"), getattr(section, "fuel", None), "fuel", _burnable(spec))
        name = getattr(section, "technology", None)
        refer(draft, (*location, "technology"), name, "technology", spec.technologies)
    for name in getattr(getattr(spec.finance, "escalation", None), "fuels", None) or ():
        refer(draft, ("finance", "escalation", "fuels", name), name, "fuel", spec.fuels)


def check_lifetimes(draft: Draft, spec: Any, offers: Offers) -> None:
    """Report lifetimes that give no annuity at the study's interest."""
    interest = getattr(spec.finance, "interest", None) or 0
    priced = [((*location, "lifetime"), section) for location, section in sections(spec)]
    priced += [(place_of(draft, *key, "lifetime"), offer) for key, offer in offers.items()]
    for location, section in priced:
        years = getattr(section, "lifetime", None)
        if years and (fault := lifetime_fault(interest, years)):
            draft.fault(location, fault.message, fault.cure, spoils=True)


def offers_of(draft: Draft, spec: Any) -> Offers:
    """What may be built at each node, with the node's own keys applied."""
    offers: Offers = {}
    for node, own in (spec.nodes or {}).items():
        for location, name, changes in _listed(draft, spec, node, own):
            if refer(draft, location, name, "technology", spec.technologies):
                offer = spec.technologies[name]
                if offer is not None and isinstance(changes, dict) and changes:
                    offer = _changed(draft, spec, location, name, changes)
                if offer is not None:
                    offers[node, name] = offer
    used = {name for _, name in offers}
    if idle := [f"'{name}'" for name in spec.technologies if name not in used]:
        draft.notes.append(f"No node lists {', '.join(idle)} under build, so none is built.")
    _check_labels(draft, spec, offers)
    return offers


def _listed(draft: Draft, spec: Any, node: str, own: Any) -> Iterator[tuple[Location, str, Any]]:
    location = ("nodes", node, "build")
    build = getattr(own, "build", [])
    if build == "all":
        yield from ((location, name, None) for name in spec.technologies)
    elif isinstance(build, dict):
        yield from (((*location, name), name, draft.get(*location, name)) for name in build)
    else:
        yield from (((*location, n), name, None) for n, name in enumerate(build))


def _changed(draft: Draft, spec: Any, location: Location, name: str, changes: Any) -> Any:
    """Validate a technology with one node's changes, without repeating its own faults."""
    common = draft.get("technologies", name)
    model = type(spec.technologies[name])
    if changes.get("type", common["type"]) != common["type"]:
        cure = "Define another technology instead."
        draft.fault((*location, "type"), "A node cannot change the type", cure, spoils=True)
    broken = {place[2] for place in draft.faulty if place[:-1] == ("technologies", name)}
    draft.faulty |= {(*location, key) for key in broken - changes.keys()}  # told already
    count = len(draft.faults)
    offer = validate(draft, model, at_node(draft, location, model, changes), location)
    told = {replace(f, line=None, key=None) for f in draft.faults[:count] if _about(f, name)}
    draft.faults[count:] = [
        f for f in draft.faults[count:] if replace(f, line=None, key=None) not in told
    ]
    refer(draft, (*location, "fuel"), changes.get("fuel"), "fuel", _burnable(spec))
    return offer


def _about(fault: Any, technology: str) -> bool:
    return bool(fault.key == f"technologies.{technology}")


def _check_labels(draft: Draft, spec: Any, offers: Offers) -> None:
    """Report parts that would get the same label, ``node.name``, in the graph."""
    nodes = spec.nodes or {}
    own = [f"{use}{part}" for use in spec.all_carriers for part in ("", "_load", "_unserved")]
    if WHOLE_SITE in nodes and len(nodes) > 1:
        message = f"'{WHOLE_SITE}' stands for the whole site in the results"
        draft.fault(("nodes", WHOLE_SITE), message, "Rename the node.")
    for name in spec.technologies.keys() & own:
        message = f"'{name}' labels a bus or a load in the results"
        draft.fault(("technologies", name), message, "Rename the technology.")
    parts: list[tuple[str, Location]] = [
        *((f"{node}.{part}", ("nodes", node)) for node in nodes for part in own),
        *((f"{n}.{name}", ("technologies", name)) for n, name in offers if name not in own),
        *((f"fuel {name}{end}", ("fuels", name)) for name in spec.fuels for end in ("", " supply")),
    ]
    taken: dict[str, Location] = {}
    for label, location in parts:
        if (first := taken.setdefault(label, location)) != location:
            message = f"This and {'.'.join(map(str, first))} would both be labelled '{label}'"
            draft.fault(location, message, "Rename one.")
