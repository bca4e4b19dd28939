"""Reading a study: what it understands, and how it tells of faults."""

import json

import numpy as np
import pandas as pd
import pytest

import oemof_mgrid as mg
from oemof_mgrid._app.study.read import read_study

STUDY = """\
format: 1
series: days.csv
finance: {interest: 0}
fuels:
  gas: {price: 0.03}
technologies:
  pv: {type: pv, yield: sun, cost_per_kw: 1000, lifetime: 20, max_kw: 50}
  boiler: {type: boiler, fuel: gas, efficiency: 0.9, cost_per_kw: 0, lifetime: 20}
nodes:
  a:
  b: {electricity: load, build: all}
grid:
  node: a
  tariff: {energy: 0.1}
network:
  nominal_kv: 10
  lines:
    - {from: a, to: b, length_m: 100, r_ohm_per_km: 0.2, x_ohm_per_km: 0.1, max_current_a: 99}
pipes:
  - {from: a, to: b, length_m: 100, capacity_kw: 10}
"""
CHILLER = "technologies.chiller={type: electric_chiller, cop: 4, cost_per_kw: 0, lifetime: 9}"


def write_days(folder, weight=365.0, **columns):
    table = {"month": 1, "day_type": "weekday", "weight": weight, "hour": range(24)}
    table |= {"load": 100.0, "sun": 0.2} | columns
    pd.DataFrame(table).to_csv(folder / "days.csv", index=False)


def write_year(folder, start="2023-01-01", days=365, **columns):
    times = pd.date_range(start, periods=24 * days, freq="h", name="time")
    columns = {k: v(times) if callable(v) else v for k, v in columns.items()}
    pd.DataFrame({"load": 100.0, "sun": 0.2} | columns, times).to_csv(folder / "year.csv")


@pytest.fixture
def study(tmp_path):
    write_days(tmp_path)
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path / "study.yaml"


def faults(study, *overrides):
    with pytest.raises(mg.InputError) as caught:
        read_study(study, overrides)
    return caught.value.faults


def cost(study, *overrides):
    plain = ["network=null", "technologies.pv=null", *overrides]
    return mg.run_study(study, overrides=plain, progress=False, threads=1).summary["annual_cost"]


def test_every_fault_comes_at_once_with_its_line(study):
    write_days(study.parent, sun=[0.2] * 5 + [np.nan] + [0.2] * 18)
    text = STUDY.replace("efficiency: 0.9", "efficiency: 38").replace("fuel: gas", "fuel: gaz")
    text = text.replace("lifetime: 20, max", "lifetme: 20, max").replace(": load", ": lod")
    study.write_text(text.replace("to: b, length_m: 100, cap", "to: c, length_m: 100, cap"))
    found = {(f.file.rpartition("/")[2], f.line, f.key): f.cure for f in faults(study)}
    assert found.pop(("days.csv", 7, "sun"))
    assert found == {
        ("study.yaml", 7, "technologies.pv.lifetme"): "Did you mean 'lifetime'?",
        ("study.yaml", 8, "technologies.boiler.efficiency"): "Give a fraction: 0.38 for 38%.",
        ("study.yaml", 8, "technologies.boiler.fuel"): "Did you mean 'gas'?",
        ("study.yaml", 11, "nodes.b.electricity"): "Did you mean 'load'?",
        ("study.yaml", 20, "pipes.0.to"): "Choose from: a, b.",
    }


