"""One known series, in random layouts, zones, intervals and clock changes, reads back the same.

A file may be refused, but only with an option that the writer knows the answer to.
"""

import random
import re
from datetime import timezone

import numpy as np
import pandas as pd
import pytest

from oemof_mgrid import InputError, read_meter
from oemof_mgrid._app.readers.series.aligned import read_series
from oemof_mgrid._app.readers.sources import SeriesFile

HOUR = pd.Timedelta("1h")
CHANGES = {  # a day on which the clocks go forward, and one on which they go back
    "Europe/Berlin": ("2023-03-26", "2023-10-29"),
    "Europe/London": ("2024-03-31", "2024-10-27"),
    "America/Chicago": ("2023-03-12", "2023-11-05"),
    "America/Los_Angeles": ("2024-03-10", "2024-11-03"),
    "Australia/Adelaide": ("2023-10-01", "2023-04-02"),
    "Asia/Kolkata": ("2023-03-26", "2023-10-29"),
}
UNITS = {"kW": 1, "W": 1000, "MW": 0.001, "kWh": 1, "Wh": 1000, "MWh": 0.001}
DATES = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M:%S"]
ABSOLUTE = ["offset", "utc", "utc header", "utc remark", "utc and local", "standard", "unstated"]
ABSOLUTE += ["utc facts", "utc and date"]


def known(rng, zone, minutes, first=None, days=5):
    """Mean power in real time, on whole local days."""
    first = first or pd.Timestamp(rng.choice([*CHANGES[zone], "2023-07-13"])) - 48 * HOUR
    last = first + days * 24 * HOUR
    index = pd.date_range(first, last, freq=f"{minutes}min", tz=zone, inclusive="left")
    return pd.Series([rng.randrange(800, 1000) / 8 for _ in index], index)


def stamped(style, times, spelling):
    """Lines above the table, the names of the time columns, their cells, and what only we know."""
    zone, utc = str(times.tz), times.tz_convert("UTC")
    local, universal = list(times.strftime(spelling)), list(utc.strftime(spelling))
    winter = min(pd.Timestamp(f"2024-{m}-15", tz=zone).utcoffset() for m in (1, 7))
    name = re.sub(r"(\d\d)$", r":\1", f"UTC{pd.Timestamp('2024', tz=timezone(winter)):%z}")
    return {
        "naive": ([], ["time"], [local], {}),
        "named": ([f"Time zone: {zone}"], ["time"], [local], {}),
        "offset": ([], ["time"], [[t.isoformat() for t in times]], {}),
        "utc": ([], ["time"], [list(utc.strftime("%Y-%m-%dT%H:%MZ"))], {"timezone": zone}),
        "utc header": ([], ["time (UTC)"], [universal], {"timezone": zone}),
        "utc remark": (["# All times are in UTC"], ["time"], [universal], {"timezone": zone}),
        "utc facts": (["Site,TZ,Height", "Barn,GMT,9"], ["time"], [universal], {"timezone": zone}),
        "utc and date": (
            [],
            ["day", "time (UTC)"],
            [list(times.strftime("%F")), universal],
            {"timezone": zone},
        ),
        "utc and local": ([], ["time UTC", "time"], [universal, local], {}),
        "standard": (
            [],
            [f"time ({name})"],
            [list((utc + winter).strftime(spelling))],
            {"timezone": zone},
        ),
        "unstated": ([], ["time"], [universal], {"timezone": zone, "file_timezone": "UTC"}),
    }[style]


def cured(read, options, answers):
    """Read, and answer each refusal with the option that it names."""
    for _ in range(len(answers) + 1):
        try:
            return read(options)
        except InputError as error:
            asked = [key for key in answers if f"the option {key} " in error.faults[0].cure]
            assert asked and asked[0] not in options, error
            options = options | {asked[0]: answers[asked[0]]}


