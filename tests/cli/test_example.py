"""``mgrid example``."""

import re
import shlex
from typing import get_args

import pandas as pd
import pytest
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.example import Site
from oemof_mgrid._app.cli.main import app
from oemof_mgrid._app.starter.example import EXAMPLES, write_example
from oemof_mgrid._app.starter.files import packaged
from oemof_mgrid._app.study.read import read_study


def mgrid(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_campus_mirrors_the_reference(tmp_path, monkeypatch, shared):
    monkeypatch.chdir(tmp_path)
    assert "mgrid run campus/study.yaml" in mgrid("example")
    ours, theirs = (pd.read_csv(f / "campus/year.csv", index_col=0) for f in (tmp_path, shared))
    for column in theirs.columns.drop("pv_yield"):
        assert ours[column].sum() == pytest.approx(theirs[column].sum(), rel=1e-4)
        assert ours[column].max() == theirs[column].max()
    ours = read_study(tmp_path / "campus/study.yaml")
    theirs = read_study(shared / "campus/study.yaml", ["defaults=ideal"])
    assert (ours.offers, ours.spec.pipes) == (theirs.offers, theirs.spec.pipes)


def test_the_series_repeat_and_the_sun_is_plausible(tmp_path):
    first, second = (write_example(tmp_path / name).with_name("year.csv") for name in "ab")
    assert first.read_bytes() == second.read_bytes()
    sun = pd.read_csv(first, index_col=0, parse_dates=True)["pv_yield"]
    by_hour = sun.groupby(sun.index.hour).mean()
    assert 1400 < sun.sum() < 1900
    assert by_hour.idxmax() in (11, 12)
    assert by_hour[[0, 3, 20]].sum() == 0


def test_the_printed_command_solves_the_small_example(tmp_path):
    _, *command = shlex.split(mgrid("example", tmp_path / "it's $mall", "--small").splitlines()[-1])
    command += ["--set", "series.last_day=2023-01-14", "--set", "finance.analysis=none"]  # quicker
    assert "All checks passed" in mgrid(*command, "--out", tmp_path / "out", "--threads", 1)
    assert "pv" in set(pd.read_csv(tmp_path / "out/design.csv")["technology"])


@pytest.mark.parametrize(
    ("site", "built"),
    [
        ("hospital", {"standby_diesel", "tank", "engine"}),
        ("village", {"pv", "battery"}),
        ("district", {"electrolyser", "heat_pump", "wind"}),
    ],
)
def test_the_printed_command_designs_a_site_on_two_of_its_days(site, built, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, *command = shlex.split(mgrid("example", "--site", site).splitlines()[-1])
    assert command == ["run", f"{site}/study.yaml", "--gap", "0.005"]
    year = pd.read_csv(f"{site}/year.csv", index_col=0, parse_dates=True)
    assert len(set(year.index.date)) == 365 and (year >= 0).all(axis=None)
    days = pd.concat([year.loc["2023-01-11"], year.loc["2023-07-11"]])
    days = days.assign(month=days.index.month, day_type="weekday", hour=days.index.hour)
    days.assign(weight=182.5).to_csv("days.csv", index=False)
    mgrid(*command, "--set", "series=days.csv", "--set", "finance.analysis=none", "--threads", 1)
    result = mg.Result.load("results")
    assert result.summary["status"] == "optimal" and result.summary["checks_passed"]
    assert result.summary["unserved_kwh"] == pytest.approx(0, abs=1e-3)
    assert built <= set(result.tables["design"]["technology"])


def test_the_town_joins_its_large_buildings_and_fills_its_cable(tmp_path):
    study = write_example(tmp_path, "town")
    year = pd.read_csv(tmp_path / "year.csv", index_col=0, parse_dates=True)
    days = pd.concat([year.loc["2023-01-11"], year.loc["2023-07-11"]]).iloc[::6]
    days = days.assign(month=days.index.month, day_type="weekday", hour=days.index.hour)
    days.assign(weight=182.5).to_csv(tmp_path / "days.csv", index=False)
    changes = {"series": "days.csv", "finance.analysis": "none"}
    result = mg.run_study(study, overrides=changes, gap=0.03, threads=1, progress=False)
    assert result.summary["status"] == "optimal" and result.summary["checks_passed"]
    joined = set(result.tables["routes"]["to"])
    assert "pool.heat" in joined and "farm.heat" not in joined
    assert result.tables["links"].set_index("name")["max_loading"]["line substation-works"] > 0.99


def test_the_flag_offers_every_example_and_none_sheds_load_cheaply():
    assert set(get_args(Site)) == set(EXAMPLES)
    for site in EXAMPLES:
        prices = re.findall(r"^[^#\n]*curtailment_cost: (\d+)", packaged(f"{site}.yaml"), re.M)
        assert all(float(price) >= 1000 for price in prices)


def test_small_is_no_size_of_another_site(tmp_path):
    with pytest.raises(mg.InputError, match="either --small or --site"):
        mgrid("example", tmp_path, "--small", "--site", "hospital")
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "year.csv").write_text("mine")
    with pytest.raises(mg.InputError, match="exists already"):
        mgrid("example", tmp_path)
    with pytest.raises(mg.InputError, match="cannot be written"):
        mgrid("example", tmp_path / "year.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