@pytest.mark.parametrize(
    ("overrides", "key", "words"),
    [
        ("format=2; future=1", "format", "Upgrade"),
        ("technologies.boiler.efficiency=90%", "technologies.boiler.efficiency", "0.9"),
        ("technologies.pv.type=PV", "technologies.pv.type", "mean 'pv'"),
        ("fuels.gas.price=[1, 2]", "fuels.gas.price", "at least 12"),
        ("fuels.gas.price=0,03", "fuels.gas.price", "decimal point"),
        ("nodes.b.electricity=-5", "nodes.b.electricity", "0 or more"),
        ("nodes.b.electricity=sun", "technologies.pv.yield", "both as a load"),
        ("nodes.b.build=[pv, boyler]", "nodes.b.build.1", "mean 'boiler'"),
        ("nodes.b.build.pv.min_kw=60", "nodes.b.build.pv", "above max_kw"),
        ("nodes.b.build.pv.yield=moon", "nodes.b.build.pv.yield", "no series 'moon'"),
        ("nodes.b.build.pv.type=boiler", "nodes.b.build.pv.type", "another technology"),
        ("nodes.b.build.boiler.fuel=oil", "nodes.b.build.boiler.fuel", "no fuel"),
        ("nodes.b.build.pv.max_kw=9; technologies.pv.lifetime=0", "technologies.pv.lifetime", "0"),
        (CHILLER.replace(".chiller", ".heat"), "technologies.heat", "Rename"),
        ("network=null; nodes.all={}", "nodes.all", "whole site"),
        ("fuels.gas supply={price: 1}", "fuels.gas supply", "both be labelled"),
        ("nodes.c={}", "nodes.c", "connects it to the slack"),
        ("network.slack=[a, b]", "network.slack", "exactly one slack"),
        ("network.nominal_kv=null", "network.nominal_kv", "no voltage"),
        ("network.nominal_kv=ten", "network.nominal_kv", "a number"),
        ("nodes.b.nominal_kv=0.4", "network.lines.0", "transformer"),
        ("nodes.b.v_max=0.9", "nodes.b.v_max", "not below"),
        ("network.lines.0.to=a; nodes.b=null; pipes=null", "network.lines.0.to", "two nodes"),
        (
            "network.lines.0.r_ohm_per_km=0; network.lines.0.x_ohm_per_km=0",
            "network.lines.0.r_ohm_per_km",
            "impedance is zero",
        ),
        (
            "network.lines.0={from: a, to: b, length_m: 9, type: NAYY 4x150}",
            "network.lines.0.type",
            "NAYY 4x150 SE",
        ),
        ("network.power_factor=0.9; nodes.b.power_factor=0.8", "nodes.b.power_factor", "ignored"),
        (
            "network.power_factor=0.9; technologies.pv.rated_power_factor=0.8",
            "technologies.pv.rated_power_factor",
            "ignored",
        ),
        ("network.load_profile=1", "network.load_profile", "pandapower"),
        ("pipes.0.loss_per_m=0.04", "pipes.0.loss_per_m", "400%"),
        ("grid.tariff.energy=[{price: 1, hours: [0, 9]}]", "grid.tariff.energy", "No rule prices"),
        ("grid.tariff.export_price=spot", "grid.tariff.export_price", "no series 'spot'"),
        ("grid.tariff=rate.json", "grid.tariff", "no file"),
        ("grid.co2=carbon", "grid.co2", "no series"),
        ("series=nowhere.csv", "series", "no file"),
        ("series.gapz=fill", "series.gapz", "mean 'gaps'"),
        ("curtailment_cost={haet: 5}", "curtailment_cost.haet", "mean 'heat'"),
        ("grid.tariff.energy={prize: 1}", "grid.tariff.energy.prize", "mean 'price'"),
        ("format='1'", "format", "without quotes"),
        ("gird=null", "gird", "mean 'grid'"),
        ("nodes.bb=null", None, "mean 'b'"),
        ("pipes.7.length_m=1", None, "list of 1"),
        ("finance.interest.real=1", None, "one value"),
        ("finance", None, "KEY=VALUE"),
    ],
)
def test_one_mistake_is_one_fault(study, overrides, key, words):
    (fault,) = faults(study, *overrides.split("; "))
    assert fault.key == key
    assert words in f"{fault.message} {fault.cure}"
    assert fault.line or fault.file.startswith("--set")


def places(value, location=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*location, key)
            yield from places(item, (*location, key))


@pytest.mark.parametrize("junk", ["null", "word", "-1", "true", "[x, {}]", "{x: [1]}", ".nan"])
def test_junk_anywhere_is_told_in_plain_words(study, junk):
    from ruamel.yaml import YAML

    refused = 0
    for location in places(YAML(typ="safe").load(STUDY)):
        try:
            read_study(study, [f"{'.'.join(map(str, location))}={junk}"])
        except mg.InputError as error:
            refused += 1
            assert all(f.cure and "Input should" not in f.message for f in error.faults), location
    assert refused > 25


