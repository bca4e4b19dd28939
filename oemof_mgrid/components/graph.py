"""Read a solph energy system."""

from collections import Counter
from dataclasses import replace
from typing import Any

from oemof import solph

from .._calendar import Calendar
from .._compat import is_multi_period
from .._errors import Fault, InputError
from .._geometry import is_path, position_faults
from .._types import Array, Node
from ..model.asset import Asset
from ..model.declarations import Link, Trade
from ..model.graph import Arc, Ends, Graph, Load
from ..model.names import name_of
from .adapters import behaviour_of
from .arguments import Arguments
from .behaviour import Behaviour
from .stock_series import check_series
from .system import calendar_of, calendar_of_model
from .units import kw_per_unit

_USUAL_CARRIERS = ("electricity", "heat", "cooling")


def graph_of(es: Any) -> Graph:
    """All that later stages need to know of a system, as it is now."""
    return _graph(es, list(es.nodes), es.flows(), calendar_of(es))


def graph_of_model(model: Any) -> Graph:
    """The same for the system as a ``solph.Model`` holds it, with the model's own weights."""
    return _graph(model.es, list(model.NODES), model.flows, calendar_of_model(model))


def _graph(es: Any, nodes: list[Node], flows: dict[Ends, Any], calendar: Calendar) -> Graph:
    """A system with several investment periods has no assets and no loads."""
    kw = kw_per_unit(es)
    single = not is_multi_period(es)
    _check(nodes, single)
    _check_positions(nodes)
    check_series(nodes, flows, calendar)
    assets = {n: [a.in_kw(kw) for a in behaviour_of(n).assets()] if single else [] for n in nodes}
    arcs = {}
    for ends, flow in flows.items():
        by_target = isinstance(ends[0], solph.Bus) and not isinstance(ends[1], solph.Bus)
        owner = ends[by_target]
        asset = _capacity(owner, ends, flow, kw) if single else None
        arcs[ends] = Arc(flow, owner, asset, len(calendar), kw)
    for ends, arc in sorted(arcs.items(), key=lambda item: item[0][0] is not item[1].owner):
        if arc.asset is not None and arc.owner in assets:
            assets[arc.owner] += _listed(arc.asset, ends, first=not assets[arc.owner])
    assets = {node: _with_sunk_costs(own) for node, own in assets.items()}
    places = _places(nodes)
    curtailment = [node for node in nodes if node.custom_properties.get("curtailment")]
    loads = _loads(arcs, places, curtailment)
    demands = [
        _demand(n, *own, places) for n in nodes for own in behaviour_of(n).demand(calendar).items()
    ]
    trades = {n: trade for n in nodes if (trade := behaviour_of(n).trade()) is not None}
    links = {n: link for n in nodes if (link := behaviour_of(n).link()) is not None}
    _check_declared(trades, links, arcs)
    return Graph(
        es, calendar, nodes, arcs, assets, places, loads, curtailment, kw, demands, trades, links
    )


def _check_positions(nodes: list[Node]) -> None:
    """Refuse coordinates that could not be drawn."""
    found = position_faults({name_of(node): node.custom_properties for node in nodes})
    faults = [Fault(message, cure, key=f"{name}.{key}") for name, key, message, cure in found]
    for node in (node for node in nodes if "via" in node.custom_properties):
        with Arguments(node) as check:
            bends = node.custom_properties["via"]
            check.require(is_path(bends), "via", "Not a list of points", "Give [(x, y), ...].")
    if faults:
        raise InputError(*faults)


def _check_declared(
    trades: dict[Node, Trade], links: dict[Node, Link], arcs: dict[Ends, Arc]
) -> None:
    """Refuse a trade or a link that does not fit its node."""
    needs = [(n, "trade", "grid", [trade.purchase]) for n, trade in trades.items()]
    needs += [(n, "link", "link", [(x.start, n), (n, x.end)]) for n, x in links.items()]
    for node, hook, kind, flows in needs:
        with Arguments(node) as check:
            message = f"It declares a {hook}, but is of another kind"
            check.require(behaviour_of(node).kind == kind, "kind", message, f"Set kind = '{kind}'.")
            for source, target in flows:
                message = f"No flow leads from '{source}' to '{target}'"
                check.require((source, target) in arcs, hook, message, "Give the node that flow.")


