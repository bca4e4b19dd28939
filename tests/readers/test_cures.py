"""Every option that a refusal offers gives the right numbers in the command that printed it."""

import json
import re
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app

JULY = pd.date_range("2023-07-13", periods=96, freq="30min")


def table(times=JULY, header="time,{name}{unit}", form="%Y-%m-%d %H:%M", values=None, extra=""):
    values = values or [f"0.{n % 7 + 1}" for n in range(len(times))]
    rows = zip(times.strftime(form), values, strict=True)
    return "\n".join([header, *(f"{t},{x}{extra}".lstrip(",") for t, x in rows)])


def with_cell(cell):
    return table(values=["0.2"] * 9 + [cell] + ["0.1"] * 86)


ANY, LOAD, PRICE = ("meter", "prices"), ("meter",), ("prices",)
CASES = {  # the file; what it may be; and the values that a cure leaves to the user
    "no unit": (table(header="time,Usage"), LOAD, {}),
    "other unit": (table(header="time,Usage (therms)"), LOAD, {}),
    "two meters": (table(header="time,a (kW),b (kW)", extra=",5"), LOAD, {}),
    "one name twice": (table(header="time,kW,kW", extra=",5"), LOAD, {}),
    "only gas": (table(header="time,Gas (kWh)"), LOAD, {}),
    "running total": (table(values=[str(900 + n) for n in range(96)], header="time,kWh"), LOAD, {}),
    "negative": (table(values=["-1"] * 96), LOAD, {}),
    "day or month": (table(JULY[:48] - pd.Timedelta("10D"), form="%d/%m/%Y %H:%M"), LOAD, {}),
    "odd dates": (table(form="%Y~%m~%d %H:%M"), ANY, {"date_format": "%Y~%m~%d %H:%M"}),
    "no dates": (
        table(header="{name}{unit}", form=""),
        ANY,
        {"first_day": "2023-07-13", "interval_minutes": "30"},
    ),
    "mark": (table(values=["1.100", "1.200"] * 48).replace(",", ";"), ANY, {}),
    "duplicate": (table() + "\n2023-07-13 04:00,0.9", ANY, {}),
    "gap": (table(JULY.delete(9)), ANY, {}),
    "mostly gaps": (table(JULY.delete(range(9, 80))), ANY, {}),
    "blank": (with_cell(""), ANY, {}),
    "part of a day": (table(JULY.append(JULY[:5] + pd.Timedelta("2D"))), LOAD, {}),
    "one more step": (table(JULY.append(JULY[:1] + pd.Timedelta("2D"))), LOAD, {}),
    "in UTC": (table(form="%Y-%m-%dT%H:%MZ"), ANY, {"timezone": "UTC"}),
    "per MWh?": (table(values=["80", "90"] * 48, header="time,spot"), PRICE, {}),
    "ends?": (table(JULY + pd.Timedelta("30min"), form="%Y-%m-%d %H:%M+00:30"), LOAD, {}),
    "summer time?": (table(header="time (CET),{name}{unit}"), LOAD, {}),
    "standard time": (table(JULY - pd.Timedelta("109D")), LOAD, {}),
}
BASE = pd.Series([(n % 7 + 1) / 10 for n in range(101)], pd.date_range(JULY[0], None, 101, "30min"))


def meant(case, chosen):
    """The kW or prices that a case's file holds, given the answers, at the times on the site."""
    x = BASE[:96].copy()
    if chosen.get("unit") == "kWh" or case == "only gas":
        x *= 2
    elif chosen.get("column") in ("b (kW)", "kW #2"):
        x[:] = 5
    elif case == "running total" and chosen["readings"] == "cumulative":
        x[:] = [2] * 95 + [np.nan]
    elif case == "running total":
        x[:] = 2 * np.arange(900, 996)
    elif case == "negative":
        x[:] = 0
    elif case == "day or month":
        day = {"dmy": "2023-07-03", "mdy": "2023-03-07"}[chosen["date_order"]]
        x = x[:48].set_axis(pd.date_range(day, periods=48, freq="30min"))
    elif case == "mark":
        x[:] = {"point": [1.1, 1.2], "comma": [1100, 1200]}[chosen["decimal"]] * 48
    elif case == "duplicate":
        x.iloc[8] = {"first": 0.2, "last": 0.9, "mean": 0.55, "sum": 1.1}[chosen["duplicates"]]
    elif case in ("gap", "mostly gaps"):
        rows = JULY.delete(9 if case == "gap" else range(9, 80))
        x = x[: len(rows)].set_axis(rows).reindex(JULY)
    elif case == "blank":
        x[:] = [0.2] * 9 + [np.nan] + [0.1] * 86
    elif case == "part of a day":
        x = BASE
    elif case == "one more step":
        x = BASE[:97]
    elif case == "per MWh?":
        x[:] = np.array([80, 90] * 48) * (0.001 if "0.001" in chosen.get("scale", "") else 1)
    elif case == "ends?":
        x = x.shift(freq="30min")
    elif case == "summer time?" and chosen["file_timezone"] != "Europe/Berlin":
        x = x.shift(freq="1h")
    elif case == "standard time":  # the clocks go forward at 02:00 on the first day
        times = (JULY - pd.Timedelta("109D")).tz_localize("Etc/GMT-1")
        x = x.set_axis(times.tz_convert("Europe/Berlin").tz_localize(None))
    if chosen.get("stamps") == "end":
        x = x.shift(-1, "30min")
    x = x[chosen.get("first_day") : chosen.get("last_day")]
    return x.interpolate() if chosen.get("gaps") == "fill" else x.fillna(0)


