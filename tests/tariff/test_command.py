"""``mgrid bill``."""

import json

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.bill import bill


def run(*arguments):
    app = typer.Typer()
    app.command()(bill)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture
def files(tmp_path):
    def write(tariff, freq="15min", **columns):
        times = pd.date_range("2023-01", "2023-03", freq=freq, inclusive="left", name="start")
        pd.DataFrame({"load_kw": 100.0, **columns}, times).to_csv(tmp_path / "meter.csv")
        (tmp_path / "tariff.yaml").write_text(tariff)
        return tmp_path / "tariff.yaml", tmp_path / "meter.csv"

    return write


def test_a_real_rate_as_json(shared, bills):
    rate, loads = (
        shared / "tariffs/rates/wallingford_primary_ratchet.json",
        shared / "tariffs/loads.csv",
    )
    printed = run(
        rate, loads, "--column", "hotel", "--json", "--waive", "demandreactivepowercharge"
    )
    result, expected = json.loads(printed), bills["bills"][rate.stem]["hotel"]
    assert result["annual_total"] == pytest.approx(expected["annual_total"], abs=0.01)
    assert [m["total"] for m in result["months"]] == pytest.approx(expected["total"], abs=0.01)
    hotel = pd.read_csv(loads)["hotel"]
    assert (result["total_kwh"], result["peak_kw"]) == pytest.approx((hotel.sum(), hotel.max()))


def test_the_table_keeps_text_as_text(files):
    printed = run(*files('{name: "[red]x[/] \\e[2J", energy: 0.1, demand: [{price: 10}]}'))
    assert printed.startswith("[red]x[/]  [2J\n")
    rows = [line.split() for line in printed.splitlines()]
    assert ["2023-02", "67,200.00", "100.00", "6,720.00", "1,000.00", "7,720.00"] in rows
    assert ["total", "141,600.00", "100.00", "14,160.00", "2,000.00", "16,160.00"] in rows


def test_hourly_prices_from_another_file(files, tmp_path):
    hours = pd.date_range("2023-01", "2023-04", freq="h", inclusive="left", name="start")
    spot = pd.DataFrame({"spot": (hours.hour - 1) / 100}, hours)
    spot.to_csv(tmp_path / "spot.csv")
    arguments = *files("energy: spot"), "--json", "--prices", tmp_path / "spot.csv"
    assert json.loads(run(*arguments))["annual_total"] == pytest.approx(59 * 252)
    spot[:"2023-01"].to_csv(tmp_path / "spot.csv")
    with pytest.raises(mg.InputError, match="missing after this line: 2023-02-01 00:00"):
        run(*arguments)
    with pytest.raises(mg.InputError, match="needs a column 'spot'"):
        run(*files("energy: spot"))


def test_prices_beside_the_readings(files):
    printed = run(*files("energy: spot", spot=0.25), "--column", "load_kw", "--json")
    assert json.loads(printed)["annual_total"] == pytest.approx(35_400)


def test_a_gap_takes_no_day_off_the_fixed_charge(files):
    tariff, meter = files("{energy: 0.1, fixed: {per_day: 1}}", freq="h")
    lines = meter.read_text().splitlines()
    meter.write_text("\n".join(lines[:100] + lines[148:]))
    result = mg.bill(mg.read_tariff(tariff), mg.read_meter(meter))
    assert result.annual_total == pytest.approx(57 * 240 + 59)


def test_a_tariff_with_holes_names_its_file(files):
    with pytest.raises(mg.InputError, match=r"tariff\.yaml, energy: .*2023-02-01 00:00"):
        run(*files("energy: [{months: [1], price: 1}]"))
