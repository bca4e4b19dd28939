"""Cables, transformers and pipes: those that are there, and those on offer."""

from ..draft import amps, feature, kv, kw, lump_sum, price

AMPS_PER_KW = 1.6  # at 0.4 kV, with some reactive power


def _line(s, start, end, **keys):
    return {"from": start, "to": end, "length_m": s.between(40, 250)} | keys


@feature(lambda s: 0.5 if len(s.nodes) > 1 else 0)
def network(s):
    """A feeder from ``n0``, whose cables are about as strong as the loads behind them need."""
    names, band = list(s.nodes), s.pick(0.05, 0.1)
    behind = sum(s.series[f"{name}_e"].value.max() for name in names[1:])
    rating = round(max(behind, 20) * AMPS_PER_KW * s.between(0.8, 2))
    cables = {
        name: {
            "r_ohm_per_km": round(55 / (rating * size), 4),
            "x_ohm_per_km": 0.08,
            "max_current_a": amps(rating * size),
        }
        for name, size in (("old", 1), ("big", 2))
    }
    lines = [_line(s, s.pick(*names[:i]), names[i], type="old") for i in range(1, len(names))]
    s.study["network"] = {"nominal_kv": kv(0.4), "slack": "n0", "v_max": 1 + band}
    s.study["network"] |= {"cable_types": cables, "lines": lines}
    s.limit("network", "v_min", to=1 - band, relax=0.95)
    s.limit("network", "cable_types", "old", "max_current_a", to=amps(rating))
    s.options["flow"] = "exact"


@feature(0.35, needs="network")
def linear_flow(s):
    s.options["flow"] = "linear"


@feature(0.3, needs="network", unless="linear_flow")
def paper_flow(s):
    s.options["flow"] = "paper"
    # Its chords are spread over the ampacity, so a stronger cable is booked higher losses.
    del s.limits["network", "cable_types", "old", "max_current_a"]


@feature(0.6, needs="network")
def reactive_power(s):
    if s.maybe(0.4):
        s.study["network"]["power_factor"] = s.between(0.88, 0.99)
        return
    for node in s.nodes.values():
        node |= s.some(0.7, power_factor=s.between(0.85, 0.99))
    for name in "pv", "battery", "engine":
        if name in s.study["technologies"]:
            s.study["technologies"][name] |= s.some(rated_power_factor=0.9)


@feature(0.15, needs="network")
def cable_details(s):
    for line in s.study["network"]["lines"]:
        line |= s.some(parallel=2, c_nf_per_km=800)
        s.may_be_infeasible |= "c_nf_per_km" in line  # something must take the charging current


@feature(0.3, needs="network")
def ring(s):
    if len(s.nodes) > 1:
        s.study["network"]["lines"].append(
            _line(s, "n0", list(s.nodes)[-1], type="old", name="ring")
        )


@feature(0.3, needs="network")
def cable_upgrade(s):
    offer = {"cost_per_m": lump_sum(s.between(10, 150)), "lifetime": 40}
    s.study["network"]["cable_offers"] = {"big": offer}
    s.offer("network", "cable_offers", "big", "replaces", what="all")


@feature(0.2, needs="network")
def candidate_line(s):
    offer = {"cost_per_m": lump_sum(s.between(10, 150)), "lifetime": 40}
    s.study["network"].setdefault("cable_offers", {"big": offer})
    if len(s.nodes) > 1:
        route = _line(s, "n0", list(s.nodes)[-1], name="route", types=["big"])
        s.offer("network", "candidate_lines", what=[route])


@feature(0.25, needs="network grid")
def transformer(s):
    data = {"rating_kva": kw(s.between(90, 250)), "vk_percent": 4, "vkr_percent": 1.1}
    data |= s.some(tap_percent=s.pick(-2.5, 2.5))
    if s.maybe(0.3):
        data |= {"no_load_kw": kw(0.3), "no_load_current_percent": 0.5}
        s.may_be_infeasible = True  # it must be supplied, even under a cap on CO2
    s.nodes["pcc"] = {"nominal_kv": kv(10), "build": {}}
    s.study["grid"]["node"] = "pcc"
    s.study["network"] |= {"slack": "pcc", "transformers": [{"from": "pcc", "to": "n0"} | data]}


@feature(0.4, needs="transformer", unless="in_python")
def transformer_upgrade(s):
    offer = {"rating_kva": kw(400), "vk_percent": 4, "vkr_percent": 0.9, "lifetime": 35}
    offer |= {"cost": lump_sum(s.between(2000, 20000)), "replaces": "all"}
    s.offer("network", "transformer_offers", what={"larger": offer})


@feature(lambda s: 0.6 if "n1" in s.nodes else 0, needs="heat")
def pipe(s):
    start = next(name for name, node in s.nodes.items() if "heat" in node)
    ends = [
        name
        for name, node in s.nodes.items()
        if name != start and ("heat" in node or "engine" in node["build"])
    ]
    if not ends:
        return
    link = _line(s, start, s.pick(*ends), capacity_kw=kw(s.between(20, 120)))
    link |= s.some(0.6, loss_per_m=2e-4) | s.some(0.3, loss_w_per_m=kw(8))
    if s.maybe(0.6):
        link |= {"cost_per_kw": price(s.between(5, 60)), "lifetime": 40}
        # solph warns of a yes-or-no investment, which a standing loss needs, without a fixed cost.
        chance = 1 if s.has("in_python") and "loss_w_per_m" in link else 0.7
        link |= s.some(chance, cost_per_m=lump_sum(s.between(10, 200)))
        s.offer("pipes", what=[link])
    else:
        s.study["pipes"] = [link]
        s.may_be_infeasible |= "loss_w_per_m" in link
    s.limits["pipes", 0, "capacity_kw"] = 1.5


@feature(lambda s: 0.6 if "n1" in s.nodes else 0, needs="hydrogen", unless="pipe")
def hydrogen_pipe(s):
    start = next(name for name, node in s.nodes.items() if "hydrogen" in node)
    end = s.pick(*(name for name in s.nodes if name != start))
    s.nodes[end]["hydrogen"] = kw(s.between(2, 10))
    link = _line(s, start, end, use="hydrogen", capacity_kw=kw(s.between(15, 40)))
    s.study["pipes"] = [link | s.some(0.6, loss_per_m=1e-4)]
    s.limits["pipes", 0, "capacity_kw"] = 1.5


@feature(0.08, needs="network", unless="in_python")
def single_node(s):
    s.options["single_node"] = True
