"""Rules that move designs: net metering by size, export rights, charging, a renewable share."""

import pytest
from money_studies import ENGINE, agrees, run, sized, solar
from oemof import solph
from pytest import approx
from report.studies import FLAT
from small_systems import Answer, days, load, model_of, source, system

import oemof_mgrid as mg

BATTERY = {"type": "battery", "cost_per_kwh": 100, "lifetime": 10}


def netted(limit, export_price, netting="monthly", **keys):
    tariff = {"energy": 0.2, "export_price": export_price, "net_metering": netting}
    return FLAT | {"tariff": tariff, "export_limit_kw": None, "net_metering_limit_kw": limit} | keys


@pytest.mark.parametrize(
    ("limit", "export_price", "kw", "savings"),
    [
        (300, 0.05, 300, 300 * 338),
        (300, 0.08, 900, 87_600 + 700 * 175.2 - 90_000),
        (150, 0, 200, 200 * 338),
        (600, 0, 400, 400 * 338),
        (1000, 0.05, 900, 175_200 + 500 * 109.5 - 90_000),
        (300, 0.3, 900, 87_600 + 700 * 657 - 90_000),
    ],
)
def test_a_design_keeps_to_the_limit_or_gives_up_netting(
    tmp_path, limit, export_price, kw, savings
):
    """A kW costs 100 a year and makes 2,190 kWh. The site uses 200 kW at once, or 400 netted."""
    keys = solar(lifetime=10, max_kw=900) | {"grid": netted(limit, export_price)}
    result = run(tmp_path, **keys)
    assert sized(result) == approx({"pv": kw})
    assert agrees(result)["annual_savings"] == approx(savings)
    assert result.summary["net_metered"] is (kw <= limit)
    assert result.tables["bills"]["total"].sum() == approx(175_200 - savings - 100 * kw, abs=0.1)


@pytest.mark.parametrize(("kw", "savings"), [(300, 300 * 338), (301, 87_600 - 30_100)])
def test_a_given_design_is_billed_by_its_size(tmp_path, kw, savings):
    (given := tmp_path / "given.csv").write_text(f"node,technology,capacity\nsite,pv,{kw}\n")
    keys = solar(lifetime=10, max_kw=900) | {"grid": netted(300, 0, "annual")}
    result = run(tmp_path, options={"fix": given}, **keys)
    assert agrees(result)["annual_savings"] == approx(savings)
    assert ("exceeds the size limit" in result.html()) == (kw > 300)


def test_only_what_may_export_counts_toward_the_limit(tmp_path):
    keys = solar(lifetime=10, max_kw=900)
    keys["technologies"]["engine"] = ENGINE | {"efficiency": 0.1, "existing_units": 1}
    for barred, kw in ([], 250), (["engine"], 300):
        result = run(tmp_path, grid=netted(300, 0, no_export=barred), **keys)
        assert sized(result)["pv"] == approx(kw)


@pytest.mark.parametrize(
    ("barred", "kwh"),
    [([], 200 * 8760 + 219_000), (["engine"], 219_000), (["engine", "pv"], 0)],
)
def test_export_rights(tmp_path, barred, kwh):
    """The engine's 300 kW cost 0.1, and export pays 0.15."""
    keys = solar(existing_kw=100, max_kw=100)
    keys["technologies"]["engine"] = ENGINE | {"existing_units": 6, "max_units": 6}
    tariff = {"energy": 0.2, "export_price": 0.15}
    grid = FLAT | {"tariff": tariff, "export_limit_kw": None, "no_export": barred}
    result = run(tmp_path, grid=grid, **keys)
    agrees(result)
    assert result.summary["exported_kwh"] == approx(kwh)


@pytest.mark.parametrize(("barred", "kwh"), [([], 1200), (["battery"], 240)])
def test_a_battery_that_may_not_charge_from_the_grid(tmp_path, barred, kwh):
    """It fills in the cheap half of the day, in which PV gives 20 kW."""
    keys = solar(existing_kw=40, max_kw=40)
    keys["technologies"]["battery"] = BATTERY
    tariff = {"energy": [{"hours": [0, 12], "price": 0.3}, {"price": 0.1}]}
    result = run(tmp_path, grid=FLAT | {"tariff": tariff, "no_grid_charging": barred}, **keys)
    agrees(result)
    assert sized(result)["battery"] == approx(kwh)


