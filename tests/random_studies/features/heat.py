"""Heat networks with sizes of pipe, and levels of heat."""

from ..draft import Quantity, feature, kw, lump_sum
from .plant import _having, _sized

_BORE_PER_POWER = 0.38  # the exponent that keeps a pipe's rating in step with the site


def _size(s, bore):
    return {
        "inner_diameter_mm": Quantity(bore, power=_BORE_PER_POWER),
        "loss_w_per_m_k": kw(s.between(0.05, 0.15)),
        "cost_per_m": lump_sum(s.between(0.3, 1.5) * bore),
        "lifetime": 40,
    }


@feature(
    lambda s: 0.5 if "n1" in s.nodes else 0, needs="heat", unless="in_python pipe hydrogen_pipe"
)
def heat_network(s):
    """Routes on offer from a node with a heat load: a chain, a star or a loop."""
    first = next(name for name, node in s.nodes.items() if "heat" in node)
    others = [name for name in s.nodes if name not in (first, "pcc")]
    if not others:
        return
    s.nodes[others[-1]].setdefault("heat", kw(s.between(5, 15)))
    s.nodes[others[-1]]["build"].setdefault("boiler", {})
    ends = [(first, others[0])]
    if len(others) > 1:
        ends += s.pick([(first, others[1])], [tuple(others)], [(first, others[1]), tuple(others)])
    supply = s.pick(80, s.column("supply", Quantity(s.noise(70, 95))))
    s.study["heat_network"] = {
        "supply_c": supply,
        "return_c": s.pick(40, 55),
        "pump_at": first,
        "pipe_offers": {"thin": _size(s, 22), "wide": _size(s, 36)},
    } | s.some(fed_at=[first], max_head_bar=s.between(0.55, 0.8))
    routes = [
        {"from": a, "to": b, "length_m": s.between(40, 200), "types": ["thin", "wide"]}
        for a, b in ends
    ]
    if s.maybe(0.2):
        s.study["pipes"] = [routes[0] | {"type": "thin", "types": ["wide"]}, *routes[1:]]
        s.may_be_infeasible = True  # its standing loss must be supplied
    else:
        s.offer("pipes", what=routes)


@feature(0.3, needs="heat_network")
def chilled_water(s):
    """A cooling network beside the first route of the heat network."""
    if "heat_network" not in s.study:
        return
    start, end = (s.study["pipes"][0][key] for key in ("from", "to"))
    s.nodes[end].setdefault("cooling", kw(s.between(3, 8)))
    keys = {"nodes": [start, end], "needed": True, "cop": 4}
    _sized(s, "chiller", "electric_chiller", (100, 300), (70, 200), **keys)
    s.nodes[start]["build"]["chiller"] = {"cop": 6}
    s.study["cooling_network"] = {
        "supply_c": 6,
        "return_c": s.pick(12, 16),
        "ground_c": s.column("soil", Quantity(s.noise(2, 20))),
        "pump_at": start,
        "pipe_offers": {"cold": _size(s, 36)},
    }
    route = {"from": start, "to": end, "length_m": s.between(20, 80), "types": ["cold"]}
    s.study["pipes"].append(route | {"use": "cooling"})


@feature(0.25, needs="heat", unless="in_python")
def heat_levels(s):
    """Limited waste heat, a heat pump that lifts it, and perhaps a load that it may serve."""
    node = _having(s, "heat")[0]
    s.study["heat_levels"] = {"waste": s.pick(25, s.column("waste_c", Quantity(s.noise(20, 50))))}
    if "heat_network" not in s.study:  # either may be too cool for an absorption chiller
        s.study["heat_levels"]["heat"] = s.pick(70, s.column("hot_c", Quantity(s.noise(70, 95))))
    keys = {"level": "waste", "nodes": [node], "needed": True} | s.some(max_full_load_hours=3000)
    _sized(s, "bakery", "heat_source", (20, 150), (10, 50), **keys)
    _sized(s, "lift", "heat_pump", (200, 800), (20, 80), nodes=[node], draws_on="waste")
    if s.maybe():
        s.study["heat_levels"]["floor"] = 35
        s.nodes[node]["floor"] = kw(s.between(2, 8))


@feature(0.5, needs="heat_levels")
def hot_water_store(s):
    keys = {"unit": "m3", "nodes": _having(s, "heat")[:1], "cold_c": 40}
    _sized(s, "water", "hot_water_store", (100, 900), (3, 20), **keys, loss_per_hour=0.002)


@feature(0.2, unless="in_python")
def on_a_map(s):
    """Coordinates change no figure, but add the table of the map to each result."""
    for node in s.nodes.values():
        node |= {"x_m": s.between(0, 20), "y_m": s.between(0, 20)}
