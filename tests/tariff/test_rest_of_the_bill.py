"""Bands by hours of use, taxes and reactive charges: by hand, in the calculator and in the rows."""

import json

import numpy as np
import pytest
from oemof import solph
from pytest import approx
from small_systems import days, load, source, system

import oemof_mgrid as mg

YEAR = days(365, steps=4)
BANDS = [{"up_to_hours": 2500, "energy": 0.06, "demand": 20}, {"energy": 0.01, "demand": 145}]


def design(tariff, kw, *plant, calendar=YEAR, **properties):
    bus = solph.Bus("site")
    grid = mg.GridConnection("grid", bus, tariff=mg.Tariff(**tariff))
    es = system(calendar, grid, load(bus, kw, **properties), *(make(bus) for make in plant))
    result = mg.design(es, progress=False, gap=1e-7)
    assert result.summary["checks_passed"], result.summary["warnings"]
    return result


@pytest.mark.parametrize(
    ("kw", "cost"),
    [
        ([100, 0, 0, 0], 219_000 * 0.06 + 100 * 20),  # 2,190 hours
        ([100, 100, 0, 0], 438_000 * 0.01 + 100 * 145),
        ([219, 31, 0, 0], 547_500 * 0.01 + 219 * 145),  # just 2,500 hours
    ],
)
def test_the_band_follows_the_hours_of_use(kw, cost):
    tariff = {"energy": 0, "bands": BANDS}
    assert mg.bill(mg.Tariff(**tariff), YEAR, kw).annual_total == approx(cost)
    assert design(tariff, kw).summary["objective_value"] == approx(cost)


def test_the_hours_of_a_month_are_scaled_to_a_year():
    billed = mg.bill(mg.Tariff(energy=0, bands=BANDS), days(31), 100)
    assert billed.parts["energy"] == approx(100 * 744 * 0.01)


@pytest.mark.parametrize(("price", "kw"), [(60, 150), (150, 0)])
def test_a_peaker_may_pay_only_in_the_other_band(price, kw):
    """It saves 20 a kW at first. Without the spike the site has 8,760 hours, for 11,630."""
    calendar = days(364, 1, steps=2)
    peaker = lambda bus: source("peaker", bus, 0.2, solph.Investment(ep_costs=price, maximum=150))  # noqa: E731
    tariff = {"energy": 0.1, "bands": BANDS}
    result = design(tariff, [50, 50, 50, 200], peaker, calendar=calendar)
    assert result.summary["peak_purchase_kw"] == approx(200 - kw)


def test_a_peak_that_is_only_booked_does_not_reach_a_cheaper_band():
    """A battery on offer makes a higher peak look possible, but it is far too dear."""
    bands = [{"up_to_hours": 4000, "demand": 10}, {"demand": 100}]
    size = solph.Investment(ep_costs=1e4, maximum=500)
    battery = lambda bus: mg.Storage("battery", bus, nominal_capacity=size)  # noqa: E731
    result = design({"energy": 0, "bands": bands}, [100, 100, 0, 0], battery)
    assert result.summary["annual_cost"] == approx(100 * 100)


TAXES = [
    {"name": "city", "rate": 0.05, "of": "energy"},
    {"name": "VAT", "rate": 0.2, "compound": True},
]
MONTH = days(30, steps=2)


@pytest.mark.parametrize(("least", "top_up"), [({}, 0), ({"per_month": 6000}, 2020)])
def test_taxes_spare_the_export_and_follow_the_minimum(least, top_up):
    tariff = {"energy": 0.1, "demand": [{"price": 10}], "fixed": {"per_month": 100}}
    tariff |= {"export_price": 0.04, "taxes": TAXES, "minimum": least}
    billed = mg.bill(mg.Tariff(**tariff), MONTH, [100, 0], [0, 50])
    vat = 0.2 * (3600 + 1000 + 100 + top_up + 180)
    assert billed.months.iloc[0][["tax_city", "tax_VAT"]].tolist() == approx([180, vat])
    total = 3600 + 1000 + 100 - 720 + top_up + 180 + vat
    assert billed.annual_total == approx(total)

    def river(bus):
        flow = solph.Flow(nominal_capacity=50, fix=[0, 1])
        return solph.components.Source("river", outputs={bus: flow})

    month = mg.Calendar.weighted_days([30], months=[4], steps_per_day=2)
    result = design(tariff, [100, 0], river, calendar=month)
    assert result.summary["objective_value"] == approx(total)
    assert result.summary["costs"]["grid_tax"] == approx(180 + vat)


@pytest.mark.parametrize(("taxes", "bought"), [([], 100), ([{"rate": 0.2}], 0)])
def test_a_tax_makes_own_power_pay(taxes, bought):
    result = design({"energy": 0.1, "taxes": taxes}, 100, lambda bus: source("own", bus, 0.11, 100))
    assert result.summary["peak_purchase_kw"] == approx(bought, abs=1e-6)


REACTIVE = {"price_per_kvarh": 0.02, "free_share": 0.5, "price_per_kvar": 3}


def test_reactive_charges_by_hand():
    tariff = mg.Tariff(energy=0, reactive=REACTIVE | {"power_factor": 0.8})
    assert mg.bill(tariff, MONTH, 100).parts["reactive"] == approx(25 * 720 * 0.02 + 75 * 3)
    assert mg.bill(tariff, MONTH, 100, kvar=[90, 0]).annual_total == approx(90 * 3)
    with pytest.raises(mg.InputError, match="need a power factor"):
        mg.bill(mg.Tariff(energy=0, reactive=REACTIVE), MONTH, 100)


@pytest.mark.parametrize(("factor", "kvar"), [(1, 75), (0.8, 30)])
def test_a_generator_lowers_the_kvar_only_if_it_can_supply_some(factor, kvar):
    def own(bus):
        return source("own", bus, 0, 60, rated_power_factor=factor)

    result = design({"energy": 0.1, "reactive": REACTIVE}, 100, own, power_factor=0.8)
    cost = (kvar - 0.5 * 40) * 8760 * 0.02 + 12 * 3 * kvar
    assert result.summary["costs"]["grid_reactive"] == approx(cost)
    assert result.summary["objective_value"] == approx(cost + 40 * 876)


def test_a_record_with_a_reactive_charge(tmp_path):
    path = tmp_path / "rate.json"
    record = {"energyratestructure": [[{"rate": 0.1}]], "demandreactivepowercharge": 2}
    path.write_text(json.dumps(record))
    billed = mg.bill(mg.read_tariff(path, power_factor=0.8), MONTH, np.array([100, 40]))
    assert billed.parts["reactive"] == approx(75 * 2)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"taxes": [{"rate": 19}]}, "0.19 for 19%"),
        ({"bands": BANDS[:1]}, "the last has none"),
        ({"bands": [BANDS[0], *BANDS]}, "must rise"),
        ({"reactive": {"free_share": 0.5}}, "no price"),
    ],
)
def test_bad_keys(tmp_path, keys, text):
    path = tmp_path / "rate.json"
    path.write_text(json.dumps({"energy": 0.1} | keys))
    with pytest.raises(mg.InputError, match=text):
        mg.read_tariff(path)
