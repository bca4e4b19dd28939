"""The case study of Mashayekh et al. (2017): one campus, designed as one node and as a network.

python paper_case_study.py                           a rough answer
python paper_case_study.py --full --figures DIR      that of docs/paper.md; needs matplotlib
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import oemof_mgrid as mg

COLOURS = {
    "grid": "#7f7f7f",
    "chp": "#d55e00",
    "pv": "#f0c419",
    "battery": "#009e73",
    "boiler": "#cc79a7",
    "electric_chiller": "#0072b2",
    "absorption_chiller": "#56b4e9",
    "unserved": "#000000",
}


def design_both(gap):
    """Both results, with the paper's ideal plant and flow equations, and on its 36 days alone."""
    options = {"flow": "paper", "replay": False, "gap": gap, "progress": False}
    options["overrides"] = ["finance.analysis=none"]
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "oemof_mgrid", "example", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        study = Path(folder, "study.yaml")
        return {
            "single node": mg.run_study(study, single_node=True, **options),
            "multi-node": mg.run_study(study, **options),
        }


def figures_of(result):
    summary, plant = result.summary, result.tables["plant"]
    costs, engines = summary["costs"], plant[plant["type"] == "chp"]
    rated_kwh = engines["capacity"].sum() * 8760
    return {
        "annual cost": summary["annual_cost"],
        "  investment": costs["investment"],
        "  electricity": sum(cost for name, cost in costs.items() if name.startswith("grid_")),
        "  fuel": costs["fuel"],
        "  maintenance": costs["maintenance"],
        "  curtailment": costs["curtailment"],
        "lower bound": summary["lower_bound"],
        "CO2, t": summary["co2_kg"] / 1000,
        "engines' capacity factor, %": 100 * engines["output_kwh"].sum() / max(rated_kwh, 1),
    }


def capacities(results):
    """kW, or kWh of battery: a row for each type of plant, a column for each node."""
    plant = pd.concat(result.tables["plant"] for result in results.values())
    table = plant.pivot_table("capacity", "type", "node", aggfunc="sum", fill_value=0)
    return table.rename(columns={"all": "single node"})


def print_tables(results):
    table = pd.DataFrame({name: figures_of(result) for name, result in results.items()})
    single, multi = table.loc["annual cost"]
    flow = results["multi-node"].summary["power_flow"]
    print(table.to_string(float_format="{:,.1f}".format), end="\n\n")
    print(capacities(results).to_string(float_format="{:,.0f}".format), end="\n\n")
    print(f"The network adds {multi / single - 1:.1%} to the cost.")
    print(f"{flow['voltages_within_quarter_percent']:.1%} of linear voltages are within 0.25%.")
    print(f"In exact AC flow, {flow['max_loading_at']} reaches {flow['max_loading']:.1%}.")


def draw_capacities(plt, results):
    table = capacities(results)
    figure, axis = plt.subplots(figsize=(8, 3.2))
    table.T.plot.bar(ax=axis, stacked=True, rot=0, color=[COLOURS[kind] for kind in table.index])
    axis.set(xlabel="", ylabel="kW, or kWh of battery")
    axis.legend([kind.replace("_", " ") for kind in table.index], ncols=3, frameon=False)
    return figure


def supply(result, use, month):
    """What feeds one use on a month's weekday, over all nodes, by type of plant."""
    dispatch, series = result.tables["dispatch"], result.tables["series"]
    day = dispatch[(dispatch["month"] == month) & (dispatch["day_type"] == "weekday")]
    feeds = series[(series["use"] == use) & (series["sign"] == 1) & (series["type"] != "link")]
    kw = {kind: day[rows["column"]].sum(axis=1) for kind, rows in feeds.groupby("type")}
    return pd.DataFrame(kw).set_index(day["hour"])


def draw_dispatch(plt, results):
    figure, axes = plt.subplots(3, 2, figsize=(8, 6.5), sharex=True, sharey="row")
    bars = {}
    for column, (name, result) in zip(axes.T, results.items(), strict=True):
        for axis, use in zip(column, ("electricity", "heat", "cooling"), strict=True):
            kw, below = supply(result, use, month=8), 0
            for kind in (kind for kind in COLOURS if kind in kw and kw[kind].max() > 1):
                style = {"width": 1, "align": "edge", "color": COLOURS[kind], "bottom": below}
                bars[kind.replace("_", " ")] = axis.bar(kw.index, kw[kind], **style)
                below = below + kw[kind]
            axis.use_sticky_edges = False
            axis.set(ylabel=f"{use}, kW", xlabel="hour", xlim=(0, 24), xticks=range(0, 25, 6))
            axis.label_outer()
        column[0].set_title(name)
    for axis in axes[:, 0]:
        axis.set_ylim(bottom=0)
    figure.legend(bars.values(), bars, loc="outside lower center", ncols=4, frameon=False)
    return figure


def draw_voltages(plt, results):
    flow = results["multi-node"].tables["power_flow"]
    nodes = ["n1", "n2", "n3", "n4"]
    exact, linear = (flow[[f"{n}_{v}" for n in nodes]].to_numpy() for v in ("v_pu", "v_linear_pu"))
    error = np.sort(100 * np.abs(linear / exact - 1), axis=None)
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3))
    left.boxplot(exact, tick_labels=nodes, whis=(0, 100))
    left.set(ylabel="exact voltage, pu")
    right.plot(error, np.linspace(0, 100, error.size))
    right.axvline(0.25, color="grey", linestyle=":")
    right.set(xlabel="error of the linear voltage, %", ylabel="voltages within it, %")
    return figure


def draw(results, folder):
    import matplotlib.pyplot as plt

    plt.rcParams["figure.constrained_layout.use"] = True
    folder.mkdir(parents=True, exist_ok=True)
    drawings = {"capacity": draw_capacities, "dispatch": draw_dispatch, "voltage": draw_voltages}
    for name, drawing in drawings.items():
        drawing(plt, results).savefig(folder / f"paper_{name}.png", dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--full", action="store_true", help="solve to a gap of 0.05%%, not 1%%")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="draw the figures there")
    arguments = parser.parse_args()
    both = design_both(gap=0.0005 if arguments.full else 0.01)
    print_tables(both)
    if arguments.figures:
        draw(both, arguments.figures)

    # The paper's finding: a single node understates the cost, by more than the gap.
    single, multi = (result.summary for result in both.values())
    assert multi["lower_bound"] > 1.02 * single["annual_cost"]
