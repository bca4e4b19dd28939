"""Units that trip, heat that survives the loss of one, and services that the grid pays for."""

from ..draft import feature, kw, price


@feature(0.35, needs="engine grid", unless="in_python")
def trips(s):
    engine = s.study["technologies"]["engine"]
    engine |= {"trips_per_year": s.pick(1, 6, 40)} | s.some(trip_hours=s.pick(0.5, 12, 48))


@feature(0.12, needs="heat", unless="in_python real_year")
def lose_any_heat_unit(s):
    wanted = s.study.setdefault("resilience", {})
    wanted.update(lose_any_heat_unit=True, repair_hours=s.pick(6, 24))
    s.may_be_infeasible = True


@feature(0.25, needs="battery grid", unless="in_python")
def grid_services(s):
    """One at a yearly price, and perhaps one at a price for each step."""
    standby = {"name": "standby", "price_per_kw_year": price(s.between(20, 200))}
    standby |= s.some(hours=[12, 24], duration_hours=s.pick(0.25, 4), max_kw=kw(30))
    s.study["grid"]["services"] = [standby | s.some(0.2, held_by=["battery"])]
    if s.maybe():
        s.column("regulation", price(s.noise(-0.005, 0.03)))
        s.study["series"].setdefault("scale", {})["regulation"] = 1
        hourly = {"name": "regulation", "price_per_kw_hour": "regulation"}
        s.study["grid"]["services"].append(hourly | s.some(spinning=True, duration_hours=2))
    s.offers = [path for path in s.offers if path[-1] != "battery"]
