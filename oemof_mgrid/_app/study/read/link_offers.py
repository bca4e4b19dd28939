"""Whether the cables and transformers on offer fit the network.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from typing import Any

from ...._errors import suggest
from ...readers.networks.cables import CABLES
from ..schema.network import link_names
from .draft import Draft, Location


def check_link_offers(draft: Draft, network: Any, kv: dict[str, float]) -> None:
    """Report cables and transformers on offer that no link of the network can use."""
    laid = _check_candidates(draft, network)
    for name, offer in network.cable_offers.items():
        location = ("network", "cable_offers", name)
        if name not in network.cable_types | CABLES and draft.sound("network", "cable_types"):
            cure = f"{suggest(name, network.cable_types | CABLES)} Or define it under cable_types."
            draft.fault(location, f"There is no cable type '{name}'", cure)
        elif getattr(network.cable_types.get(name), "max_current_a", 1) is None:
            cure = "Give its type a max_current_a."
            draft.fault(location, "A cable on offer needs an ampacity", cure)
        elif (own := network.cable_types.get(name)) and own.r_ohm_per_km == own.x_ohm_per_km == 0:
            draft.fault(location, "Its type's impedance is zero", "Give it a resistance.")
        if offer is not None:
            lines = _replaced(draft, location, offer, "line", network.lines, name in laid)
            _check_lines(draft, (*location, "replaces"), lines, kv)
    for name, offer in network.transformer_offers.items():
        location = ("network", "transformer_offers", name)
        if offer is not None:
            _replaced(draft, location, offer, "transformer", network.transformers, False)
            check_impedance(draft, location, offer)


def check_impedance(draft: Draft, location: Location, transformer: Any) -> None:
    if transformer.vk_percent and (transformer.vkr_percent or 0) > transformer.vk_percent:
        cure = "Lower it: it is the resistive part of vk_percent."
        draft.fault((*location, "vkr_percent"), "It is above vk_percent", cure)


def _check_candidates(draft: Draft, network: Any) -> set[str]:
    """Check that the candidate lines' types are on offer, and return those types."""
    laid = set()
    for n, line in enumerate(network.candidate_lines):
        for m, name in enumerate(getattr(line, "types", None) or ()):
            laid.add(name)
            if name and name not in network.cable_offers and draft.sound("network", "cable_offers"):
                cure = "Give it a price under network.cable_offers."
                if network.cable_offers:
                    cure = f"{suggest(name, network.cable_offers)} Or g{cure[1:]}"
                location = ("network", "candidate_lines", n, "types", m)
                draft.fault(location, f"'{name}' is not on offer", cure)
    return laid


def _replaced(
    draft: Draft, location: Location, offer: Any, kind: str, links: list[Any], laid: bool
) -> dict[str, Any]:
    """The links that an offer may replace, by name."""
    if None in links or "nodes" in draft.unsure or not draft.sound("network", f"{kind}s"):
        return {}
    names = (name.removeprefix(f"{kind} ") for name in link_names(kind, links))
    known = dict(zip(names, links, strict=True))
    named = list(known) if offer.replaces == "all" else offer.replaces
    if not named and not laid and draft.sound(*location, "replaces"):
        cure = f"Name the {kind}s that it may replace under `replaces`, or write `replaces: all`."
        draft.fault(location, f"No {kind} can use it", cure)
    for n, name in enumerate(named):
        if name is not None and name not in known:
            cure = suggest(name, known) if known else f"Add it under network.{kind}s."
            draft.fault((*location, "replaces", n), f"There is no {kind} '{name}'", cure)
    return {name: known[name] for name in named if name in known}


def _check_lines(
    draft: Draft, location: Location, lines: dict[str, Any], kv: dict[str, float]
) -> None:
    if len(levels := sorted({kv[line.start] for line in lines.values() if line.start in kv})) > 1:
        message = f"It would replace lines at {' and '.join(f'{v:g}' for v in levels)} kV"
        draft.fault(location, message, "List the lines of the voltage that it is made for.")
    for name, line in lines.items():
        if line.max_current_a is None:
            cure = "Give that line a max_current_a, or list only the others."
            draft.fault(location, f"Line '{name}' has no ampacity, so it cannot be replaced", cure)
