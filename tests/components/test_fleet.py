"""Vehicle fleets, against sums worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from oemof import solph
from pytest import approx
from small_systems import Answer, days, load, model_of, source, system
from studies import run, write

import oemof_mgrid as mg

NIGHT = {"vehicles": 10, "hours": [18, 6], "arrival_kwh": 20, "departure_kwh": 56}
VANS = {"stays": [NIGHT], "battery_kwh": 70, "charge_kw": 10}


def depot(calendar, price, kw=0, **keys):
    bus = solph.Bus("depot")
    vans = mg.Fleet("vans", bus, **VANS | keys)
    return model_of(calendar, vans, source("buy", bus, price), load(bus, kw)), (bus, vans)


@pytest.mark.parametrize(("way", "steps"), [("solph", 24), ("mg.solve", 96)])
@pytest.mark.parametrize(("ep_costs", "kw"), [(0.3, 100), (0.5, 400 / 12)])
def test_chargers_are_sized_against_the_cheap_hours(way, steps, ep_costs, kw):
    """400 kWh are drawn. A kW moves 2 kWh a night to the cheap hours, which saves 0.4."""
    calendar = days(steps=steps)
    price = np.where((calendar.hour < 2) | (calendar.hour == 12), 0.1, 0.3)
    chargers = solph.Investment(ep_costs=ep_costs)
    model, (_, vans) = depot(calendar, price, efficiency=0.9, chargers_kw=chargers)
    answer = Answer(model, way)
    assert answer.scalar("chargers", vans) == approx(kw)
    assert answer.cost == approx(400 * 0.3 + kw * (ep_costs - 0.4))


def test_day_and_night_share_their_chargers():
    day = NIGHT | {"vehicles": 4, "hours": [8, 12]}  # 144 kWh in 4 hours, against 360 in 12
    chargers = solph.Investment(ep_costs=1)
    model, (_, vans) = depot(days(steps=24), 0.1, stays=[NIGHT, day], chargers_kw=chargers)
    assert Answer(model).scalar("chargers", vans) == approx(36)


@pytest.mark.parametrize(("dear", "kwh"), [([18, 19, 20], 10 * (20 - 5)), ([3, 4, 5], 10 * 14)])
def test_discharge_keeps_the_batteries_within_their_limits(dear, kwh):
    """On arrival they can go down to min_kwh. Before leaving they can give what they hold beyond
    the charge that is due."""
    price = np.where(np.isin(range(24), dear), 1, 0.1)
    keys = {"discharge_kw": 10, "min_kwh": 5, "efficiency": 0.8, "wear_per_kwh": 0.02}
    model, (bus, vans) = depot(days(steps=24), price, kw=100, **keys)
    answer = Answer(model)
    assert answer.flow(vans, bus).sum() == approx(kwh * 0.8)
    assert answer.cost == approx(100 * price.sum() + (360 + kwh) / 0.8 * 0.1 - kwh * 0.8 * 0.98)
    assert mg.result_of(model).summary["checks_passed"]


@pytest.mark.parametrize("step", ["15min", "1h", "8h"])
def test_in_real_time_each_weekday_night_is_due_by_itself(step):
    """From Thursday to Monday there are three such nights. That of Friday is dear."""
    time = pd.date_range("2025-01-30", "2025-02-04", freq=step, inclusive="left")
    price = np.where((time >= "2025-01-31 16:00") & (time < "2025-02-01 08:00"), 1.0, 0.1)
    stays = [NIGHT | {"days": "weekdays"}]
    model, ends = depot(mg.Calendar.chronological(time), price, stays=stays)
    answer = Answer(model)
    assert answer.cost == approx(360 * (1 + 2 * 0.1))
    assert not answer.flow(*ends)[(time >= "2025-02-01 08:00") & (time < "2025-02-03 16:00")].any()
    assert mg.result_of(model).summary["checks_passed"]


def study(folder, fleet, **keys):
    tariff = {"energy": [{"hours": [0, 6], "price": 0.1}, {"price": 0.3}]}
    nodes = {
        "site": {"electricity": 10, "fleets": [VANS | {"name": "vans"} | fleet], "build": "all"}
    }
    return write(folder, nodes=nodes, grid={"node": "site", "tariff": tariff}, **keys)


@pytest.mark.parametrize(
    ("there", "bought", "dear_kwh"),
    [({}, 100, 360), ({"max_kw": 80}, 80, 360), ({"existing_kw": 40}, 0, 240)],
)
def test_doing_nothing_charges_on_arrival(tmp_path, there, bought, dear_kwh):
    """The design takes 60 kW, at 10 a year each, and charges only in the six cheap hours."""
    chargers = {"cost_per_kw": 100, "lifetime": 10} | there
    summary, design = run(study(tmp_path, {"chargers_kw": chargers}))
    assert summary["checks_passed"]
    assert design == approx({"fleet vans": 60})
    saved = 365 * dear_kwh * 0.2 + 10 * (bought - 60 + there.get("existing_kw", 0))
    assert summary["business_case"]["annual_savings"] == approx(saved)


def test_a_given_design_with_too_few_chargers_says_what_is_missing(tmp_path):
    path = study(tmp_path, {"chargers_kw": {"cost_per_kw": 100, "lifetime": 10}})
    (design := tmp_path / "design.csv").write_text("node,technology,capacity\nsite,fleet vans,25\n")
    summary, _ = run(path, fix=design)
    assert [c["name"] for c in summary["checks"] if not c["passed"]] == ["firm load served"]
    assert summary["unserved_kwh"] == approx(365 * 60)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"charge_kw": 2}, r"stays\.0\.hours: 2 kW for 12 hours add 24 kWh.*Raise charge_kw to 3 "),
        ({"chargers_kw": 29}, r"29 kW of chargers.*Allow 30 kW or more"),
        ({"chargers_kw": 50, "stays": [NIGHT, NIGHT | {"hours": [22, 4]}]}, "Allow 90 kW"),
        ({"battery_kwh": 50}, r"departure_kwh: It is above battery_kwh"),
        ({"min_kwh": 21}, r"arrival_kwh: It is below min_kwh"),
        ({"backup_kwh": 5}, "Give discharge_kw"),
        ({"stays": [NIGHT | {"departure_kwh": 9}]}, "below arrival_kwh"),
        ({"stays": [{"vehicles": 2}]}, r"stays\.0\.hours"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cure(tmp_path, keys, message):
    with pytest.raises(mg.InputError, match=message):
        depot(days(), 1, **keys)
    with pytest.raises(mg.InputError, match=rf"nodes\.site\.fleets\.0.*{message}"):
        mg.read_study(study(tmp_path, keys))


def test_stays_on_different_kinds_of_day_do_not_overlap():
    stays = [NIGHT | {"days": "weekdays"}, NIGHT | {"days": "weekends"}]
    assert mg.Fleet("vans", solph.Bus("b"), **VANS | {"stays": stays}).assets()[0].existing == 100


BATTERY = {"type": "battery", "cost_per_kwh": 10_000, "lifetime": 10}
BACKUP = {"discharge_kw": 5, "backup_kwh": 3, "efficiency": 0.9, "wear_per_kwh": 1, "critical": 0}


@pytest.mark.parametrize(
    ("fleet", "outage", "kwh"),
    [
        ({}, {}, 4 * (10 + 30)),
        ({}, {"critical": 0.5}, 4 * (5 + 15)),
        ({"critical": 0.1}, {"critical": 0.5}, 4 * (5 + 3)),
        (BACKUP, {"start": {"hour": 20}}, 40 - 27),
        (BACKUP, {"start": {"hour": 5}}, 30),  # they leave after an hour
        (BACKUP, {"start": {"hour": 18}, "hours": 48}, 480 - 27),  # and bring no more back
        (BACKUP | {"backup_kwh": 9, "grid_forming": True}, {"start": {"hour": 20}}, 0),
    ],
)
def test_the_battery_that_an_outage_needs(tmp_path, fleet, outage, kwh):
    resilience = {"outages": [{"hours": 4} | outage]}
    keys = {"technologies": {"battery": BATTERY}, "finance": {"interest": 0, "analysis": "none"}}
    summary, design = run(study(tmp_path, fleet, resilience=resilience, **keys))
    assert summary["checks_passed"]
    assert summary["resilience"]["critical_load_served"]
    assert design.get("battery", 0) == approx(kwh, abs=0.01)


def test_a_fleet_that_is_lost_takes_its_backup_and_its_load_along(tmp_path):
    """The other unit, an engine of 10 kW, just carries the site. Without it, the backup does."""
    engine = {"type": "diesel", "fuel": "gas", "unit_kw": 10, "efficiency": 0.3, "max_units": 3}
    outage = {"hours": 2, "start": {"hour": 20}, "lose_any_unit": True}
    path = study(
        tmp_path,
        BACKUP | {"backup_kwh": 9, "grid_forming": True, "critical": 0.1},
        fuels={"gas": {"price": 1}},
        technologies={"engine": engine | {"cost_per_kw": 500, "lifetime": 10}},
        resilience={"outages": [outage]},
    )
    summary, design = run(path)
    assert summary["resilience"]["critical_load_served"]
    assert (summary["resilience"]["events"], design["engine"]) == (3, 10)


def test_the_other_flexible_loads_count_in_an_outage_too():
    bus = solph.Bus("site")
    es = system(
        days(365, steps=24),
        mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.2)),
        mg.Storage("battery", bus, nominal_capacity=solph.Investment(ep_costs=50)),
        mg.FlexibleDemand("vat", bus, kwh_per_day=80, max_kw=50, hours=(8, 16)),
        mg.ShiftableDemand("pumps", bus, kw=6, later_hours=5),
    )
    wanted = mg.Resilience([mg.Outage(hours=3)], critical={"pumps": 0.5})
    result = mg.design(es, resilience=wanted, progress=False)
    assert result.tables["design"]["capacity"].tolist() == approx([3 * (10 + 3)], abs=0.01)
