"""The business case of futures, and the break-even prices of futures and of resilient designs."""

import pytest
from studies import GAS, pv, write

import oemof_mgrid as mg

QUIET = {"progress": False, "gap": 1e-6}
FUTURES = {"cheap": {"weight": 3}, "dear": {"weight": 1, "set": {"grid.tariff.energy": 0.4}}}


def test_the_savings_of_futures_are_their_expected_value(tmp_path):
    """200 kW cost 20,000 a year, and save 58,400 or twice that."""
    result = mg.run_study(write(tmp_path, technologies={"pv": pv()}, futures=FUTURES), **QUIET)
    case, flow = result.summary["business_case"], result.tables["cash_flow"]
    assert result.tables["futures"]["annual_savings"].tolist() == pytest.approx([38_400, 96_800])
    assert case["annual_savings"] == pytest.approx(53_000)
    assert case["npv"] == pytest.approx(25 * 53_000) == flow["net"].sum()
    assert flow["net"].iloc[:2].tolist() == pytest.approx([-200_000, 73_000])
    assert case["capital_cost"] == pytest.approx(200_000)
    assert case["levelised_cost_per_kwh"] == pytest.approx(case["annual_cost"] / 876_000)


@pytest.mark.parametrize("searched", [True, False])
def test_the_break_even_price_of_futures(tmp_path, monkeypatch, searched):
    """A kW saves 1,460 kWh at a mean price of 0.25, for ten years."""
    if not searched:
        monkeypatch.setattr("oemof_mgrid._analysis.prices.explain._SEARCHED_UP_TO", 0)
    study = write(tmp_path, technologies={"pv": pv(cost_per_kw=5000)}, futures=FUTURES)
    tables = mg.run_study(study, **QUIET).tables
    [row] = tables["break_even"].itertuples()
    assert row.break_even_price == pytest.approx(3650, rel=0.01)
    assert row.method == ("search" if searched else "estimate")
    assert tables["prices_by_node"]["mean"].item() == pytest.approx(0.2)


def backup(folder, price):
    """Two hours need an engine for 5,000 a year, or 200 kWh of battery."""
    engine = {"type": "diesel", "fuel": "gas", "unit_kw": 100, "efficiency": 0.1, "lifetime": 10}
    battery = {"type": "battery", "cost_per_kwh": price, "lifetime": 10}
    offers = {"engine": engine | {"cost_per_kw": 500}, "battery": battery}
    return write(folder, technologies=offers, fuels=GAS, resilience={"outages": [{"hours": 2}]})


def test_a_break_even_price_counts_what_plant_is_worth_in_an_outage(tmp_path):
    [row] = mg.run_study(backup(tmp_path, 600), **QUIET).tables["break_even"].itertuples()
    assert (row.technology, row.method) == ("battery", "search")
    assert (row.break_even_price, row.size) == pytest.approx((250, 200), rel=0.01)
    design = mg.run_study(backup(tmp_path, 245), **QUIET).tables["design"]
    assert design["technology"].tolist() == ["battery"]


def test_the_estimate_for_a_large_resilient_design_takes_nothing_away(tmp_path, monkeypatch):
    monkeypatch.setattr("oemof_mgrid._analysis.prices.explain._SEARCHED_UP_TO", 0)
    overrides = {"technologies.pv": pv(cost_per_kw=5000)}
    result = mg.design(mg.read_study(backup(tmp_path, 100), overrides), **QUIET)
    prices = result.tables["break_even"].set_index("technology")["break_even_price"]
    assert prices["pv"] == pytest.approx(2920, rel=0.01) and prices.isna()["engine"]
    assert any("worth in an event" in note for note in result.summary["notes"])