def test_overrides_change_add_and_remove(study):
    read = read_study(
        study,
        [
            "nodes.b.build.pv.max_kw=7",
            "nodes.b.build.boiler=null",
            "nodes.a.build=[pv]",
            "grid.export_limit_kw=null",
            "pipes.1={from: b, to: a, length_m: 5, capacity_kw: 1}",
            "pipes[0]=null",
            "name=Plan #2",
        ],
    )
    assert {k: v.max_kw for k, v in read.offers.items()} == {("a", "pv"): 50, ("b", "pv"): 7}
    assert (read.spec.grid.export_limit_kw, read.spec.name) == (None, "Plan #2")
    assert [pipe.length_m for pipe in read.spec.pipes] == [5]
    assert read_study(study, ["grid=null"]).spec.grid is None


def test_a_fault_in_an_override_names_it(study):
    (fault,) = faults(study, "finance.interest=5")
    assert (fault.file, fault.cure) == ("--set finance.interest=5", "Give a fraction: 0.05 for 5%.")


def test_an_override_leaves_the_other_users_of_an_anchor_alone(study):
    study.write_text(STUDY.replace("  gas: {price: 0.03}", "  gas: &g {price: 0.03}\n  oil: *g"))
    fuels = read_study(study, ["fuels.oil.price=1"]).spec.fuels
    assert (fuels["gas"].price, fuels["oil"].price) == (0.03, 1)


def test_an_overriding_file_may_be_in_the_working_directory(study, tmp_path_factory, monkeypatch):
    here = tmp_path_factory.mktemp("here")
    write_year(here, load=7.0)
    monkeypatch.chdir(here)
    assert read_study(study, ["series=year.csv"]).year["load"][0] == 7
    write_year(study.parent, load=8.0)
    assert read_study(study, ["series=year.csv"]).year["load"][0] == 8


def test_json_with_lines(study):
    from ruamel.yaml import YAML

    data, path = YAML(typ="safe").load(STUDY), study.with_suffix(".json")
    path.write_text(json.dumps({"$schema": "study.schema.json"} | data, indent="\t"))
    assert read_study(path).spec == read_study(study).spec
    path.write_text(json.dumps({"nmae": "x"} | data, indent="\t"))
    assert [(f.line, f.key) for f in faults(path)] == [(2, "nmae")]


def test_cable_types(study):
    line = "network.lines.0={from: a, to: b, length_m: 9, type: NAYY 4x50 SE, max_current_a: 90}"
    (built_in,) = read_study(study, [line]).spec.network.lines
    assert (built_in.r_ohm_per_km, built_in.max_current_a) == (0.642, 90)
    own = "network.cable_types.NAYY 4x50 SE={r_ohm_per_km: 1, x_ohm_per_km: 0, max_current_a: 5}"
    assert read_study(study, [line, own]).spec.network.lines[0].r_ohm_per_km == 1
    assert len(faults(study, line, own.replace("km: 1", "km: -1"))) == 1


def test_tariff_file_columns_and_holidays(study):
    write_year(study.parent, spot=lambda t: t.day / 100, carbon=lambda t: t.day / 50)
    rate = study.with_name("rate.yaml")
    rate.write_text("energy: spot\nholidays: ['01-02']\nremarks: [Mind this.]")
    read = read_study(study, ["series=[year.csv]", "grid.tariff=rate.yaml", "grid.co2=carbon"])
    assert read.days["spot"].max() < 0.2  # prices take their mean, also on the peak day
    assert any(name.endswith("rate.yaml") for name in read.inputs)
    assert "Mind this." in read.notes
    assert read.year.day_type[24] == "weekend"  # a Monday
    january_off = (read.days.month == 1) & (read.days.day_type == "weekend")
    assert set(read.days.weight[january_off]) == {10}


def test_a_urdb_field_can_be_waived(study, shared):
    rate = f"grid.tariff={shared}/tariffs/rates/wallingford_primary_ratchet.json"
    assert [f.key for f in faults(study, rate)] == ["demandreactivepowercharge"]
    notes = read_study(study, [rate, "grid.tariff.waive=[demandreactivepowercharge]"]).notes
    assert any("waived" in note for note in notes)


@pytest.mark.parametrize("days", [1, 10, 200])
def test_a_short_series_is_weighted_to_a_year(study, days):
    write_year(study.parent, "2023-03-06", days)
    tariff = "grid.tariff.demand=[{price: 10}]"
    read = read_study(study, ["series=year.csv"])
    assert read.year is None
    assert any(note.startswith(f"Caution: The series cover {days} day") for note in read.notes)
    assert cost(study, "series=year.csv", tariff) == pytest.approx(87_600 + 12 * 1000)


