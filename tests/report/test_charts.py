"""For every chart, a figure is worked out again from the CSV files."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from report.studies import PV, run, year

import oemof_mgrid as mg
from oemof_mgrid._app.report import carpets, charts
from oemof_mgrid._app.report.dispatch import days_of, one_day


def traces(folder, name):
    return {trace["name"]: trace for trace in charts.all_charts(load(folder))[name]["data"]}


def load(folder):
    return mg.Result.load(folder)


def csv(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def test_costs(site):
    folder = site("hospital")
    costs = csv(folder, "component_costs")
    drawn = traces(folder, "costs")
    assert drawn["Fuel"]["y"][1] == approx(costs.query("category == 'fuel'")["annual_cost"].sum())
    assert sum(trace["y"][1] for trace in drawn.values()) == approx(costs["annual_cost"].sum())


def test_cash_flow(site):
    folder = site("hospital")
    net = csv(folder, "cash_flow")["net"]
    drawn = traces(folder, "cash_flow")
    assert drawn["Running total"]["y"][10] == approx(net[:11].sum())
    assert drawn["Discounted"]["y"][-1] == approx(net @ 1.05 ** -np.arange(26.0))


def test_bills(site):
    folder = site("hospital")
    billed = csv(folder, "component_costs").query("category.str.startswith('grid_')")
    drawn = traces(folder, "bills")
    assert sum(drawn["This design"]["y"]) == approx(billed["annual_cost"].sum())
    assert drawn["Doing nothing"]["y"] == approx(list(csv(folder, "baseline/bills")["total"]))


def test_prices(site):
    folder = site("hospital")
    steps = csv(folder, "marginal_prices")
    mean = np.average(steps["hospital.heat"], weights=steps["weight"])
    assert traces(folder, "prices")["Heat"]["y"] == approx([mean], abs=1e-4)


@pytest.mark.parametrize("name", ["hospital", "district"])
def test_capacity(site, name):
    """Each size is drawn once, on an axis of its own unit, on which it can be seen."""
    folder = site(name)
    plant = csv(folder, "plant")
    found = {}
    for chart in charts.of_kind(charts.all_charts(load(folder)), "capacity"):
        axis = chart["layout"]["yaxis"]
        for trace in chart["data"]:
            assert trace["y"][0] > axis["range"][1] / 30
            found[trace["name"]] = axis["title"]["text"], approx(trace["y"][0], abs=1e-3)
    assert found == {row.technology: (row.unit, row.capacity) for row in plant.itertuples()}


def test_storage_levels(site):
    folder = site("district")
    steps = csv(folder, "dispatch")
    [battery] = traces(folder, "storage_levels_2").values()
    at = battery["hovertext"].index("Design day 2, 15:00")
    level = steps.query("day == 2 and hour == 14")["district.battery level_kwh"]
    assert [battery["y"][at]] == approx(list(level))
    assert max(kwh or 0 for kwh in battery["y"]) == approx(200)
    assert list(traces(folder, "storage_levels")) == ["district.pit_store"]


def test_reserve(site):
    folder = site("island")
    steps = csv(folder, "dispatch")
    hours = steps["hours"] * steps["weight"]
    needed = steps.filter(like="required_reserve_kw").squeeze()
    beyond = steps.filter(like="held_reserve_kw").squeeze() - needed
    binding = hours[beyond < 1e-3].sum()
    assert 0 < binding < 4000
    required, spare = traces(folder, "reserve").values()
    assert np.diff(spare["x"]) @ (np.array(spare["y"][:-1]) == 0) == approx(binding, abs=0.02)
    assert np.diff(required["x"]) @ required["y"][:-1] == approx(needed @ hours, rel=2e-3)
    assert f"binds for {binding:,.0f} hours a year" in load(folder).html()


def test_outage(site):
    folder = site("hospital")
    steps = csv(folder, "event_dispatch").query("event == 'grid outage of 30 h'")
    diesel = steps["hospital.standby_diesel -> hospital.electricity"]
    drawn = traces(folder, "outage")
    assert drawn["standby_diesel"]["y"] == approx(list(diesel), abs=0.01)
    assert csv(folder, "contingencies")["start"][0].endswith(drawn["load"]["hovertext"][0])


def test_survival(site):
    """One start in 8,760 fails, and no label says that all survive."""
    result = load(site("hospital"))
    result.tables["survival"].loc[3:, "share"] = 8759 / 8760
    [bars] = charts.survival(result)["data"]
    assert bars["text"] == ["100.0%"] * 3 + ["99.9%"] * 2
    assert bars["y"][:3] == list(100 * csv(site("hospital"), "survival")["share"][:3])


def test_reliability(site):
    folder = site("hospital")
    chance = csv(folder, "reliability").set_index("hours")["probability"]
    drawn = traces(folder, "reliability")["With units that may fail"]
    assert drawn["y"][drawn["x"].index(40)] == approx(100 * chance[40])
    assert chance[40] < 1


def test_network(saved):
    highest = csv(saved, "power_flow").filter(like="_loading").max()
    data = charts.all_charts(load(saved))["network"]["data"]
    texts = [text for trace in data for text in trace.get("hovertext", ())]
    assert any(text.endswith(f"at most {highest.min():.1%}") for text in texts)


def test_voltages(saved):
    drawn = traces(saved, "voltages")["Lowest"]
    assert (
        drawn["y"][drawn["x"].index("=1+1")] == load(saved).tables["power_flow"]["=1+1_v_pu"].min()
    )


def test_flow_error(saved):
    flow = csv(saved, "power_flow").filter(regex="^(?!pcc)")
    error = 100 * (flow.filter(like="_v_linear_pu").to_numpy() / flow.filter(like="_v_pu") - 1)
    [bars] = traces(saved, "flow_error").values()
    width = bars["x"][1] - bars["x"][0]
    assert np.dot(bars["x"], bars["y"]) / 100 == approx(error.mean(axis=None), abs=width / 2)


def test_days_and_year(tmp_path):
    nodes = {"site": {"electricity": "power", "build": "all"}}
    keys = {"technologies": {"pv": PV}, "finance": {"interest": 0.05, "analysis": "none"}}
    run(tmp_path, year(), True, {"flow": "paper"}, nodes=nodes, **keys)
    folder = tmp_path / "out"
    bills = [csv(folder, name)["energy"].sum() for name in ("bills", "year/bills")]
    assert traces(folder, "days_and_year")["Energy charges"]["y"] == approx(bills)


def test_a_carpet(site):
    folder = site("hospital")
    blocks = {block.title: block for block in carpets.carpets(load(folder).tables)}
    [drawn] = blocks["power"].content["data"]
    kw = csv(folder, "read/values")["power"][24 + 15]
    assert drawn["z"][drawn["y"].index("15:00")][1] == approx(kw, abs=0.1)


def test_the_hour_that_a_clock_repeats_has_a_bar_of_its_own(site):
    result = load(site("district"))
    result.tables["dispatch"].loc[3, "hour"] = 2
    [bars] = one_day(result, {"pv": np.ones(48)}, days_of(result)[0])["data"]
    assert bars["x"][1:5] == ["01:00", "02:00", "02:00 again", "04:00"]


def test_no_chart_is_without_its_test():
    elsewhere = {"site_map"}  # tests/heat
    kinds = {draw.__name__ for draw in charts._ALL} - elsewhere
    assert {f"test_{kind}" for kind in kinds} <= set(globals())
