"""Studies of one node whose money can be worked out by hand."""

from pytest import approx
from report import studies

from oemof_mgrid._finance import annuity

TEN_YEARS = {"interest": 0, "horizon_years": 10}
ENGINE = {"type": "diesel", "fuel": "gas", "unit_kw": 50, "efficiency": 0.4}
ENGINE |= {"cost_per_kw": 500, "lifetime": 10}


def solar(**keys):
    """A kW yields 2,190 kWh a year, which are worth 438. The site can use those of 200 kW."""
    return {
        "technologies": {"pv": studies.PV | {"yield": "half", "max_kw": 300} | keys},
        "nodes": {"site": {"electricity": 100, "build": "all"}},
    }


def run(folder, finance=None, options=None, **keys):
    """On two days of two steps, by default over ten years without interest."""
    series, options = studies.days(2)[::12], {"gap": 1e-6} | (options or {})
    return studies.run(folder, series, options=options, finance=TEN_YEARS | (finance or {}), **keys)


def sized(result):
    design = result.tables["design"]
    return dict(zip(design["technology"], design["capacity"], strict=True))


def agrees(result):
    """The objective, the ledger and the cash flow tell one story."""
    case = result.summary["business_case"]
    assert result.summary["checks_passed"], result.summary["warnings"]
    factor = annuity(case["interest"], case["horizon_years"])
    assert case["npv"] * factor == approx(case["annual_savings"], rel=1e-6, abs=1e-3)
    return case
