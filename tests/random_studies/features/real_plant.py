"""Plant that wears, that follows a data sheet, and that comes in sizes which can be ordered."""

from ..draft import Quantity, feature, kw, lump_sum, price


@feature(0.3, needs="battery", unless="in_python")
def cycle_life(s):
    s.study["technologies"]["battery"]["cycle_life"] = s.pick(800, 2500, 6000)


@feature(0.25, needs="engine", unless="in_python")
def life_hours(s):
    s.study["technologies"]["engine"]["life_hours"] = s.pick(15_000, 40_000, 80_000)


@feature(0.25, needs="min_load", unless="in_python")
def hourly_upkeep(s):
    s.study["technologies"]["engine"]["cost_per_hour"] = lump_sum(s.between(0.2, 3))


@feature(0.25, needs="min_load", unless="in_python")
def fuel_curve(s):
    """It is convex or not, as the middle points fall."""
    engine = s.study["technologies"]["engine"]
    full = engine["unit_kw"] * (1 / engine.pop("efficiency"))
    engine.pop("min_load_efficiency", None)
    shares = {0.2: 0.3, 0.5: s.between(0.52, 0.6), 0.75: s.between(0.75, 0.8), 1: 1}
    engine["fuel_curve"] = {load: full * share for load, share in shares.items()}


@feature(0.15, needs="engine", unless="in_python")
def engine_ramp(s):
    s.limit("technologies", "engine", "ramp_per_hour", to=s.pick(0.03, 0.1))
    s.may_be_infeasible |= not s.has("grid")


@feature(0.2, needs="min_load", unless="in_python standby_duty")
def least_time_off(s):
    s.limit("technologies", "engine", "min_off_hours", to=s.pick(7, 13), relax=0.5)


@feature(0.15, unless="in_python")
def modules(s):
    for name in [name for name in ("pv", "battery", "heat_pump") if s.has(name) and s.maybe(0.7)]:
        technology = s.study["technologies"][name]
        unit = "kwh" if name == "battery" else "kw"
        module = technology[f"max_{unit}"] * s.pick(0.02, 0.09)
        if s.maybe():
            technology[f"module_{unit}"] = module
        else:
            technology[f"sizes_{unit}"] = [module, module * 3.5, module * 8]


@feature(0.15, needs="pv", unless="in_python")
def shared_inverter(s):
    keys = {"type": "inverter", "cost_per_kw": price(s.between(50, 300)), "max_kw": kw(400)}
    s.study["technologies"]["inverter"] = keys | {"lifetime": 12}
    for node in (node for node in s.nodes.values() if "pv" in node["build"]):
        node["build"]["inverter"] = {}
        for name in {"pv", "battery"} & set(node["build"]):
            node["build"][name]["inverter"] = "inverter"


@feature(0.3, needs="heat_pump", unless="in_python")
def heat_pump_rating(s):
    air = s.column("air", Quantity(s.noise(-15, 15)))
    s.study["technologies"]["heat_pump"] |= {"capacity_at": {-10: 0.65, 7: 1}, "temperature": air}
