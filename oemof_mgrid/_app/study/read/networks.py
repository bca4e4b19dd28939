"""Whether a study's lines, transformers and pipes make networks that can work.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from math import isclose
from typing import Any

from ...readers.networks.pandapower_net import reached
from ..schema.network import LinkSection, Pipe, TransformerSection
from ..wiring import piped_only
from .draft import Draft, Location
from .link_offers import check_impedance, check_link_offers
from .references import Offers, place_of
from .shapes import sections

_NODE_KEYS = ("nominal_kv", "v_min", "v_max")


def check_networks(draft: Draft, spec: Any, offers: Offers) -> None:
    """Check the pipes, voltages, lines and transformers, and that all nodes are connected."""
    for location, pipe in sections(spec.pipes, ("pipes",)):
        if isinstance(pipe, Pipe) and (lost := (pipe.length_m or 0) * pipe.loss_per_m) >= 1:
            cure = "Give the fraction lost in one metre, such as 0.00004."
            draft.fault((*location, "loss_per_m"), f"The pipe loses {lost:.0%} of its heat", cure)
    nodes = {name: node for name, node in (spec.nodes or {}).items() if node is not None}
    _power_factors(draft, spec, nodes, offers)
    if spec.network is None:
        _note_no_network(draft, spec, nodes, offers)
        return
    links = [
        (at, s) for at, s in sections(spec.network, ("network",)) if isinstance(s, LinkSection)
    ]
    unwired = piped_only(spec) if nodes else set()
    wired = [name for name in spec.nodes or {} if name not in unwired]
    kv = _voltages(draft, spec.network, {name: nodes[name] for name in wired if name in nodes})
    for location, link in links:
        if isinstance(link, TransformerSection):
            _transformer(draft, location, link, kv)
        else:
            _line(draft, location, link, kv)
    check_link_offers(draft, spec.network, kv)
    _connected(draft, spec, wired, links)


def _note_no_network(draft: Draft, spec: Any, nodes: dict[str, Any], offers: Offers) -> None:
    """Note that the nodes share one bus, and which keys then have no effect."""
    if len(nodes) > 1:
        draft.notes.append(
            f"There is no network, so the {len(nodes)} nodes share one electric bus, without "
            "losses or limits. Heat moves only through pipes."
        )
    idle = [key for key in _NODE_KEYS if any(getattr(n, key) is not None for n in nodes.values())]
    reactive = any(node.power_factor for node in nodes.values())
    if not (reactive and (spec.grid is None or spec.resilience is not None)):
        if reactive:
            idle.append("power_factor")
        if any(getattr(offer, "rated_power_factor", None) for offer in offers.values()):
            idle.append("rated_power_factor")
    if idle:
        draft.notes.append(f"Without a network, these keys have no effect: {', '.join(idle)}.")


def _voltages(draft: Draft, network: Any, nodes: dict[str, Any]) -> dict[str, float]:
    """Check each node's voltage keys. Returns the nominal voltages that are known."""
    kv = {}
    for name, node in nodes.items():
        own = {key: getattr(node, key) is not None for key in _NODE_KEYS}
        value = {key: getattr(node if given else network, key) for key, given in own.items()}
        place = {key: ("nodes", name, key) if own[key] else ("network", key) for key in own}
        sound = {key: draft.sound(*place[key]) and draft.sound("nodes", name, key) for key in own}
        if sound["nominal_kv"] and value["nominal_kv"]:
            kv[name] = value["nominal_kv"]
        elif sound["nominal_kv"]:
            cure = "Add it here, in kV line to line, or at every node."
            draft.fault(place["nominal_kv"], f"'{name}' has no voltage", cure, spoils=True)
        if sound["v_min"] and sound["v_max"] and value["v_min"] >= value["v_max"]:
            message = f"v_min ({value['v_min']:g}) is not below v_max ({value['v_max']:g})"
            key = "v_max" if own["v_max"] and not own["v_min"] else "v_min"
            draft.fault(place[key], message, "Give them per unit, such as 0.95 and 1.05.")
    return kv


def _line(draft: Draft, location: Location, line: Any, kv: dict[str, float]) -> None:
    if getattr(line, "r_ohm_per_km", None) == 0 and line.x_ohm_per_km == 0:
        cure = "Give the line's resistance and reactance, or make its two nodes one."
        draft.fault((*location, "r_ohm_per_km"), "The impedance is zero", cure)
    if line.start in kv and line.end in kv and not isclose(kv[line.start], kv[line.end]):
        message = (
            f"It joins '{line.start}' at {kv[line.start]:g} kV to '{line.end}' at "
            f"{kv[line.end]:g} kV"
        )
        draft.fault(location, message, "Put a transformer between voltage levels.")


def _transformer(draft: Draft, location: Location, unit: Any, kv: dict[str, float]) -> None:
    check_impedance(draft, location, unit)
    for key, node, rated in (
        ("from_kv", unit.start, unit.start_kv),
        ("to_kv", unit.end, unit.end_kv),
    ):
        if rated and node in kv and not 2 / 3 < rated / kv[node] < 1.5:
            message = f"A winding of {rated:g} kV is connected to '{node}' at {kv[node]:g} kV"
            cure = "Check the node's nominal_kv, and that `from` is the high-voltage side."
            draft.fault((*location, key), message, cure)


def _connected(
    draft: Draft, spec: Any, nodes: list[str], links: list[tuple[Location, Any]]
) -> None:
    """Report the nodes that no line or transformer joins to the slack."""
    slack = spec.network.slack or (spec.grid.node if spec.grid else next(reversed(nodes), None))
    lists = [key for key, value in spec.network if isinstance(value, list)]
    unsure = (
        not all(draft.sound("network", key) for key in (*lists, "slack", "pandapower"))
        or any(None in getattr(spec.network, key) for key in lists)
        or any(link.start not in nodes or link.end not in nodes for _, link in links)
    )
    if slack not in nodes or unsure:
        return  # a link that could not be read may be the one that joins them
    fed = reached([slack], ((link.start, link.end) for _, link in links))
    for name in nodes:
        if name not in fed:
            message = f"No line or transformer connects it to the slack, '{slack}'"
            draft.fault(("nodes", name), message, "Add one under network, or remove the node.")
    if spec.grid and spec.grid.node != slack:
        draft.notes.append(
            f"The slack is '{slack}', not the grid's node: it holds the voltage, and supplies "
            "reactive power without limit."
        )


def _power_factors(draft: Draft, spec: Any, nodes: dict[str, Any], offers: Offers) -> None:
    """Report power factors that are zero, or that ``network.power_factor`` would override."""
    own: list[Location] = []
    for name, node in nodes.items():
        if node.power_factor == 0:
            cure = "Give one such as 0.95, or -0.95 for a leading load."
            draft.fault(("nodes", name, "power_factor"), "A load cannot have power factor 0", cure)
        elif node.power_factor is not None:
            own.append(("nodes", name, "power_factor"))
    if spec.network is None or spec.network.power_factor is None:
        return
    if spec.grid is None:  # an island counts by device, and takes this factor for its loads
        own = []
    else:
        for (node, name), offer in offers.items():
            if getattr(offer, "rated_power_factor", None) is not None:
                own.append(place_of(draft, node, name, "rated_power_factor"))
    if "load_power_factor" in spec.network.model_fields_set:
        own.append(("network", "load_power_factor"))
    for location in own:
        message = "It would be ignored: network.power_factor fixes that of every net injection"
        cure = "Remove one of the two; network.load_power_factor is a default for loads only."
        draft.fault(location, message, cure)