GIVEN = {"summer time?": "Europe/Berlin", "standard time": "Europe/Berlin"}
STUDY = """\
format: 1
series: [{file: meter.csv, columns: {site: import}}, prices.csv]
finance: {interest: 0}
nodes: {a: {electricity: site}}
grid: {node: a, tariff: tariff.yaml}
"""
OFFER = re.compile(
    r"(?:the option \w+ \((--[\w-]+(?: \w+=\.\.\.)?)\)|(series\.\d\.[\w.]*\w))"
    r"(?: to (?:one of )?(.+?)(?=: [a-zM1]\w* |, or |, such|, so | if | and | or set|\. |\.?$))?"
)


def mgrid(*arguments, check=lambda printed: None):
    """None if the command works, and otherwise the cure of its first fault."""
    Path("new.yaml").unlink(missing_ok=True)
    try:
        done = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    except mg.InputError as error:
        return error.faults[0].cure
    assert done.exit_code == 0, done.output
    check(done.stdout)
    return None


def answers(cure, known):
    """Each way to follow a cure, as its options with their places and values."""
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", cure):
        offers = []
        for flag, key, values in OFFER.findall(sentence):
            name = re.findall(r"[a-z_]+", (flag or key).replace("-", "_").strip("_"))
            name = "column" if "columns" in name else name[-1]
            values = [known[name]] if name in known else re.split(r", | or ", values)
            offers.append([(name, flag or key, value.strip("'")) for value in values])
        yield from product(*offers) if offers else ()


def flags(where, value):
    if where.startswith("series"):
        return ["--set", f"{where}={value if value[0] == '{' else repr(value)}"]
    flag, _, key = where.removesuffix("...").partition(" ")
    return [flag, key + value]


def follow(arguments, known, check, chosen=None):
    """Try every offer. Each has to pass the check, or to lead to another option that does."""
    chosen = chosen or {}
    if (cure := mgrid(*arguments, check=lambda printed: check(arguments, printed, chosen))) is None:
        return set(chosen)
    ways = list(answers(cure, known))
    assert ways, (arguments, cure)
    used = set()
    for way in ways:
        more = [flag for _, where, value in way for flag in flags(where, value)]
        new = {name: value for name, _, value in way}
        assert not new.keys() & chosen.keys()
        used |= follow([*arguments, *more], known, check, chosen | new)
    return used


def series_of(arguments):
    """The series of the study that a command has checked or written, by their roles."""
    path = "new.yaml" if arguments[0] == "init" else "study.yaml"
    tables = mg.read_study(
        path, [value for key, value in pairwise(arguments) if key == "--set"]
    ).series
    steps = tables["read/steps"]
    times = pd.to_datetime(steps["date"]) + pd.to_timedelta(steps["hour"], "h")
    roles = dict(tables["read/origins"][["name", "role"]].to_numpy())
    return tables["read/values"].rename(columns=roles).set_axis(times)


def gives(load, price=None):
    """A check of any command against the load and the price of 08:00, for the answers chosen."""

    def check(arguments, printed, chosen):
        if arguments[0] == "init" and "gaps: fill" in Path("new.yaml").read_text():
            chosen = chosen | {"gaps": "fill"}
        kw = load(chosen)
        peak = 0.2 if price is None else price(chosen)
        if arguments[0] == "bill":
            total = (kw * np.where(kw.index.hour == 8, peak, 0.1)).sum() / 2
            assert json.loads(printed)["annual_total"] == pytest.approx(total), chosen
            return
        found = series_of(arguments)
        if "gaps" not in chosen:  # nothing is made up, but for a skipped hour that keeps the energy
            assert found["load"].sum() == pytest.approx(kw.sum()), chosen
        days = kw.groupby(kw.index.date).transform("size") != 46
        np.testing.assert_allclose(found["load"][kw.index[days]], kw[days], err_msg=str(chosen))
        if price is not None:
            np.testing.assert_allclose(found["price"], peak, err_msg=str(chosen))

    return check


def plain(chosen):
    return BASE[:96]


COMMANDS = {
    "bill": ["bill", "tariff.yaml", "meter.csv", "--prices", "prices.csv", "--json"],
    "init": ["init", "meter.csv", "tariff.yaml", "--prices", "prices.csv", "--out", "new.yaml"],
    "check": ["check", "study.yaml"],
}


