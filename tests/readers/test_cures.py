"""Every option that a refusal offers works in the command that printed it, with every value."""

import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._cli.main import app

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
    "in UTC": (table(form="%Y-%m-%dT%H:%MZ"), ANY, {"timezone": "UTC"}),
    "per MWh?": (table(values=["80", "90"] * 48, header="time,spot"), PRICE, {}),
    "ends?": (table(JULY + pd.Timedelta("30min"), form="%Y-%m-%d %H:%M+00:30"), LOAD, {}),
    "summer time?": (table(header="time (CET),{name}{unit}"), LOAD, {}),
    "standard time": (table(JULY - pd.Timedelta("109D")), LOAD, {}),
}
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


def mgrid(*arguments):
    """None if the command works, and otherwise the cure of its first fault."""
    Path("new.yaml").unlink(missing_ok=True)
    try:
        done = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    except mg.InputError as error:
        return error.faults[0].cure
    assert done.exit_code == 0, done.output
    return None


def flags(where, value):
    if where.startswith("series"):
        return ["--set", f"{where}={value if value[0] == '{' else repr(value)}"]
    flag, _, key = where.removesuffix("...").partition(" ")
    return [flag, key + value]


def follow(arguments, known, depth=3):
    """Try every offer. Each has to work, or to lead to another option that does."""
    if (cure := mgrid(*arguments)) is None:
        return set()
    offers, used = OFFER.findall(cure), set()
    assert offers and depth, (arguments, cure)
    for flag, key, values in offers:
        name = re.findall(r"[a-z_]+", (flag or key).replace("-", "_").strip("_"))
        name = "column" if "columns" in name else name[-1]
        assert not any(
            name in a.replace("-", "_").split("=")[0].split(".")[-1]
            for a in arguments
            if name != "timezone"
        )
        used.add(name)
        for value in [known[name]] if name in known else re.split(r", | or ", values):
            used |= follow([*arguments, *flags(flag or key, value.strip("'"))], known, depth - 1)
    return used


COMMANDS = {
    "bill": ["bill", "tariff.yaml", "meter.csv", "--prices", "prices.csv"],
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
    used = set()
    for name, command in COMMANDS.items():
        zone = flags("series.0.timezone" if name == "check" else "--timezone", GIVEN.get(case, "-"))
        used |= follow(command + zone * (case in GIVEN), known)
    assert used


@pytest.mark.parametrize("case", [case for case in CASES if "meter" in CASES[case][1]])
def test_python(write, case):
    text, _, known = CASES[case]
    path = write(text.format(name="load", unit=" (kW)"))
    tariff = mg.Tariff(energy=[{"hours": [8, 9], "price": 0.2}, {"price": 0.1}])

    def attempt(**options):
        try:
            mg.bill(tariff, mg.read_meter(path, **options))
        except mg.InputError as error:
            offers = OFFER.findall(error.faults[0].cure)
            assert offers
            for flag, _, values in offers:
                name = flag[2:].replace("-", "_")
                assert options.get(name) in (None, "refuse")
                for value in [known[name]] if name in known else re.split(r", | or ", values):
                    attempt(**options | {name: value.strip("'")})

    attempt(gaps="refuse", timezone=GIVEN.get(case))


def test_a_workbook_of_two_sheets(site):
    with pd.ExcelWriter("book.xlsx") as book:
        for sheet in "ab":
            pd.DataFrame({"spot": 0.1}, JULY).to_excel(book, sheet_name=sheet)
    Path("book.xlsx").replace("prices.csv")
    assert all(follow(command, {}) == {"sheet"} for command in COMMANDS.values())


def test_a_yield_that_is_too_high(site, write):
    write(table(values=["40"] * 96, header="time,sun"), "sun.csv")
    pv = "technologies={pv: {type: pv, yield: sun, cost_per_kw: 1, lifetime: 9}}"
    sets = ["--set", "series.2=sun.csv", "--set", pv, "--set", "nodes.a.build=all"]
    assert follow(COMMANDS["check"] + sets, {"scale": "{sun: 0.02}"}) == {"scale"}


def test_weather_that_misses_the_sun(site, write, tmy3):
    write(tmy3.read_text().replace(",-5.0,", ",-2.0,", 1), "weather.csv")
    assert follow([*COMMANDS["init"], "--weather", "weather.csv"], {}) == {"shift_hours"}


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
    sources = Path(mg.__file__).parent.joinpath("_readers").rglob("*.py")
    offered = {
        name for p in sources for name in re.findall(r"option\(.(\w+)[\"']", p.read_text("utf-8"))
    }
    tried = "column unit readings negatives date_order date_format first_day interval_minutes "
    tried += (
        "decimal duplicates gaps timezone scale stamps file_timezone sheet shift_hours encoding"
    )
    assert offered == set(tried.split())
