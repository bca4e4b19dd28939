"""Fuels in their own units, tanks, and the metered bill, against arithmetic by hand.

The site buys 100 kW at 0.2. A litre holds 10 kWh, of which a generator makes 4.
"""

import numpy as np
import pytest
import studies
from oemof import solph
from pytest import approx

import oemof_mgrid as mg

BILL = 876_000 * 0.2
DIESEL = {"unit": "litre", "kwh_per_unit": 10, "price": 0.4, "co2": 2.7}
GENSET = {"type": "diesel", "fuel": "oil", "unit_kw": 100, "efficiency": 0.4, "lifetime": 10}
GENSET |= {"cost_per_kw": 100, "existing_units": 1, "max_units": 1}
TANK = {"type": "fuel_tank", "fuel": "oil", "cost_per_unit": 2, "lifetime": 20}


def write(folder, fuel=DIESEL, genset=None, tank=None, **keys):
    plant = {"genset": GENSET | (genset or {})} | ({} if tank is None else {"tank": TANK | tank})
    return studies.write(folder, **{"fuels": {"oil": fuel}, "technologies": plant} | keys)


def with_tank(folder, tank=None, outages=({"hours": 48},), genset=None, **keys):
    genset, wanted = {"standby": True} | (genset or {}), {"outages": list(outages)}
    return write(folder, genset=genset, tank=tank or {}, resilience=wanted, **keys)


def result_of(path, **options):
    return mg.run_study(path, progress=False, gap=1e-6, **options)


@pytest.mark.parametrize(
    ("fuel", "kwh"),
    [
        (DIESEL, 10),
        ({"unit": "gallon", "kwh_per_unit": 37.6}, 37.6),
        ({"unit": "MMBtu", "efficiency_basis": "hhv"}, 293.071),
        ({"unit": "therm", "efficiency_basis": "lhv", "hhv_to_lhv": 1.1}, 29.3071 / 1.1),
        ({"unit": "m3", "kwh_per_m3": 11, "price_basis": "hhv", "efficiency_basis": "hhv"}, 11),
    ],
)
def test_price_co2_limit_and_use_are_in_the_fuels_unit(tmp_path, fuel, kwh):
    path = write(tmp_path, fuel | {"price": 0.4, "co2": 2.7}, {"max_fuel": 1000})
    summary, made = result_of(path).summary, 1000 * kwh * 0.4
    assert summary["annual_cost"] == approx(BILL + 400 - made * 0.2)
    assert summary["co2_kg"] == approx(2700 + (876_000 - made) * 0.5)
    [used] = summary["fuels"]
    assert (used["fuel"], used["unit"]) == ("oil", fuel["unit"])
    assert (used["amount"], used["kwh"]) == approx((1000, 1000 * kwh))


def test_the_tables_the_text_and_the_report_show_the_litres(tmp_path):
    result_of(write(tmp_path, genset={"existing_units": 0}), out=tmp_path / "out")
    result = mg.Result.load(tmp_path / "out")
    assert list(result.tables["fuels"]["amount"]) == approx([219_000])
    assert list(result.tables["baseline/fuels"]["amount"]) == [0]
    table = result.html().partition("Doing nothing uses")[2].partition("</table>")[0]
    assert all(f">{cell}<" in table for cell in ("oil", "219,000", "litre", "2,190,000", "87,600"))


def test_the_page_shows_the_kwh_that_are_billed(tmp_path):
    gas = {"price": 0.04, "price_basis": "hhv", "efficiency_basis": "lhv", "hhv_to_lhv": 1.1}
    page = result_of(write(tmp_path, gas)).html()
    table = page.partition("Doing nothing uses")[2].partition("</table>")[0]
    assert all(f">{cell}<" in table for cell in ("kWh as billed", "2,409,000", "2,190,000"))


def test_a_later_stage_may_have_room_for_a_larger_tank(tmp_path):
    """The outage burns 25 litres an hour for 48 hours, and twice that from year 5."""
    later = {"series.scale.load": 2, "technologies.tank.max_size": 3000}
    stages = [{"year": 5, "set": later}]
    path = with_tank(tmp_path, {"max_size": 1500}, genset={"unit_kw": 200}, stages=stages)
    tank = result_of(path).tables["schedule"].query("technology == 'tank'")
    assert dict(zip(tank["year"], tank["capacity"], strict=True)) == approx({0: 1200, 5: 2400})


