"""Loads that choose when they draw."""

from ..draft import feature, kw, kwh, price


@feature(0.12, needs="grid", unless="in_python")
def flexible_demand(s):
    vans = {"name": "vans", "kwh_per_day": kwh(s.between(20, 150)), "max_kw": kw(25)}
    s.nodes[s.pick(*s.nodes)]["flexible"] = [vans | {"hours": s.pick([18, 6], [7.5, 16])}]


@feature(0.12, needs="grid", unless="in_python")
def shiftable_load(s):
    part = s.pick({"share": s.between(0.1, 0.6)}, {"load": s.column("pumps", kw(s.noise(0, 15)))})
    hours = {"later_hours": s.pick(3, 8, 24)} | s.some(earlier_hours=s.pick(2, 12))
    keys = s.some(cost_per_kwh=price(0.01), critical=s.pick(0, 0.5), max_kw=kw(70))
    s.nodes[s.pick(*s.nodes)]["shiftable"] = [{"name": "pumps"} | part | hours | keys]


@feature(0.12, needs="grid", unless="in_python")
def fleet(s):
    def stay(hours):
        charges = {"arrival_kwh": kwh(s.between(12, 20)), "departure_kwh": kwh(s.between(20, 45))}
        return {"vehicles": s.pick(1, 3), "hours": hours} | charges | s.some(days="weekdays")

    stays = [stay(hours) for hours in ([18, 6], [7.5, 16])[: s.pick(1, 1, 2)]]
    vans = {"name": "vans", "stays": stays, "battery_kwh": kwh(50), "charge_kw": kw(7)}
    chargers = {"cost_per_kw": price(s.between(50, 600)), "lifetime": 10}
    vans |= s.some(efficiency=0.9, critical=s.pick(0, 0.5), min_kwh=kwh(4))
    vans |= s.some(0.6, chargers_kw=chargers | s.some(existing_kw=kw(s.between(1, 12))))
    if s.maybe():
        vans |= {"discharge_kw": kw(5)} | s.some(wear_per_kwh=price(0.02))
        vans |= s.some(0.5 * (len(stays) == 1), backup_kwh=kwh(8), grid_forming=True)
    s.nodes[s.pick(*s.nodes)]["fleets"] = [vans]