def _demand(node: Node, bus: Node, kw: Array, places: dict[Node, tuple[str, str]]) -> Load:
    """The load that events ask of a component that chooses when to draw."""
    site, carrier = places.get(bus, (name_of(bus), "energy"))
    return Load(bus, node, node.custom_properties.get("node", site), carrier, kw, None)


def _check(nodes: list[Node], single_period: bool) -> None:
    """Refuse clashing names, several investment periods, and nodes that were not added."""
    ours: list[Node] = [node for node in nodes if isinstance(node, Behaviour)]
    members = set(nodes)
    for name, count in Counter(map(name_of, members)).items():
        if count > 1:
            message = f"A subnode and another node would both be called '{name}' in tables"
            raise InputError(Fault(message, "Give one of them another label."))
    if ours and not single_period:
        raise InputError(
            Fault(
                "oemof-mgrid's components do not support several investment periods",
                "Build the energy system with a single period.",
            )
        )
    missing = {
        f"'{other}', which '{node}' connects to, is not in the energy system": None
        for node in ours
        for other in (*node.inputs, *node.outputs)
        if other not in members
    }
    if missing:
        raise InputError(*(Fault(text, "Add it with es.add().") for text in missing))


def _capacity(owner: Node, ends: Ends, flow: Any, kw: float) -> Asset | None:
    """A flow's ``nominal_capacity`` as an asset in kW; None if it has none."""
    capacity = flow.nominal_capacity if flow.investment is None else flow.investment
    if capacity is None:
        return None
    asset = Asset.of(owner, capacity, "total", flow=ends)
    if flow.investment is not None and flow.nonconvex is not None:
        asset = replace(asset, existing=0.0)  # as solph has it
    return asset.in_kw(kw)


def _listed(capacity: Asset, ends: Ends, first: bool) -> list[Asset]:
    """A flow's capacity as its owner lists it in a design, if it does."""
    if (asset := behaviour_of(capacity.node).flow_asset(capacity)) is None:
        return []
    way = f"to {name_of(ends[1])}" if ends[0] is asset.node else f"from {name_of(ends[0])}"
    return [asset if first or asset.part else replace(asset, part=way)]


def _with_sunk_costs(assets: list[Asset]) -> list[Asset]:
    """A node's assets. If one has to be bought, the node stays even while another is 0."""
    if any(a.minimum > 0 and not a.nonconvex and not a.essential for a in assets):
        return [replace(asset, essential=False) for asset in assets]
    return assets


def _places(nodes: list[Node]) -> dict[Node, tuple[str, str]]:
    """A bus is a node of the site, unless its properties or a label like ``lab.heat`` name one."""
    told = {bus: name for node in nodes for bus, name in behaviour_of(node).carriers().items()}
    places = {}
    for bus in (node for node in nodes if isinstance(node, solph.Bus)):
        own = bus.custom_properties
        (head, _, tail) = name_of(bus).rpartition(".")
        named = bool(head) and tail in (*_USUAL_CARRIERS, own.get("carrier"))
        site = own.get("node", head if named else name_of(bus))
        if site is not None:
            places[bus] = site, own.get("carrier") or (tail if named else told.get(bus, "energy"))
    return places


def _loads(
    arcs: dict[Ends, Arc], places: dict[Node, tuple[str, str]], curtailment: list[Node]
) -> list[Load]:
    """A source's ``curtailment`` is the label of its load, or True for any on its bus."""
    covering = {
        (bus, str(source.custom_properties["curtailment"])): source
        for source in curtailment
        for bus in source.outputs
    }
    loads = []
    for (bus, sink), arc in arcs.items():
        given = arc.asset is not None and not arc.asset.invested and arc.is_fixed
        if given and arc.asset is not None and isinstance(sink, solph.components.Sink):
            node, carrier = places.get(bus, (name_of(bus), "energy"))
            source = covering.get((bus, str(sink))) or covering.get((bus, "True"))
            node = sink.custom_properties.get("node", node)
            loads.append(Load(bus, sink, node, carrier, arc.maximum * arc.asset.existing, source))
    return loads