def test_futures_give_the_mean_use(tmp_path):
    futures = {"cheap": {"weight": 1}, "dear": {"weight": 3, "set": {"fuels.oil.price": 2}}}
    [used] = result_of(write(tmp_path, futures=futures)).summary["fuels"]
    assert used["amount"] == approx(219_000 / 4)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_the_outage_that_burns_most_sizes_the_tank(tmp_path, method):
    """48 hours of 25 litres are 1,200, and 72 hours at half the load 900. It is 80% full."""
    outages = [{"hours": 48}, {"hours": 72, "critical": 0.5}]
    path = with_tank(
        tmp_path, {"fill": 0.8, "existing_size": 500, "maintenance_per_unit": 0.01}, outages
    )
    result = result_of(path, method=method)
    assert result.summary["annual_cost"] == approx(BILL + 1000 * 2 / 20 + 15)
    [built] = result.summary["build"]
    assert (built["capacity"], built["unit"]) == (approx(1000), "litre")
    assert list(result.tables["survival"]["share"]) == [1, 1, 1, 0, 0]
    assert not any("outage" in warning for warning in result.summary["warnings"])


def test_the_worst_start_sizes_it_and_a_smaller_one_falls_short(tmp_path):
    """The evenings of the second day take 100 kW for six hours, all other hours 40."""
    load = np.where(np.arange(48) >= 42, 100.0, 40)
    path = with_tank(tmp_path, outages=[{"hours": 10}], columns={"load": load})
    assert studies.run(path)[1]["tank"] == approx((600 + 160) / 4)
    (design := tmp_path / "design.csv").write_text("node,technology,capacity\nsite,tank,150\n")
    assert result_of(path, fix=design).summary["resilience"]["worst_unserved_kwh"] == approx(160)


def test_its_price_may_fall_with_its_size(tmp_path):
    path = with_tank(tmp_path, {"cost_per_unit": {100: 5, 1200: 2}, "max_size": 5000})
    assert studies.run(path)[0]["annual_cost"] == approx(BILL + 1200 * 2 / 20)


def test_a_battery_makes_up_for_a_tank_that_is_too_small(tmp_path):
    """Ten hours need 1,000 kWh, and the 150 litres that are on hand give 600."""
    battery = {"type": "battery", "cost_per_kwh": 100, "lifetime": 10}
    plant = {"genset": GENSET | {"standby": True}, "tank": TANK, "battery": battery}
    path = with_tank(
        tmp_path, outages=[{"hours": 10, "fuel_on_hand": {"oil": 150}}], technologies=plant
    )
    assert studies.run(path)[1] == approx({"genset": 100, "tank": 150, "battery": 400})


def test_part_load_sizes_the_tank(tmp_path):
    """At half load the unit burns 50 / 0.32 kW, and a litre has 10 kWh."""
    genset = {"min_load": 0.5, "min_load_efficiency": 0.32}
    path = with_tank(tmp_path, outages=[{"hours": 8, "critical": 0.5}], genset=genset)
    assert studies.run(path)[1]["tank"] == approx(8 * 50 / 0.32 / 10)


def test_backup_generators_alone_get_a_tank_too(tmp_path):
    backup = result_of(with_tank(tmp_path, genset={"max_units": 2})).summary["business_case"][
        "backup"
    ]
    assert backup["annual_cost"] == approx(BILL + 1200 * 2 / 20)


def test_a_tank_without_an_outage_is_noted_and_not_built(tmp_path):
    summary, design = studies.run(write(tmp_path, tank={}))
    assert design == {"genset": 100}
    assert "Outages size a fuel tank, and resilience lists none: 'tank'." in summary["notes"]


