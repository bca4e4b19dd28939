"""Heat networks with sizes of pipe, and levels of heat."""

from ..draft import Quantity, feature, kw, lump_sum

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
