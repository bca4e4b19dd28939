"""Draw the pictures of the README and of the manual.

    python docs/draw_pictures.py RUNS [NAME ...]

A site's result is read from RUNS/<site>/results, and is worked out first if it is not there. NAME
picks some of the pictures. It needs matplotlib, and for the report playwright and chromium.
"""

import argparse
import io
import json
import runpy
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.dates as dates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from PIL import Image

import oemof_mgrid as mg
from oemof_mgrid._app.starter.example import write_example
from oemof_mgrid._geometry import Plane

DOCS = Path(__file__).resolve().parent
GREY, RED, YELLOW, GREEN, BLUE = "#8c8c8c", "#d55e00", "#f0c419", "#009e73", "#0072b2"
COLOURS = {"chp": RED, "diesel": "#7a4b2a", "pv": YELLOW, "wind": BLUE, "battery": GREEN}
COLOURS["grid"] = GREY


def save(png, name):
    """With a palette, which makes the file a third as large."""
    picture = Image.open(png).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(DOCS / "images" / f"{name}.png", optimize=True)


def legend(axis):
    axis.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=4, frameon=False)


def stack(axis, result, steps, x):
    """What supplies electricity in some steps of a result, by type of plant."""
    series, below = result.tables["series"], 0
    feeds = series[(series["use"] == "electricity") & (series["sign"] == 1)]
    for kind, colour in COLOURS.items():
        kw = steps.filter(feeds.loc[feeds["type"] == kind, "column"]).sum(axis=1).to_numpy()
        if kw.any():
            label = {"chp": "gas engine", "pv": "PV"}.get(kind, kind)
            axis.fill_between(x, below, below + kw, step="post", lw=0, color=colour, label=label)
            below = below + kw
    axis.set(ylabel="kW", xlim=(x[0], x[-1]), ylim=(0, None))


def year_of(result):
    steps = result.tables["year/dispatch"]
    return steps.set_index(pd.to_datetime(steps["timestamp"]))


def by_month(axis):
    axis.xaxis.set_major_locator(dates.MonthLocator(interval=2))
    axis.xaxis.set_major_formatter(dates.DateFormatter("%b"))


# The sites of `mgrid example`, each on two axes


def hospital(result, left, right):
    events, odds = result.tables["event_dispatch"], result.tables["reliability"]
    steps = events[events["event"] == events["event"].iloc[0]]
    stack(left, result, steps, np.arange(len(steps)))
    left.set(title="The worst outage, in the engines' service", xlabel="hours")
    legend(left)
    right.plot(odds["hours"], 100 * odds["probability"], color=BLUE)
    right.set(title="Odds of serving the critical load", xlabel="hours of outage", ylabel="%")


def village(result, left, right):
    year = year_of(result)
    diesel = year["village.generator -> village.electricity"]
    end = diesel.rolling(120).sum().idxmax().normalize()
    days = year[end - pd.Timedelta(days=4) : end + pd.Timedelta(days=1)]
    stack(left, result, days, days.index)
    left.step(days.index, days.filter(like="_load"), "k", where="post", lw=1, label="load")
    left.xaxis.set_major_locator(dates.DayLocator())
    left.xaxis.set_major_formatter(dates.DateFormatter("%d %b"))
    left.set(title="The five days with most diesel")
    legend(left)
    litres = year["fuel diesel -> village.generator"].groupby(year.index.month).sum() / 9.96
    right.bar(litres.index, litres, color=COLOURS["diesel"])
    right.set(title="Diesel burnt", xlabel="month", ylabel="litres", xticks=litres.index)


def district(result, left, right):
    year = year_of(result)
    left.fill_between(year.index, year["district.pit_store level_kwh"] / 1000, color=RED, lw=0)
    left.set(title="Heat in the pit store", ylabel="MWh", ylim=(0, None))
    right.plot(year["district.hydrogen_tank level_kwh"] / 33.3, color=BLUE, lw=0.7)
    right.set(title="Hydrogen in the tank", ylabel="kg", ylim=(0, None))
    for axis in left, right:
        by_month(axis)


# Pictures for the pages on jobs, each from the result of one site