def test_a_long_series_is_refused_with_a_cure_that_works(study):
    write_year(study.parent, days=400)
    (fault,) = faults(study, "series=year.csv")
    assert "first_day: 2023-02-05" in fault.cure
    assert len(read_study(study, ["series=year.csv", "series.first_day=2023-02-05"]).year) == 8760


def test_odd_design_days_and_no_network_are_announced(study):
    write_days(study.parent, weight=1)
    read = read_study(study, ["network=null"])
    assert read.days.weighted_hours.sum() == pytest.approx(8760)
    for words in "scaled to 365", "No design day is in Feb", "share one electric bus":
        assert words in " ".join(read.notes)


@pytest.mark.parametrize(("column", "value"), [("sun", np.nan), ("sun", -0.001), ("load", -5)])
def test_trap_14_a_bad_value_is_named_by_file_row_and_column(study, column, value):
    write_year(study.parent, **{column: lambda t: np.where(np.arange(len(t)) == 98, value, 0.5)})
    (fault,) = faults(study, "series=year.csv")
    assert (fault.file, fault.line, fault.key) == (str(study.with_name("year.csv")), 100, column)
    assert fault.cure


@pytest.mark.parametrize("name", ["days.csv", "year.csv"])
def test_trap_14_a_series_one_row_short(study, name):
    write_year(study.parent)
    path = study.with_name(name)
    path.write_text("".join(path.read_text().splitlines(True)[:-1]))
    (fault,) = faults(study, f"series={name}")
    assert fault.file == str(path)
    assert fault.cure


def test_trap_19_therms_are_converted_or_refused(study):
    therms = ["nodes.b={heat: 90, build: all}", "fuels.gas={price: 1, unit: therm}"]
    (fault,) = faults(study, *therms)
    assert "efficiency_basis" in fault.cure
    burnt = 100 * 8760 * 1.108 / 29.3071
    assert cost(study, *therms, "fuels.gas.efficiency_basis=lhv") == pytest.approx(burnt, rel=1e-4)


def test_trap_20_metered_chillers_count_once(study):
    cooled = [CHILLER, "nodes.b.cooling=160"]
    assert cost(study, *cooled) == pytest.approx(140 * 876)
    assert cost(study, *cooled, "nodes.b.metered_chiller_cop=4") == pytest.approx(100 * 876)
    (fault,) = faults(study, *cooled, "nodes.b.metered_chiller_cop=1")
    assert "160.0 kW of 100.0" in fault.message


def test_high_spot_prices_are_refused_in_euros_and_doubted_in_yen(study):
    write_year(study.parent, spot=lambda t: 20 + t.day / 100)
    sets = ["series=year.csv", "grid.tariff={energy: spot}"]
    read = read_study(study, [*sets, "currency=JPY"])
    assert read.year["spot"][0] == pytest.approx(20.01)
    assert any("may be for a MWh" in text for text in read.energy_system().design_terms.warnings)
    with pytest.raises(mg.InputError, match="for a kWh or for a MWh"):
        read_study(study, [*sets, "currency=EUR"])


def load_of(study, bus):
    flows = study.energy_system(design_days=True).node[bus].outputs.values()
    [load] = (flow for flow in flows if flow.fix is not None)
    return np.asarray(load.fix) * load.nominal_capacity


def test_design_days_keep_the_peak_of_the_load_without_its_chillers(study):
    def cool(times):
        return np.where(times.day == 10, 400.0, 0)

    write_year(study.parent, cool=cool, load=lambda t: cool(t) / 4 + np.where(t.day == 11, 90, 50))
    sets = ["series=year.csv", "nodes.b.cooling=cool", "nodes.b.metered_chiller_cop=4"]
    read = read_study(study, sets)
    kw = load_of(read, "b.electricity")
    assert kw[read.days.month == 1].max() == pytest.approx(90)
    assert kw @ read.days.weighted_hours == pytest.approx(50 * 8760 + 40 * 24 * 12)


def test_the_reference_campus(shared):
    read = read_study(shared / "campus/study.yaml", ["series=year.csv"])
    assert (len(read.offers), len(read.days), len(read.year)) == (32, 864, 8760)
    kw = load_of(read, "n3.cooling")
    assert (kw @ read.days.weighted_hours, kw.max()) == pytest.approx((29_295_000, 4865))
