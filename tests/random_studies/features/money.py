"""Further terms of the owner's money, and rules that move designs."""

from ..draft import feature, kw, lump_sum, price


def _among(s, *names):
    return [name for name in names if name in s.study["technologies"]]


@feature(0.6, needs="owners_money")
def finer_finance(s):
    finance = s.study["finance"]
    finance["escalation"] |= s.some(0.6, fuels={"gas": s.between(-0.02, 0.06)})
    finance |= s.some(inflation=0.02, price_year=0, salvage="straight_line")
    finance |= s.some(loans=[{"fraction": 0.7, "interest": 0.06, "years": 8}])
    for offer in s.study["technologies"].values():
        offer |= s.some(0.3, tax_credit=0.2, bonus_depreciation=0.4, replacement_share=0.6)


@feature(0.06, unless="in_python")
def capital_limit(s):
    s.limit("finance", "capital_limit", to=lump_sum(round(s.between(5e4, 4e5))))
    s.may_be_infeasible = True


@feature(0.15, unless="in_python")
def ageing(s):
    for name in _among(s, "pv", "wind", "battery", "tank"):
        s.study["technologies"][name]["degradation"] = s.between(0.002, 0.04)


@feature(0.12, unless="in_python")
def falling_prices(s):
    """Concave or not, and with sizes that may lie beyond the largest."""
    for offer in s.study["technologies"].values():
        key = next(k for unit in ("kwh", "kw", "m3", "unit") if (k := f"cost_per_{unit}") in offer)
        size, shares = s.between(5, 60), (1.5, s.between(0.9, 1.2), s.between(0.6, 0.9))
        curve = {kw(size * 2.5**n): offer[key] * share for n, share in enumerate(shares)}
        offer |= s.some(0.7, **{key: curve})


@feature(0.3, needs="owners_money engine")
def paid_output(s):
    """It may pay more than the fuel costs, so that dumping would pay if it counted."""
    paid = [
        {"technology": n, "per_kwh": price(s.between(0.02, 0.4))}
        for n in _among(s, "engine", "boiler")
    ]
    s.study["finance"]["incentives"] = [*s.study["finance"].get("incentives", ()), *paid]


@feature(0.6, needs="net_metering", unless="in_python")
def net_metering_limit(s):
    s.study["grid"]["net_metering_limit_kw"] = kw(s.between(20, 250))


@feature(0.25, needs="export", unless="in_python")
def export_rights(s):
    names = _among(s, "pv", "wind", "engine", "battery")
    s.study["grid"]["no_export"] = [name for name in names if s.maybe(0.6)]


@feature(0.2, needs="grid battery", unless="in_python")
def no_grid_charging(s):
    s.study["grid"]["no_grid_charging"] = ["battery"]


@feature(0.12, needs="pv", unless="in_python")
def renewable_share(s):
    s.limit("min_renewable_share", to=s.between(0.05, 0.5), relax=0.7)
    s.study["fuels"]["gas"] |= s.some(0.15, renewable=True)
    s.may_be_infeasible = True
