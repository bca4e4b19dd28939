"""Standby duty, and yearly limits on fuel and running hours, against arithmetic by hand.

The site buys 100 kW at 0.2. The generator makes a kWh for 0.1, and 60 kW cost 600 a year.
"""

import numpy as np
import pytest
import studies
from oemof import solph
from pytest import approx

import oemof_mgrid as mg

BILL = 876_000 * 0.2
GENSET = {"type": "diesel", "fuel": "gas", "unit_kw": 60, "efficiency": 0.4, "lifetime": 10}
OUTAGE = {"outages": [{"hours": 5}]}


def write(folder, genset, **keys):
    plant = {"genset": GENSET | {"cost_per_kw": 100, "max_units": 2} | genset}
    return studies.write(folder, fuels=studies.GAS, technologies=plant, **keys)


def run(path, **options):
    summary, design = studies.run(path, **options)
    assert [check for check in summary["checks"] if not check["passed"]] == []
    return summary, design


@pytest.mark.parametrize("more", [{}, {"min_load": 0.3, "start_cost": 5}])
def test_standby_units_serve_the_outage_and_nothing_else(tmp_path, more):
    genset = {"standby": True, "existing_units": 1} | more
    grid = studies.GRID | {"tariff": {"energy": 0.2, "standby": {"price": 3}}}
    summary, design = run(write(tmp_path, genset, resilience=OUTAGE, grid=grid))
    assert design == {"genset": 120}
    assert summary["annual_cost"] == approx(BILL + 600)
    assert summary["business_case"]["baseline"]["annual_cost"] == approx(BILL)


def test_standby_without_events_is_noted(tmp_path):
    notes = mg.read_study(write(tmp_path, {"standby": True})).notes
    assert any("there is no resilience: 'genset'" in note for note in notes)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_limit_on_fuel_holds_in_the_baseline_but_not_in_events(tmp_path, method):
    """1,000 kWh make 400, and the outage alone burns 1,250."""
    path = write(tmp_path, {"max_fuel_kwh": 1000, "existing_units": 1}, resilience=OUTAGE)
    summary, design = run(path, method=method)
    assert design == {"genset": 120}
    assert summary["annual_cost"] == approx(BILL + 600 - 40)
    assert summary["business_case"]["baseline"]["annual_cost"] == approx(BILL - 40)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_limit_on_running_hours(tmp_path, method):
    """Two units of 1,825 hours take turns at full load: ten hours on each day."""
    summary, design = run(
        write(tmp_path, {"min_load": 0.5, "max_running_hours": 1825}), method=method
    )
    assert design == {"genset": 120}
    assert summary["annual_cost"] == approx(BILL + 1200 - 2 * 1825 * 60 * 0.1)


@pytest.mark.parametrize(
    "duty", [{"standby": True}, {"max_fuel_kwh": 1e5}, {"max_running_hours": 500}], ids=str
)
def test_the_audit_finds_a_duty_that_is_not_kept(tmp_path, monkeypatch, duty):
    def formulate(self, program, kept=mg.DiscreteCHP.formulate):
        with monkeypatch.context() as free:
            free.setattr(self, next(iter(duty)), None)
            kept(self, program)

    monkeypatch.setattr(mg.DiscreteCHP, "formulate", formulate)
    summary, _ = studies.run(write(tmp_path, duty | {"min_load": 0.5}))
    assert "generators' duty" in [each["name"] for each in summary["checks"] if not each["passed"]]


@pytest.mark.parametrize(
    ("duty", "key"),
    [
        ({"max_running_hours": 500}, "max_running_hours"),
        ({"max_fuel_kwh": np.nan}, "max_fuel_kwh"),
        ({"standby": "no"}, "standby"),
    ],
)
def test_a_mistake_in_python(duty, key):
    buses = {"fuel": solph.Bus("gas"), "electricity": solph.Bus("power")}
    with pytest.raises(mg.InputError, match=f"genset.{key}"):
        mg.DiscreteCHP("genset", **buses, unit_kw=60, efficiency=0.4, **duty)


def test_running_hours_need_a_minimum_load(tmp_path):
    with pytest.raises(mg.InputError, match="Add min_load"):
        mg.read_study(write(tmp_path, {"max_running_hours": 500}))