@pytest.mark.parametrize(("power_unit", "scale"), [("kW", 1), ("MW", 1e-3)])
def test_two_tanks_in_python_add_up_in_litres(power_unit, scale):
    es = mg.energy_system(mg.Calendar.weighted_days([365], steps_per_day=4), power_unit=power_unit)
    bus, oil = solph.Bus("site"), solph.Bus("oil")
    supply = solph.components.Source("supply", outputs={oil: solph.Flow(variable_costs=1 / scale)})
    litres = {"unit": "litre", "kwh_per_unit": 10}
    new = mg.FuelTank("new", supply, nominal_capacity=solph.Investment(ep_costs=0.5), **litres)
    es.add(
        *(bus, oil, supply, new, mg.FuelTank("old", supply, nominal_capacity=1000 * scale)),
        mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.2)),
        mg.DiscreteCHP("genset", fuel=oil, electricity=bus, unit_kw=100, efficiency=0.4),
        solph.components.Sink(
            "load", inputs={bus: solph.Flow(nominal_capacity=100 * scale, fix=1)}
        ),
    )
    found = mg.solve(solph.Model(es), resilience=mg.Resilience([mg.Outage(24)]), progress=False)
    assert found["total"][new].iloc[0] == approx(600 - 100)
    assert found.resilience.cost == approx(250)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fuel": {"price": 1, "unit": "litre"}}, "fuels.oil.*Add kwh_per_unit"),
        ({"fuel": DIESEL | {"kwh_per_unit": 36}}, "not in MJ"),
        ({"fuel": DIESEL | {"unit": "gallon"}}, "No fuel has 10 kWh in a gallon"),
        ({"fuel": {"price": 1, "kwh_per_unit": 10}}, "Set unit"),
        ({"fuel": DIESEL | {"price_basis": "hhv", "efficiency_basis": "lhv"}}, "Add hhv_to_lhv"),
        ({"fuel": {"price": 1, "unit": "MMBtu"}}, "Set efficiency_basis"),
        ({"genset": {"max_fuel": 1, "max_fuel_kwh": 1}}, "Keep one"),
        ({"tank": {"fuel": "oel"}}, "tank.fuel.*Did you mean 'oil'"),
        ({"tank": {"fuel": "h2"}, "carriers": ["h2"]}, "type: storage"),
        ({"tank": {"fixed_cost": 5}}, "Add max_size"),
        ({"resilience": {"outages": [{"hours": 1, "fuel_on_hand": {"oel": 1}}]}}, "on_hand.oel"),
    ],
)
def test_a_mistake_is_named(tmp_path, keys, words):
    with pytest.raises(mg.InputError, match=words):
        mg.read_study(write(tmp_path, **keys))


def test_a_tank_that_cannot_be_large_enough_is_named(tmp_path):
    with pytest.raises(mg.InfeasibleError, match="more plant or fuel"):
        result_of(with_tank(tmp_path, {"max_size": 100}, [{"hours": 5}]))


def test_a_baseline_that_runs_a_generator_says_how_its_bill_differs(tmp_path):
    result = result_of(write(tmp_path, genset={"max_fuel": 1000}))
    case = result.summary["business_case"]
    assert (case["baseline"]["bill"], case["baseline"]["metered_bill"]) == approx(
        (BILL - 800, BILL)
    )
    note = case["baseline"]["bill_note"]
    assert all(part in note for part in ("174,400", "175,200", "'site.genset' supplies 4,000 kWh"))
    assert note in case["notes"]
    assert "The two differ because" in result.html()


@pytest.mark.parametrize(("cop", "more"), [(4, 0), (2, 10 * 8760 * 0.2)])
def test_chillers_in_the_meter_differ_only_by_their_cop(tmp_path, cop, more):
    chiller = {"type": "electric_chiller", "cop": cop, "cost_per_kw": 10, "lifetime": 10}
    site = {"electricity": "load", "cooling": 40, "metered_chiller_cop": 4, "build": "all"}
    site["shiftable"] = [{"name": "pumps", "share": 0.2, "later_hours": 2}]
    plant = {"chiller": chiller, "genset": GENSET | {"standby": True}}
    path = write(tmp_path, technologies=plant, nodes={"site": site})
    before = result_of(path).summary["business_case"]["baseline"]
    assert (before["bill"], before["metered_bill"]) == approx((BILL + more, BILL))
    assert (before["bill_note"] is None) == (more == 0)