@pytest.fixture
def site(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(STUDY, "study.yaml")
    write("energy: [{hours: [8, 9], price: spot}, {price: 0.1}]", "tariff.yaml")
    write(table().format(name="load", unit=" (kW)"), "meter.csv")
    write(table().format(name="spot", unit=""), "prices.csv")


@pytest.mark.parametrize(
    ("case", "kind"), [(case, kind) for case in CASES for kind in CASES[case][1]]
)
def test_commands(site, write, case, kind):
    text, _, known = CASES[case]
    names = {"meter": ("load", " (kW)"), "prices": ("spot", " (EUR/kWh)")}[kind]
    write(text.format(name=names[0], unit=names[1]), f"{kind}.csv")
    if kind == "meter":  # the meter may then be on any day
        write("energy: [{hours: [8, 9], price: 0.2}, {price: 0.1}]", "tariff.yaml")
    read = partial(meant, case)
    check = gives(read) if kind == "meter" else gives(plain, read)
    used = set()
    for name, command in COMMANDS.items():
        zone = flags("series.0.timezone" if name == "check" else "--timezone", GIVEN.get(case, "-"))
        used |= follow(command + zone * (case in GIVEN), known, check)
    assert used


@pytest.mark.parametrize("case", [case for case in CASES if "meter" in CASES[case][1]])
def test_python(write, case):
    text, _, known = CASES[case]
    path = write(text.format(name="load", unit=" (kW)"))
    tariff = mg.Tariff(energy=[{"hours": [8, 9], "price": 0.2}, {"price": 0.1}])

    def attempt(**options):
        try:
            meter = mg.read_meter(path, **options)
            mg.bill(tariff, meter)
        except mg.InputError as error:
            ways = list(answers(error.faults[0].cure, known))
            assert ways
            for way in ways:
                assert all(options.get(name) in (None, "refuse") for name, _, _ in way)
                attempt(**options | {name: value for name, _, value in way})
        else:
            kw = meant(case, options)
            np.testing.assert_allclose(meter.kw.reindex(kw.index, fill_value=0), kw)
            assert meter.total_kwh == pytest.approx(kw.sum() / 2)

    attempt(gaps="refuse", timezone=GIVEN.get(case))


def test_a_workbook_of_two_sheets(site):
    prices = {"a": 0.3, "b": 0.4}
    with pd.ExcelWriter("book.xlsx") as book:
        for sheet, price in prices.items():
            pd.DataFrame({"spot": price}, JULY).to_excel(book, sheet_name=sheet)
    Path("book.xlsx").replace("prices.csv")
    check = gives(plain, lambda chosen: prices[chosen["sheet"]])
    assert all(follow(command, {}, check) == {"sheet"} for command in COMMANDS.values())


def test_a_yield_that_is_too_high(site, write):
    write(table(values=["40"] * 96, header="time,sun"), "sun.csv")
    pv = "technologies={pv: {type: pv, yield: sun, cost_per_kw: 1, lifetime: 9}}"
    sets = ["--set", "series.2=sun.csv", "--set", pv, "--set", "nodes.a.build=all"]

    def check(arguments, printed, chosen):
        np.testing.assert_allclose(series_of(arguments)["yield"], 0.8)

    assert follow(COMMANDS["check"] + sets, {"scale": "{sun: 0.02}"}, check) == {"scale"}


def test_weather_that_misses_the_sun(site, write, tmy3):
    write(tmy3.read_text().replace(",-5.0,", ",-2.0,", 1), "weather.csv")

    def check(arguments, printed, chosen):
        assert chosen == {"shift_hours": "3"}  # the file's zone is three hours too far east

    assert follow([*COMMANDS["init"], "--weather", "weather.csv"], {}, check) == {"shift_hours"}


def test_the_other_advice(site, write):
    assert "Remove the option interval_minutes" in mgrid(
        *COMMANDS["bill"], "--interval-minutes", "5"
    )
    assert "remove the option encoding" in mgrid(*COMMANDS["bill"], "--encoding", "utf-32")
    write(table(JULY[48:]).format(name="spot", unit=""), "later.csv")
    write(table(JULY[:48]).format(name="spot", unit=""), "prices.csv")
    cure = mgrid(*COMMANDS["check"], "--set", "series.2={file: later.csv, decimal: point}")
    files = re.search(r"write file: (\[.*\])", cure)[1]
    assert mgrid(*COMMANDS["check"], "--set", f"series.1.file={files}") is None


def test_no_option_is_offered_that_is_not_tried_here():
    sources = Path(mg.__file__).parent.joinpath("_app", "readers").rglob("*.py")
    offered = {
        name for p in sources for name in re.findall(r"option\(.(\w+)[\"']", p.read_text("utf-8"))
    }
    tried = "column unit readings negatives date_order date_format first_day last_day "
    tried += (
        "decimal duplicates gaps timezone scale stamps file_timezone sheet shift_hours encoding"
    )
    tried += " interval_minutes"
    assert offered == set(tried.split())