@pytest.mark.parametrize("seed", range(120))
def test_a_meter(write, seed):
    rng = random.Random(seed)
    zone, minutes = rng.choice(list(CHANGES)), rng.choice([10, 15, 30, 60])
    kw = known(rng, zone, minutes)
    style, spelling = rng.choice(["naive"] * 5 + ["named"] * 2 + ABSOLUTE), rng.choice(DATES)
    ends, layout = rng.random() < 0.4, rng.choice(["plain", "wide", "long", "totals", "files"])
    step, length = pd.Timedelta(minutes=minutes), pd.Series(minutes / 60, kw.index)
    sold = kw[::-1].set_axis(kw.index) * (layout in ("wide", "long"))
    rows = np.ones(len(kw), bool)
    if minutes < 60 and rng.random() < 0.3:  # the first or the last day is hourly
        day = kw.index.date == kw.index[rng.choice([0, -1])].date()
        for series in kw, sold:
            series[day] = (
                series[day].to_numpy().reshape(-1, 60 // minutes)[:, 0].repeat(60 // minutes)
            )
        rows, length[day] = ~day | (kw.index.minute == 0), 1
    unit, named = rng.choice(list(UNITS)), rng.random() < 0.8 or minutes == 60
    answers = {"unit": unit, "date_order": "mdy", "decimal": "point"}
    if layout == "totals":
        unit, named, ends, answers["readings"] = "kWh", True, False, "cumulative"
    factor = UNITS[unit] * (length if unit.endswith("h") else 1)
    bought, out = ((x * factor)[rows].to_numpy() for x in (kw, sold))
    times = kw.index[rows] + pd.to_timedelta(length[rows].to_numpy() * 60 * ends, "min").round(
        "min"
    )
    if layout == "totals":
        times, bought = times.append(kw.index[-1:] + step), np.r_[0, bought.cumsum()] + 5000
    title, names, cells, options = stamped(style, times, spelling)
    names = [name.replace("time", "end time") if ends else name for name in names]
    body = [(",".join(row), f"{x:.9f}") for *row, x in zip(*cells, bought, strict=True)]
    quirk = rng.choice(["", "blank", "zero", "old clock"]) if style in ("naive", "named") else ""
    jumps = np.flatnonzero(np.diff(times.tz_localize(None) - times.tz_convert(None)).astype(int))
    out = [f"{x:.9f}" for x in out] + [""]
    for n in jumps + 1 if quirk and layout != "totals" else ():
        old = times[n - 1].tz_localize(None) + step
        if quirk == "old clock":
            body[n] = old.strftime(spelling), body[n][1]
        elif times[n].tz_localize(None) > old:
            empty = "0" * (quirk == "zero")
            hour = [((old + k * step).strftime(spelling), empty) for k in range(60 // minutes)]
            body[n:n], out[n:n] = hour, [empty] * len(hour)
    label = f" ({unit})" * named
    header, lines = f"Usage{label}", [f"{t},{x}" for t, x in body]
    if layout == "wide":
        header = f"Import{label},Export{label}"
        lines = [f"{line},{x}" for line, x in zip(lines, out, strict=False)]
    elif layout == "long":
        header, pairs = f"Register,Value{label}", zip(body, out, strict=False)
        lines = [s for (t, x), y in pairs for s in (f"{t},Offtake,{x}", f"{t},Injection,{y}")]
    lines = lines[::-1] if rng.random() < 0.2 else lines
    parts = [lines[:40], lines[40:]] if layout == "files" else [lines]
    head = [*title, ",".join([*names, header])]
    if layout == "plain" and named and rng.random() < 0.5:  # the unit in a row of its own
        head[-1:] = [",".join([*names, "Usage,Frequency"]), "," * len(names) + f"[{unit}],[Hz]"]
        parts = [[f"{line},50" for line in lines]]
    if layout == "plain" and rng.random() < 0.5:  # a total without a label
        parts[0].append("," * len(names) + f"{bought.sum():.9f}" + "," * ("Hz" in head[-1]))
    paths = [write(head + part, f"{n}.csv") for n, part in enumerate(parts)]
    if rng.random() < 0.3:
        options |= {"timezone": zone}

    meter = cured(lambda options: read_meter(paths, gaps="refuse", **options), options, answers)
    np.testing.assert_allclose(meter.kw, kw, rtol=1e-5)
    assert meter.export_kwh == pytest.approx(sold.sum() * minutes / 60, rel=1e-5)
    # Without a zone, a time at the very change may belong to either of two countries' rules.
    open_hours = style == "naive" and "timezone" not in options and bool(ends or quirk)
    assert (meter.kw.index != kw.index.tz_localize(None)).sum() <= open_hours * 60 / minutes


@pytest.mark.parametrize("seed", range(50))
def test_a_price_follows_the_load_onto_the_sites_clock(write, tmp_path, seed):
    """The price is the load's own figure, so the two columns have to come out equal."""
    rng = random.Random(seed)
    zone, minutes = rng.choice(list(CHANGES)), rng.choice([15, 30, 60])
    price = known(rng, zone, minutes, days=5)
    load = price[price.index.date > price.index[0].date()]
    load = load[load.index.date < load.index[-1].date()]
    sources = []
    for name, series in ("load", load), ("price", price):
        style = rng.choice(["naive", "naive", "named", *ABSOLUTE])
        if name == "price" and style in ("offset", "named") and "timezone" in sources[0]:
            series = series.tz_convert(rng.choice(list(CHANGES)))
        title, names, cells, options = stamped(style, series.index, DATES[0])
        lines = [",".join(map(str, row)) for row in zip(*cells, series, strict=True)]
        lines[0] = lines[0] if name == "load" else lines[0].rpartition(",")[0] + ","  # not used
        write(
            [*title, ",".join([*names, f"{name} (kW)" if name == "load" else name]), *lines], name
        )
        if name == "price" and style.startswith("utc"):
            options = {}  # it has to ask if it needs to know
        sources.append({"file": name} | options)

    def read(options):
        files = [SeriesFile(**sources[0]), SeriesFile(**sources[1] | options)]
        return read_series(files, tmp_path, {"load": "load", "price": "price"}).table

    table = cured(read, {}, {"timezone": zone, "stamps": "start"})
    assert table["load"].sum() == pytest.approx(load.sum())
    clock = load.tz_localize(None).groupby(level=0).first()
    np.testing.assert_allclose(table["price"][clock.index], clock)
    assert len(table) == 3 * 1440 // minutes


@pytest.mark.parametrize("zone", CHANGES)
def test_a_year_of_yields_in_utc_meets_a_load_of_another_year(write, tmp_path, zone):
    utc = pd.date_range("2015-01-01", periods=2 * 8760, freq="30min", tz="UTC")
    write(pd.DataFrame({"pv": (utc.hour * 60 + utc.minute) / 1440}, utc).to_csv(), "pv.csv")
    local = pd.date_range("2023-07-01", "2024-07-01", freq="30min", tz=zone, inclusive="left")
    write(pd.DataFrame({"site (kW)": 1}, local).to_csv(), "site.csv")
    files = [SeriesFile(file="site.csv"), SeriesFile(file="pv.csv")]
    table = read_series(files, tmp_path, {"site": "load", "pv": "yield"}).table
    once = local[~local.tz_localize(None).duplicated()]
    expected = (once.tz_convert("UTC").hour * 60 + once.tz_convert("UTC").minute) / 1440
    np.testing.assert_allclose(table["pv"][once.tz_localize(None)], expected)