def carpets(result, left, right):
    values, origins = result.tables["read/values"], result.tables["read/origins"]
    for axis, role, unit in (left, "load", "kW"), (right, "yield", "kW for each kW"):
        name = origins.loc[origins["role"] == role, "name"].iloc[0]
        by_hour = values[name].to_numpy().reshape(-1, 24).T
        image = axis.pcolormesh(by_hour, cmap="cividis")
        axis.figure.colorbar(image, label=unit)
        axis.set(title=name, xlabel="day", ylabel="hour", yticks=range(0, 25, 6))


def reserve(result, axis):
    days = year_of(result).iloc[:48]
    for kind, colour in ("held", GREEN), ("required", RED):
        kw = days.filter(like=f"{kind}_reserve_kw").sum(axis=1)
        axis.stairs(kw.to_numpy(), color=colour, baseline=None, label=kind)
    axis.set(title="The village's reserve", xlabel="hour", ylabel="kW", ylim=(0, None))
    legend(axis)


def cash_flow(result, axis):
    table = result.tables["cash_flow"]
    axis.bar(table["year"], table["net"] / 1000, color=BLUE, label="in the year")
    axis.plot(table["year"], table["cumulative"] / 1000, color=RED, label="running total")
    axis.axhline(0, color=GREY, lw=0.7)
    unit = f"thousand {result.summary['currency']}"
    axis.set(title="The example workshop against doing nothing", xlabel="year", ylabel=unit)
    legend(axis)


def controller(result, axis):
    rules = result.tables["controller/rules"]
    names = ["with foresight", *rules["rule"].str.replace("_", " ")]
    costs = np.r_[result.summary["annual_cost"], rules["annual_cost"]]
    bars = axis.barh(names, costs / 1000, color=[GREY, *[BLUE] * len(rules)])
    axis.bar_label(bars, fmt="%.1f", padding=3)
    axis.invert_yaxis()
    unit = f"thousand {result.summary['currency']} a year"
    axis.set(title="What the example workshop costs", xlabel=unit)


def method(axis):
    boxes = {
        "Search": "sizes,\nand a bound",
        "Repair": "exact flow,\nwaste, outages",
        "Audit": "every rule\nworked out again",
    }
    frame = {"boxstyle": "round,pad=0.7", "facecolor": "white", "edgecolor": BLUE}
    for x, (name, what) in enumerate(boxes.items()):
        axis.text(x, 0, f"{name}:\n{what}", ha="center", va="center", bbox=frame)
    arrows = [(0.3, 0.68, 0.2, "design"), (0.68, 0.3, -0.35, "faults"), (1.32, 1.66, 0, "done")]
    for start, end, y, label in arrows:
        axis.annotate("", (end, y), (start, y), arrowprops={"arrowstyle": "->"})
        axis.text((start + end) / 2, y + 0.1, label, ha="center")
    axis.set(xlim=(-0.4, 2.4), ylim=(-1, 1))
    axis.axis("off")


def town(result, left, right):
    bores = result.tables["routes"].set_index("name")["inner_diameter_mm"]
    rows = result.tables["map"]
    paths = [json.loads(path) for path in rows["path"]]
    plane = Plane.near(np.vstack(paths), in_degrees=True)
    for row, path in zip(rows.itertuples(), paths, strict=True):
        look = {"color": GREY, "ls": ":", "lw": 1}
        if row.kind == "node":
            look = {"color": "k", "marker": ".", "ms": 0 if "fork" in row.name else 5, "zorder": 3}
        elif row.use == "electricity":
            look = {"color": YELLOW}
        elif row.name in bores:
            look = {"color": RED, "lw": bores[row.name] / 30}
        left.plot(*plane.metres(path).T, **look)
    left.set(title="Pipes by bore, and the cable", xlabel="metres", aspect="equal")
    mwh = year_of(result).resample("MS").sum(numeric_only=True) / 1000
    made = {
        "heat pump": (mwh["works.heat_pump -> works.heat"], BLUE),
        "peak boiler": (mwh["works.peak_boiler -> works.heat"], RED),
        "own boilers": (mwh.filter(regex=r"\.boiler -> ").sum(axis=1), GREY),
    }
    below = 0
    for label, (heat, colour) in made.items():
        right.bar(mwh.index.month, heat, bottom=below, color=colour, label=label)
        below = below + heat
    right.set(title="Heat made", xlabel="month", ylabel="MWh", xticks=mwh.index.month)
    legend(right)


