"""The grid connection against hand arithmetic."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from tariff.sites import Site, month_of_days

import oemof_mgrid as mg

ONE_DAY = mg.Calendar.weighted_days([1])


def test_time_of_use_and_demand_on_weighted_days():
    days = mg.Calendar.weighted_days([21, 10], day_types=["weekday", "weekend"])
    tariff = mg.Tariff(
        energy=[{"days": "weekdays", "hours": [12, 18], "price": 0.2}, {"price": 0.1}],
        demand=[{"price": 10}],
        fixed={"per_month": 50},
    )
    site = Site(days, tariff, 100).solve()
    assert site.grid_cost == pytest.approx(100 * (744 * 0.1 + 21 * 6 * 0.1) + 1000 + 50)


@pytest.mark.parametrize(
    "calendar",
    [ONE_DAY, mg.Calendar.chronological(pd.date_range("2023-01-31", periods=48, freq="h"))],
)
def test_solph_reads_the_results(calendar):
    tariff = mg.Tariff(energy=0.1, demand=[{"price": 10}], contract={"price": 5})
    site = Site(calendar, tariff, 100).solve()
    assert solph.Results(site.model)["flow"][site.grid, site.bus].iloc[0] == pytest.approx(100)
    scalars = solph.processing.results(site.model)[site.grid, None]["scalars"]
    assert scalars["grid_contract_kw"] == pytest.approx(100)


def test_the_cheap_tier_is_not_filled_first():
    tiers = [{"up_to_kwh": 100_000, "price": 0.12}, {"price": 0.06}]
    site = Site(month_of_days(), mg.Tariff(energy=[{"tiers": tiers}]), 150_000 / 744)
    site.generator(max_kw=1000, cost_per_kwh=0.11)  # dearer than the mean price of 0.10
    assert site.solve().grid_cost == pytest.approx(15_000)
    assert site.binaries == 1


def test_a_generator_below_the_mean_price_takes_all_although_the_margin_is_cheaper():
    tiers = [{"up_to_kwh": 100_000, "price": 0.12}, {"price": 0.06}]
    site = Site(month_of_days(), mg.Tariff(energy=[{"tiers": tiers}]), 150_000 / 744)
    site.generator(max_kw=1000, cost_per_kwh=0.09)
    assert site.solve().model.objective() == pytest.approx(13_500)


def test_rising_tiers_need_no_binary():
    tiers = [{"up_to_kwh": 100_000, "price": 0.06}, {"price": 0.12}]
    site = Site(month_of_days(), mg.Tariff(energy=[{"tiers": tiers}]), 150_000 / 744)
    site.generator(max_kw=1000, cost_per_kwh=0.09)
    assert site.solve().model.objective() == pytest.approx(6000 + 4500)
    assert site.binaries == 0


def test_a_peak_is_not_invented_to_widen_a_cheap_tier():
    tiers = [{"up_to_kwh_per_kw": 200, "price": 0.05}, {"price": 0.15}]
    site = Site(month_of_days(), mg.Tariff(energy=[{"tiers": tiers}]), 100)
    site.generator(max_kw=10, cost_per_kwh=1)
    assert site.solve().grid_cost == pytest.approx(20_000 * 0.05 + 54_400 * 0.15)


def test_a_ratchet_binds_through_the_year():
    days = mg.Calendar.weighted_days([30] * 12, months=range(1, 13), steps_per_day=1)
    tariff = mg.Tariff(energy=0, demand=[{"price": 10, "ratchet": {"fraction": 0.8}}])
    site = Site(days, tariff, np.where(days.month == 7, 1000, 300)).solve()
    assert site.grid_cost == pytest.approx(98_000)


def test_nothing_is_bought_to_be_sold():
    site = Site(ONE_DAY, mg.Tariff(energy=0.10, export_price=0.15), 100, export_limit_kw=500)
    assert site.solve().export.max() == 0
    assert site.grid_cost == pytest.approx(240)
    assert site.binaries == 0


def test_binaries_are_only_where_both_are_possible_and_it_pays():
    tariff = mg.Tariff(energy=0.10, export=[{"hours": [12, 24], "price": 0.15}])
    site = Site(ONE_DAY, tariff, 100, export_limit_kw=500)
    site.pv(np.where(np.abs(np.arange(24) - 11.5) < 3, 1, 0), kw=300)
    site.solve()
    assert site.binaries == 3
    assert site.grid_cost == pytest.approx(18 * 100 * 0.10 - 3 * 200 * 0.15)
    assert (site.purchase * site.export).max() == 0


def test_equal_prices_need_no_binary():
    site = Site(ONE_DAY, mg.Tariff(energy=0.1, export_price=0.1), 100, export_limit_kw=500)
    site.pv(np.arange(24) % 2, kw=300)
    assert (site.solve().purchase * site.export).max() == 0
    assert site.binaries == 0


def test_a_missing_bound_names_the_cure():
    site = Site(ONE_DAY, mg.Tariff(energy=0.1, export_price=0.2), 100, export_limit_kw=None)
    site.es.add(solph.components.Source("any", outputs={site.bus: solph.Flow(variable_costs=1)}))
    with pytest.raises(mg.InputError, match="export_limit_kw"):
        site.solve()


def test_the_bound_is_found_behind_a_converter():
    site = Site(ONE_DAY, mg.Tariff(energy=0.1, export_price=0.2), 0, export_limit_kw=50)
    cold = solph.Bus("cold")
    site.es.add(
        cold,
        solph.components.Sink("room", inputs={cold: solph.Flow(nominal_capacity=400, fix=1)}),
        solph.components.Converter(
            "chiller",
            inputs={site.bus: solph.Flow()},
            outputs={cold: solph.Flow()},
            conversion_factors={cold: 4},
        ),
    )
    site.generator(max_kw=10, cost_per_kwh=1)
    assert site.solve().grid_cost == pytest.approx(240)


def test_a_standby_charge_keeps_a_generator_from_being_built():
    def built(price):
        tariff = mg.Tariff(energy=0.1, standby={"price": price})
        site = Site(month_of_days(), tariff, 100, generators=[])
        site.grid.generators.append(site.generator(max_kw=500, cost_per_kwh=0.09))
        return site.solve().model.objective()

    # A kW saves 7.44 a month.
    assert built(7) == pytest.approx(7440 - 44)
    assert built(8) == pytest.approx(7440)


def test_the_contract_is_chosen_below_a_rare_peak():
    days = mg.Calendar.weighted_days([30] * 12, months=range(1, 13), steps_per_day=1)
    tariff = mg.Tariff(energy=0, contract={"price": 60, "excess_price": 20})
    site = Site(days, tariff, np.where(days.month == 7, 1000, 300)).solve()
    assert site.grid_cost == pytest.approx(300 * 60 + 700 * 20)


def test_a_plain_solph_system_without_dates():
    es = solph.EnergySystem(timeindex=[0, 1, 2])
    bus = solph.Bus("bus")
    grid = mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=[0.1, 0.3]))
    es.add(
        bus, grid, solph.components.Sink("x", inputs={bus: solph.Flow(nominal_capacity=5, fix=1)})
    )
    model = solph.Model(es)
    model.solve("highs")
    assert model.objective() == pytest.approx(2)
    grid.tariff = mg.Tariff(energy=[{"months": [7], "price": 1}, {"price": 2}])
    with pytest.raises(mg.InputError, match=r"grid\.tariff\.energy\.0.*no dates"):
        solph.Model(es)


def test_bad_arguments_are_all_named():
    with pytest.raises(mg.InputError) as error:
        mg.GridConnection("grid", "bus", tariff={"energy": 0.1}, export_limit_kw=-1)
    keys = [fault.key for fault in error.value.faults]
    assert keys == ["grid.bus", "grid.tariff", "grid.export_limit_kw"]


def test_bounds_reach_through_a_network():
    es = mg.energy_system(ONE_DAY)
    pcc, lab = mg.ACBus("pcc", nominal_kv=12, slack=True), mg.ACBus("lab", nominal_kv=12)
    cable = {"length_m": 10, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "max_current_a": 50}
    tariff = mg.Tariff(energy=0.10, export_price=0.15)
    grid = mg.GridConnection("grid", pcc, tariff=tariff, export_limit_kw=None)
    sun = solph.Flow(nominal_capacity=300, maximum=np.arange(24) // 20)
    es.add(
        *(pcc, lab, grid, mg.Line("cable", pcc, lab, **cable)),
        solph.components.Source("pv", outputs={lab: sun}),
        solph.components.Sink("load", inputs={lab: solph.Flow(nominal_capacity=100, fix=1)}),
    )
    model = solph.Model(es)
    model.solve("highs")
    assert model.objective() == pytest.approx(20 * 10 - 4 * 30, abs=0.01)
    selling = model.MicrogridBlock.internal[0].component("_grid_selling")
    assert sum(v.is_integer() for v in selling.values()) == 4