@pytest.mark.parametrize(
    ("share", "design"), [(0, {}), (0.25, {"pv": 100}), (0.75, {"pv": 300, "battery": 600})]
)
def test_a_least_renewable_share(tmp_path, share, design):
    keys = solar(cost_per_kw=5000, lifetime=10, max_kw=900)
    keys["technologies"]["battery"] = BATTERY
    result = run(tmp_path, min_renewable_share=share, **keys)
    assert sized(result) == approx(design, rel=1e-5)
    assert result.summary["renewable_share"] == approx(share, abs=1e-6)
    assert agrees(result)["baseline"]["renewable_share"] == 0
    assert (f"{share:.0%} of this design" in result.html()) == bool(share)


def test_a_share_that_no_design_reaches_is_named(tmp_path):
    with pytest.raises(mg.InfeasibleError, match=r"reaches 50\.0%\. Lower min_renewable_share"):
        run(tmp_path, min_renewable_share=0.6, **solar())


@pytest.mark.parametrize("renewable", [False, True])
def test_a_fuel_may_be_renewable(tmp_path, renewable):
    keys = solar() | {"technologies": {"engine": ENGINE | {"max_units": 1}}}
    result = run(tmp_path, fuels={"gas": {"price": 0.04, "renewable": renewable}}, **keys)
    assert result.summary["renewable_share"] == approx(0.5 * renewable)


def test_bought_power_that_comes_back_from_hydrogen_is_not_renewable(tmp_path):
    free = {"type": "converter", "cost_per_kw": 1, "lifetime": 10}
    technologies = {
        "stack": free | {"input": "electricity", "outputs": {"hydrogen": 0.6}},
        "cell": free | {"input": "hydrogen", "outputs": {"electricity": 0.5}},
        "tank": BATTERY | {"type": "storage", "carrier": "hydrogen", "cost_per_kwh": 1},
    }
    tariff = {"energy": [{"hours": [0, 12], "price": 0.5}, {"price": 0.01}]}
    keys = solar() | {"technologies": technologies, "grid": FLAT | {"tariff": tariff}}
    result = run(tmp_path, {"analysis": "none"}, carriers=["hydrogen"], **keys)
    assert sized(result)["cell"] == approx(100)
    assert result.summary["renewable_share"] == 0


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"no_export": ["pb"]}, r"grid\.no_export.*no technology 'pb'"),
        ({"no_grid_charging": ["pv"]}, r"grid\.no_grid_charging.*no store.*Remove"),
        (
            {"net_metering_limit_kw": 30},
            r"(?s)net_metering_limit_kw.*nets nothing.*export_limit_kw",
        ),
        (netted(30, 0), r"net_metering_limit_kw.*maximum size"),
    ],
)
def test_rules_that_do_not_fit_are_named(tmp_path, grid, message):
    with pytest.raises(mg.InputError, match=message):
        run(tmp_path, grid=FLAT | grid, **solar(max_kw=None))


def panels(bus, ep_costs, **properties):
    pv = source("pv", bus, kw=solph.Investment(ep_costs=ep_costs, maximum=900), maximum=[0, 0.5])
    pv.custom_properties = properties
    return pv


@pytest.mark.parametrize("way", ["mg.solve", "solph"])
def test_the_limit_of_net_metering_in_a_solph_model(way):
    pv = panels(bus := solph.Bus("site"), 100)
    tariff = mg.Tariff(energy=0.2, net_metering="annual", export_price=0.05)
    terms = {"export_limit_kw": None, "net_metering_limit_kw": 300, "generators": [pv]}
    grid = mg.GridConnection("grid", bus, tariff=tariff, **terms)
    model = model_of(days(365, steps=2), grid, pv, load(bus, 100))
    assert Answer(model, way).cost == approx(175_200 - 300 * 338)


@pytest.mark.parametrize("way", ["mg.solve", "solph"])
def test_dumped_power_does_not_raise_the_share(way):
    def model(least, **marks):
        pv = panels(bus := solph.Bus("site"), 500, **marks)
        dump = solph.components.Sink("excess", inputs={bus: solph.Flow()})
        grid = mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.2))
        target = mg.RenewableShare("target", least=least)
        return model_of(days(365, steps=2), grid, pv, dump, load(bus, 100), target)

    assert Answer(model(0.25, renewable=True), way).cost == approx(175_200 + 100 * 62)
    with pytest.raises(mg.InfeasibleError, match=r"reaches 50\.0%"):
        mg.solve(model(0.6, renewable=True), progress=False)
    with pytest.raises(mg.InputError, match=r"target.*'renewable': True"):
        model(0.25)


def test_a_graph_that_marks_nothing_has_no_share():
    pv = panels(bus := solph.Bus("site"), 100)
    grid = mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.2))
    result = mg.design(system(days(365, steps=2), grid, pv, load(bus, 100)), progress=False)
    assert result.summary["renewable_share"] is None