def report(folder):
    """The first screen of a result's report."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True, viewport={"width": 1000, "height": 900}).new_page()
        page.goto((folder / "report.html").resolve().as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        box = page.locator("#first").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1000, "height": box["y"] + box["height"] + 6}
        return io.BytesIO(page.screenshot(clip=clip))


# Scripts of examples/, each drawn from the names that it leaves behind


def grid_connection(names, axis):
    days, bought = names["days"], names["results"]["flow"][names["grid"], names["site"]].to_numpy()
    day = days.day == days.day[np.argmax(days["load"])]
    axis.stairs(np.asarray(days["load"])[day], color=GREY, baseline=None, label="load")
    axis.stairs(bought[day], color=GREEN, baseline=None, label="bought")
    axis.set(title="A battery shaves the peak", xlabel="hour", ylabel="kW", ylim=(0, None))


def storage(names, axis):
    made = names["solution"]["flow"][names["chiller"], names["cold"]].to_numpy()
    axis.stairs(names["cooling_kw"][:24], color=GREY, baseline=None, label="cooling load")
    axis.stairs(made[:24], color=BLUE, baseline=None, label="chiller")
    axis.set(title="An ice store halves the chiller", xlabel="hour", ylabel="kW")


def minimum_load(names, axis):
    below = 0
    for sets, colour in (names["large"], RED), (names["small"], YELLOW):
        kw = names["solution"]["flow"][sets, names["power"]].to_numpy()[:8]
        axis.bar(3 * np.arange(8), kw, 3, below, align="edge", color=colour, label=str(sets))
        below = below + kw
    axis.set(title="Small sets take the night", xlabel="hour", ylabel="kW")


def sweep(names, axis):
    curve = names["curve"]
    axis.plot(curve["co2_kg"] / 1000, curve["annual_cost"] / 1000, "o-", color=BLUE)
    axis.set(title="What less CO2 costs", xlabel="t of CO2 a year", ylabel="thousands a year")


SITES = {draw.__name__: draw for draw in (hospital, village, district, town)}
JOBS = {
    "reserve": (reserve, "village"),
    "cash_flow": (cash_flow, "small"),
    "controller": (controller, "small"),
}
SCRIPTS = {draw.__name__: draw for draw in (grid_connection, storage, minimum_load, sweep)}


def results_of(site, runs):
    if not (folder := runs / site / "results").exists():
        gap = 0.01 if site == "town" else 0.005
        mg.run_study(write_example(folder.parent, site), folder, gap=gap)
    return folder


def draw(name, runs):
    if name == "report":
        return report(results_of("hospital", runs))
    if name in SITES:
        figure, axes = plt.subplots(1, 2, figsize=(9, 3.1), layout="constrained")
        SITES[name](mg.Result.load(results_of(name, runs)), *axes)
    elif name == "carpets":
        figure, axes = plt.subplots(1, 2, figsize=(9, 2.6), layout="constrained")
        carpets(mg.Result.load(results_of("small", runs)), *axes)
    elif name in JOBS:
        figure, axis = plt.subplots(figsize=(6, 2.8), layout="constrained")
        plot, site = JOBS[name]
        plot(mg.Result.load(results_of(site, runs)), axis)
    elif name == "method":
        figure, axis = plt.subplots(figsize=(6.5, 1.3), layout="constrained")
        method(axis)
    else:
        with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()):
            names = runpy.run_path(str(DOCS.parent / "examples" / f"{name}.py"))
        figure, axis = plt.subplots(figsize=(4.4, 2.8), layout="constrained")
        SCRIPTS[name](names, axis)
        if axis.get_legend_handles_labels()[0]:
            axis.legend(frameon=False, loc="upper left")
    figure.savefig(png := io.BytesIO(), dpi=90)
    return png


if __name__ == "__main__":
    every = ["report", "carpets", "method", *JOBS, *SITES, *SCRIPTS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", type=Path, metavar="RUNS", help="a folder for the sites' results")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(every))
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(every):
        parser.error(f"there is no picture {', '.join(unknown)}")
    plt.rcParams |= {"axes.spines.top": False, "axes.spines.right": False, "axes.titlesize": 11}
    for each in arguments.names or every:
        save(draw(each, arguments.runs), each)
