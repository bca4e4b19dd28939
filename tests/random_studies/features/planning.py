"""Building in stages, and close alternatives."""

from ..draft import feature, price

_SELDOM = "in_python real_year"


@feature(0.1, unless=f"{_SELDOM} futures")
def stages(s):
    """Loads move, and plant and fuel change their prices."""
    s.study["stages"] = []
    for year in s.pick([1], [4], [2, 7]):
        changes = s.some(0.7, **{"series.scale.n0_e": s.between(0.8, 1.3)})
        changes |= s.some(0.3, **{"fuels.gas.price": price(s.between(0.04, 0.15))})
        for name, offer in s.study["technologies"].items():
            for key in ("cost_per_kw", "cost_per_kwh"):
                if hasattr(offer.get(key), "at") and s.maybe(0.6):
                    changes[f"technologies.{name}.{key}"] = offer[key] * s.between(0.3, 1.1)
        s.study["stages"].append({"year": year, "set": changes})
    s.study["finance"]["analysis"] = s.pick("none", "quick")


@feature(0.06, unless=f"{_SELDOM} stages least_co2")
def alternatives(s):
    """For the first run only."""
    s.study["alternatives"] = {"count": 2, "margin": s.pick(0.02, 0.05)}


@feature(0.3, needs="futures")
def business_case_of_futures(s):
    s.study["finance"]["analysis"] = "quick"
