"""One design for several futures."""

import numpy as np
import pandas as pd
import pytest
from studies import pv, run, write

import oemof_mgrid as mg

DOUBLE = {"series.scale.load": 2}


def futures(high):
    return {"low": {"weight": 1 - high}, "high": {"weight": high, "set": DOUBLE}}


@pytest.mark.parametrize(
    ("high", "kw", "costs"), [(0.3, 200, [136_800, 312_000]), (0.4, 400, [156_800, 273_600])]
)
@pytest.mark.parametrize("method", ["auto", "direct"])
def test_by_hand(tmp_path, high, kw, costs, method):
    """Beyond 200 kW, a kW of PV costs 100 and saves 292 in the high future only."""
    study = write(tmp_path, technologies={"pv": pv()}, futures=futures(high))
    summary, design = run(study, method=method)
    assert design == {"pv": pytest.approx(kw)}
    assert [row["annual_cost"] for row in summary["futures"]] == pytest.approx(costs)
    expected = pytest.approx(np.dot([1 - high, high], costs))
    assert summary["annual_cost"] == sum(summary["costs"].values()) == expected
    assert summary["lower_bound"] == expected
    assert summary["method"] == {"auto": "decomposition"}.get(method, method)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_battery_rides_through_the_outage_of_every_future(tmp_path, method):
    battery = {"type": "battery", "cost_per_kwh": 500, "lifetime": 10}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    keys = {"technologies": {"battery": battery}, "resilience": {"outages": [{"hours": 2}]}}
    alone = run(write(tmp_path, **keys), method=method)[1]["battery"]
    summary, design = run(write(tmp_path, futures=futures(0.01), **keys), method=method)
    assert design["battery"] == pytest.approx(2 * alone, rel=1e-3) and alone >= 200
    assert summary["resilience"]["critical_load_served"]


def test_the_least_expected_co2(tmp_path):
    """400 kW of PV serve the high future's day. More would save nothing."""
    study = write(tmp_path, technologies={"pv": pv()}, futures=futures(0.01), objective="co2")
    summary, design = run(study, overrides=["grid.co2=0.5"], gap=1e-6)
    assert design == {"pv": pytest.approx(400, rel=1e-3)}
    assert summary["co2_kg"] == pytest.approx(1.01 * 100 * 16 * 365 * 0.5, rel=1e-4)


def test_one_future_is_a_plain_run(tmp_path, feeder):
    study = write(tmp_path, technologies={"pv": pv(fixed_cost=900)}, **feeder)
    one, design = run(study, gap=1e-4, overrides=["futures={only: {weight: 1}}"])
    plain, same = run(study, gap=1e-4)
    assert one["annual_cost"] == pytest.approx(plain["annual_cost"], rel=2e-4)
    assert design == pytest.approx(same, rel=0.01)


def test_each_future_holds_and_costs_what_its_own_run_of_the_design_does(mgrid, tmp_path, feeder):
    """The line carries 164 kW, so the high future needs the engine, however unlikely it is."""
    engine = {"type": "chp", "fuel": "gas", "unit_kw": 30, "cost_per_kw": 3000, "efficiency": 0.3}
    offers = {"pv": pv(), "engine": engine | {"heat_to_power": 0, "lifetime": 10, "max_units": 5}}
    fuels, out = {"gas": {"price": 0.07}}, tmp_path / "out"
    study = write(tmp_path, technologies=offers, fuels=fuels, futures=futures(0.05), **feeder)
    code, printed, error = mgrid("run", study, "--out", out, "--quiet")
    assert code == 0
    assert "could not be made" not in error
    assert "All checks passed" in printed and "95.0%" in (out / "report.html").read_text("utf-8")
    result = mg.Result.load(out)
    assert result.summary["status"] == "optimal"
    assert result.tables["design"].set_index("technology")["units"]["engine"] == 2
    assert result.tables["future_2/power_flow"].filter(like="_loading").max().max() < 1.005
    for row, changes in zip(result.summary["futures"], ([], ["series.scale.load=2"]), strict=True):
        alone, _ = run(study, fix=out / "design.csv", overrides=["futures={}", *changes])
        assert row["annual_cost"] == pytest.approx(alone["annual_cost"], rel=1e-3)
    given, _ = run(study, fix=out / "design.csv")
    assert given["annual_cost"] == pytest.approx(result.summary["annual_cost"], rel=1e-3)


def test_each_future_is_replayed_over_its_year(tmp_path):
    stamps = pd.date_range("2025-01-01", periods=8760, freq="h")
    sun = ((stamps.hour >= 8) & (stamps.hour < 16)) * 0.5
    year = pd.DataFrame({"timestamp": stamps, "load": 100.0, "sun": sun})
    year.to_csv(tmp_path / "year.csv", index=False)
    study = write(tmp_path, series="year.csv", technologies={"pv": pv()}, futures=futures(0.4))
    summary, _ = run(study)
    costs = [row["year_annual_cost"] for row in summary["futures"]]
    assert costs == pytest.approx([156_800, 273_600])
    assert summary["year"]["annual_cost"] == pytest.approx(203_520)


def test_a_future_that_cannot_be_served_is_named(tmp_path):
    study = write(tmp_path, futures=futures(0.5))
    with pytest.raises(mg.InfeasibleError, match="In the future 'high'"):
        run(study, overrides=["grid.import_limit_kw=150"])


def test_weights_can_be_swept(tmp_path):
    study = write(tmp_path, technologies={"pv": pv()}, futures=futures(0.5))
    vary = {"futures.high.weight": [0.1, 2]}
    table = mg.run_sweep(study, vary, tmp_path / "out", workers=1, progress=False)
    assert list(table["site.pv"]) == pytest.approx([200, 400])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("futures.high.set={technologies.pv.max_kw: 5}", "max_kw cannot differ"),
        ("futures.high.set={grid.c02: 5}", r"futures.high.set: .*Did you mean 'co2'"),
        ("futures.high.weight=0", "futures.high.weight"),
    ],
)
def test_what_is_refused(tmp_path, change, words):
    study = write(tmp_path, technologies={"pv": pv()}, futures=futures(0.5))
    with pytest.raises(mg.InputError, match=words):
        run(study, overrides=[change])
