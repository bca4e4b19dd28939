"""The study of this folder, against arithmetic by hand.

The load is 100 kW, and six evening hours cost 0.40 in place of 0.10. To serve them takes a stack of
100 kW, whose pumps draw 2 kW, and tanks for 6 h * (100 / 0.8 + 2) = 762 kWh. A day then puts
600 / 0.8 + 24 * 2 = 798 kWh into the tanks, for which it buys 798 / 0.8 = 997.5 kWh.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mgrid_flow_battery import FlowBattery
from oemof import solph
from pytest import approx

import oemof_mgrid as mg

STUDY = Path(__file__).with_name("study.yaml")
CAPITAL = 762 * 200 + 100 * 600
DAILY_BILL = (1800 + 997.5) * 0.1
ANNUAL_COST = CAPITAL / 20 + 365 * DAILY_BILL


def design(system, **options):
    return mg.design(system, gap=1e-7, progress=False, **options)


def sizes(result):
    return result.tables["design"].set_index("technology")["capacity"].to_dict()


def checks(result):
    return {check["name"]: check["passed"] for check in result.summary["checks"]}


@pytest.fixture(scope="module")
def result():
    return design(mg.read_study(STUDY))


def test_the_design(result):
    assert sizes(result) == approx({"vanadium": 762, "vanadium stack": 100})
    assert result.summary["annual_cost"] == approx(ANNUAL_COST)
    assert result.tables["dispatch"]["workshop.vanadium pump_kw"].tolist() == approx([2] * 4)
    assert checks(result)["flow battery's pumps"]
    assert all(checks(result).values())


def test_the_business_case(result):
    case, bill_before = result.summary["business_case"], 365 * (1800 * 0.1 + 600 * 0.4)
    assert case["annual_savings"] == approx(bill_before - ANNUAL_COST)
    assert case["capital_cost"] == approx(CAPITAL)
    assert case["npv"] == approx(case["horizon_years"] * (bill_before - ANNUAL_COST))


def test_the_price_at_which_it_pays():
    dear = design(mg.read_study(STUDY, ["technologies.vanadium.cost_per_kwh=2000"]))
    saved = 20 * 365 * (1800 * 0.1 + 600 * 0.4 - DAILY_BILL)
    [price] = dear.tables["break_even"]["break_even_price"]
    assert price == approx((saved - 100 * 600) / 762, rel=1e-3)


def test_the_report(result, tmp_path):
    result.save(tmp_path / "out")
    assert "vanadium stack" in (tmp_path / "out/report.html").read_text("utf-8")
    drawn = {trace.name: trace.y for trace in result.dispatch_chart("workshop").data}
    assert drawn["vanadium"][-1] == approx(100)


def test_the_design_can_be_given_back(result):
    again = design(mg.read_study(STUDY), fix=result.tables["design"])
    assert again.summary["annual_cost"] == approx(ANNUAL_COST)


def test_an_outage():
    """At one price it only stands by: 40 kW for 12 h take 12 * (40 / 0.8 + 0.8) kWh."""
    changes = {
        "grid.tariff": {"energy": 0.1},
        "resilience": {"outages": [{"hours": 12}], "critical": 0.4},
    }
    result = design(mg.read_study(STUDY, changes))
    assert sizes(result) == approx({"vanadium": 609.6, "vanadium stack": 40}, rel=1e-4)
    bill = 8760 * (100 + 0.8 / 0.8) * 0.1
    assert result.summary["annual_cost"] == approx(bill + (609.6 * 200 + 40 * 600) / 20)


def one_day(kind):
    """The same site in plain solph, with a day's share of the investments."""
    es = solph.EnergySystem(
        timeindex=pd.date_range("2025-01-01", periods=5, freq="6h"), infer_last_interval=False
    )
    bus, supply = solph.Bus("power"), solph.Flow(variable_costs=[0.1, 0.1, 0.1, 0.4])
    tanks, stack = (solph.Investment(ep_costs=price / 20 / 365) for price in (200, 600))
    es.add(
        bus,
        solph.components.Source("grid", outputs={bus: supply}),
        solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=100, fix=1)}),
        kind("battery", bus, tanks=tanks, stack=stack, efficiency=0.8, pump_share=0.02),
    )
    return es


def test_in_a_plain_solph_model():
    model = solph.Model(one_day(FlowBattery))
    model.solve(solver="highs")
    assert model.objective() == approx(ANNUAL_COST / 365, rel=1e-5)


def test_the_audit_finds_equations_that_forget_the_pumps():
    class Forgetful(FlowBattery):
        def formulate(self, program):
            share, self.pump_share = self.pump_share, 0
            super().formulate(program)
            self.pump_share = share

    assert all(checks(design(one_day(FlowBattery))).values())
    result = design(one_day(Forgetful))
    assert [name for name, ok in checks(result).items() if not ok] == ["flow battery's pumps"]
    assert any("'battery' is off by 2 " in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("efficiency=80", "Give a fraction: 0.8 for 80%"),
        ("cost_per_kw=true", "Give a number"),
        ("pump_shar=0.1", "Did you mean 'pump_share'"),
    ],
)
def test_a_mistake_in_a_study_is_named(change, said):
    with pytest.raises(mg.InputError, match=said):
        mg.read_study(STUDY, [f"technologies.vanadium.{change}"])


@pytest.mark.parametrize("wrong", [{"efficiency": 80}, {"pump_share": [0.1, np.nan]}])
def test_a_mistake_in_python_is_named(wrong):
    keys = {"tanks": 1, "stack": 1, "efficiency": 0.8, "pump_share": 0} | wrong
    with pytest.raises(mg.InputError, match=f"battery.{next(iter(wrong))}"):
        FlowBattery("battery", solph.Bus("power"), **keys)
