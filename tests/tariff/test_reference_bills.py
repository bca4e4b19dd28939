"""Real rates against reference bills, and exports against PySAM."""

import numpy as np
import pytest
from tariff.rates import NAMES, rate, record, saved

import oemof_mgrid as mg

CHARGES = ["energy", "demand_flat", "demand_tou", "fixed", "minimum_topup", "total"]


def assert_same(bill, expected):
    for charge in CHARGES:
        ours = bill.months.get(charge, np.zeros(12))
        np.testing.assert_allclose(ours, expected[charge], rtol=1e-5, atol=0.006, err_msg=charge)
    assert bill.annual_total == pytest.approx(expected["annual_total"], rel=1e-5, abs=0.006)
    assert sum(bill.parts.values()) == pytest.approx(bill.annual_total)


def test_every_reference_bill(shared, bills, loads):
    traps = {name: trap["expected"] for name, trap in bills["traps"].items() if "expected" in trap}
    cases = bills["bills"] | traps
    assert set(cases) == set(NAMES) - {"srp_e36"}
    for name, by_load in cases.items():
        tariff = rate(shared, name, ["coincidentratestructure"])
        for load, expected in by_load.items():
            assert_same(mg.bill(tariff, loads[load]), expected)


def test_daily_tiers_minimum_and_lookbacks(shared, bills, loads, tmp_path):
    assert len(bills["extra_cases"]) == 5
    for case in bills["extra_cases"]:
        fields = record(shared, case["rate"]) | case.get("synthetic_override", {})
        waive = ["demandreactivepowercharge", "demandratchetpercentage"]
        tariff = saved(tmp_path, fields, waive=waive)
        if case.get("previous_year_peaks") == "none":
            tariff = tariff.model_copy(update={"year_repeats": False})
        assert_same(mg.bill(tariff, loads[case["load"]] * case.get("load_scale", 1)), case)


def test_the_coincident_charge_is_billed_at_its_upper_bound(shared, loads):
    bill = mg.bill(rate(shared, "peco_gs_ht"), loads.office)
    peaks = loads.office.resample("MS").max()
    np.testing.assert_allclose(bill.months["demand_coincident"], 0.79 * peaks)
    assert any("coincident" in note for note in bill.notes)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("seward_d28_broken", r"uses period 1 .*energyratestructure does not define"),
        ("srp_e36", r"mix kWh and kWh/kW.*--waive tierunits"),
        ("wallingford_primary_ratchet", r"--waive demandreactivepowercharge"),
    ],
)
def test_refusals(shared, name, cause):
    with pytest.raises(mg.InputError, match=rf"{name}\.json.*{cause}"):
        mg.read_tariff(shared / f"tariffs/rates/{name}.json")


def test_mixed_units_are_read_literally_once_waived(shared, bills, loads):
    for load, total in bills["traps"]["srp_e36"]["literal_annual_total"].items():
        assert mg.bill(rate(shared, "srp_e36"), loads[load]).annual_total == pytest.approx(total)


def pysam_bills(fields, load, generation, option, year_end_price):
    engine = pytest.importorskip("PySAM.Utilityrate5").new()
    from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

    engine.ElectricityRates.assign(URDBv8_to_ElectricityRates(fields))
    engine.ElectricityRates.assign(
        {
            "ur_metering_option": option,
            "ur_nm_yearend_sell_rate": year_end_price,
            "ur_nm_credit_month": 11,
            "rate_escalation": [0],
        }
    )
    engine.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    engine.SystemOutput.assign({"gen": list(generation), "degradation": [0]})
    engine.Load.load = list(load)
    engine.execute()
    return np.array(engine.Outputs.year1_monthly_utility_bill_w_sys)


@pytest.mark.parametrize("pv_kw", [300, 480, 900])
@pytest.mark.parametrize(
    ("rule", "option"), [("Net Metering", 0), ("Net Billing Instantaneous", 2)]
)
@pytest.mark.parametrize(
    "name",
    ["austin_residential", "nipsco_724", "sce_gs2_tou_b", "georgia_tou_eo10", "entergy_ar_pst"],
)
def test_exports_agree_with_pysam(shared, loads, tmp_path, name, rule, option, pv_kw):
    fields = record(shared, name) | {"dgrules": rule}
    fields.pop("fixedmonthlycharge", None)  # PySAM drops it
    for p, period in enumerate(fields["energyratestructure"]):
        for tier in period:
            tier["sell"] = 0.03 + 0.005 * p * (option == 2)
    time = loads.index
    sun = np.sin((time.hour.to_numpy() - 5.5) / 13 * np.pi).clip(0)
    pv = pv_kw * sun * (0.7 - 0.3 * np.cos((time.day_of_year.to_numpy() + 10) / 365 * 2 * np.pi))
    net = loads.hotel - pv
    ours = mg.bill(saved(tmp_path, fields), net.clip(lower=0), export_kw=(-net).clip(lower=0))
    assert ours.usage["export_kwh"].sum() > 10_000
    theirs = pysam_bills(fields, loads.hotel, pv, option, 0.03)
    np.testing.assert_allclose(ours.months["total"], theirs, rtol=1e-5, atol=0.01)
