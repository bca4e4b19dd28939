"""Write the study of a benchmark case into a folder.

    python benchmarks/cases.py NAME DIR [--study FILE]

Every case is made from a campus, by default that of ``mgrid example``. A name ending in ``-year``
has its real year, and any other its design days. The feeders take its tariff, its technologies and
the load shapes of its buildings. Plant is ideal, as in PyPSA and release 0.2.0. ``case33bw``
needs the ``pandapower`` extra.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import oemof_mgrid as mg

USES = ("electricity", "heat", "cooling")
FEEDER_PLANT = 0.2  # a feeder's engines and size limits, over the campus's


class Case:
    """A study and its table of series. Each case is a function that changes the campus."""

    def __init__(self, path, whole_year):
        self.study = json.loads(json.dumps(YAML(typ="safe").load(path)))  # without shared parts
        self.year = pd.read_csv(path.with_name("year.csv"))
        self.series = self.year if whole_year else _design_days(path, self.study["series"])
        self.technologies, network = self.study["technologies"], self.study["network"]
        types = network.pop("cable_types", {})
        for line in network["lines"]:
            line |= types[line.pop("type")] if line.get("type") in types else {}

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.series.to_csv(folder / "series.csv", index=False)
        study = self.study | {"series": "series.csv", "defaults": "ideal"}
        (folder / "study.json").write_text(json.dumps(study, indent=1))
        return folder / "study.json"


def _design_days(path, file):
    """Those that the study gives, or else those to which its year is reduced."""
    if "weight" in (given := pd.read_csv(path.parent / file)):
        return given
    days = mg.read_study(path).days
    when = {"month": days.month, "day_type": days.day_type, "weight": days.weight}
    table = pd.DataFrame(when).assign(hour=np.arange(len(days)) % 24)
    return table.join(days.series.reset_index(drop=True))


def campus(case):
    """The campus as it is."""


def dear_gas(case):
    """Gas at 0.045 a kWh."""
    case.study["fuels"]["gas"]["price"] = 0.045


def cheap_pv(case):
    """PV at 1,200 a kW."""
    case.technologies["pv"]["cost_per_kw"] = 1200


def cheap_battery(case):
    """Batteries at 200 a kWh."""
    case.technologies["battery"]["cost_per_kwh"] = 200


def no_pipes(case):
    """Without heat pipes."""
    case.study["pipes"] = []


def radial(case):
    """The ring, opened at its middle."""
    lines = case.study["network"]["lines"]
    del lines[len(lines) // 2]


def chord(case):
    """The ring, with a line from the grid to its far side."""
    lines = case.study["network"]["lines"]
    far = lines[len(lines) // 2]["to"]
    lines.append(lines[0] | {"from": case.study["grid"]["node"], "to": far, "length_m": 2000})


def cables(case):
    """Either of two cables may replace any line: one twice as strong, or the smallest standard."""
    network = case.study["network"]
    old = network["lines"][0]
    network["cable_types"] = {
        "double": {
            "r_ohm_per_km": old["r_ohm_per_km"] / 2,
            "x_ohm_per_km": old["x_ohm_per_km"],
            "max_current_a": old["max_current_a"] * 2,
        }
    }
    network["cable_offers"] = {
        name: {"cost_per_m": price, "lifetime": 40, "replaces": "all"}
        for name, price in {"double": 200, "NA2XS2Y 1x70 RM/25 12/20 kV": 300}.items()
    }


def min_load(case):
    """No engine runs below half its rating."""
    for keys in case.technologies.values():
        if keys["type"] == "chp":
            keys["min_load"] = 0.5


def outage(case):
    """Half the load is served through a grid outage of 24 hours."""
    case.study["resilience"] = {"outages": [{"hours": 24}], "critical": 0.5}


def n_1(case):
    """All load is served after the loss of any line or unit."""
    case.study["resilience"] = {"lose_any_line": True, "lose_any_unit": True}


def lossless(case):
    """Without resistance or fixed costs: the problem that PyPSA solves."""
    for line in case.study["network"]["lines"]:
        line["r_ohm_per_km"] = 0
    for keys in case.technologies.values():
        keys.pop("fixed_cost", None)


def days_365(case):
    """Every day of the campus's year.csv is a design day."""
    year = _by_time(case.year)
    when = {
        "month": year.index.month,
        "day_type": np.where(year.index.day_of_week < 5, "weekday", "weekend"),
        "weight": 1,
        "hour": year.index.hour,
    }
    case.series = pd.DataFrame(when, year.index).join(year)


def quarter_hours(case):
    """The year in steps of 15 minutes, with its hours interpolated."""
    hourly = _by_time(case.year)
    steps = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq="15min", name="timestamp")
    case.series = hourly.reindex(steps).interpolate().round(4).reset_index()


def _by_time(year):
    return year.set_index(pd.to_datetime(year["timestamp"])).drop(columns="timestamp")


def case33bw(case):
    """The feeder of Baran and Wu with its loads as peaks, 10 sites and a limit of 0.975 pu."""
    from pandapower import networks

    net = networks.case33bw()
    lines = [
        {"from": f"b{line.from_bus}", "to": f"b{line.to_bus}", "length_m": 1000 * line.length_km}
        | {"r_ohm_per_km": line.r_ohm_per_km, "x_ohm_per_km": line.x_ohm_per_km}
        | {"max_current_a": None}
        for line in net.line[net.line.in_service].itertuples()
    ]
    loads = {
        f"b{load.bus}": (1000 * load.p_mw, load.p_mw / np.hypot(load.p_mw, load.q_mvar))
        for load in net.load.itertuples()
    }
    sites = [f"b{bus}" for bus in (3, 6, 7, 13, 17, 21, 23, 24, 29, 31)]
    _feeder(case, 12.66, lines, loads, sites, np.random.default_rng(33))


def feeder_100(case):
    """A seeded rural 10 kV feeder: 100 loads on a trunk and its laterals, the 20 largest as sites.

    Its load has outgrown it: without plant, the first lines are overloaded at the peak and the
    far ends fall below 0.975 pu.
    """
    rng, trunk, lines = np.random.default_rng(100), 25, []
    for bus in range(1, 101):
        branches_off = bus == trunk + 1 or (bus > trunk and rng.random() < 0.2)
        parent = rng.integers(1, trunk + 1) if branches_off else bus - 1
        kind = "NA2XS2Y 1x120 RM/25 6/10 kV" if bus <= trunk else "34-AL1/6-ST1A 10.0"
        length = int(rng.integers(150, 450))
        lines.append({"from": f"b{parent}", "to": f"b{bus}", "length_m": length, "type": kind})
    peaks = rng.lognormal(0, 0.9, len(lines))
    loads = {f"b{bus}": (kw, 0.95) for bus, kw in enumerate(7000 * peaks / peaks.sum(), 1)}
    _feeder(case, 10, lines, loads, sorted(loads, key=loads.get)[-20:], rng)


def _feeder(case, kv, lines, loads, sites, rng):
    """Put a feeder, fed at b0, in the campus's place. ``loads`` has peak kW and power factors.

    Each load is a random blend of the campus's buildings, and its peak includes their chillers.
    A site has heat and cooling loads and may build everything; other nodes only draw power.
    """
    buildings = [node for node in case.study["nodes"].values() if node]
    shapes = np.array([case.series[[node[use] for use in USES]] for node in buildings])
    cop = case.technologies["electric_chiller"]["cop"]
    metered = np.array([1, 0, 1 / cop])
    shapes /= (shapes @ metered).max(axis=1)[:, None, None]
    nodes, columns = {"b0": {}}, {}
    for name, (peak, power_factor) in loads.items():
        blend = np.tensordot(rng.dirichlet([0.3] * len(shapes)), shapes, 1)
        blend *= peak / (blend @ metered).max()
        uses = dict(zip(USES, blend.T, strict=True))
        if name not in sites:
            uses = {"electricity": blend @ metered}
        columns |= {f"{name}_{use}": kw.round(2) for use, kw in uses.items()}
        nodes[name] = {use: f"{name}_{use}" for use in uses} | {"power_factor": power_factor}
        if name in sites:
            nodes[name]["build"] = "all"
    rest = case.series.drop(columns=[node[use] for node in buildings for use in USES])
    case.series = rest.join(pd.DataFrame(columns))
    for name, keys in list(case.technologies.items()):
        for size in keys.keys() & {"unit_kw", "max_kw", "max_kwh"}:
            keys[size] *= FEEDER_PLANT
        if "unit_kw" in keys:
            case.technologies[f"engine_{keys['unit_kw']:.0f}_kw"] = case.technologies.pop(name)
    case.technologies["battery"] |= {"cost_per_kwh": 400, "lifetime": 10}
    case.study["grid"]["node"] = "b0"
    network = {"nominal_kv": kv, "v_min": 0.975, "v_max": 1.05, "lines": lines}
    case.study |= {"nodes": nodes, "network": network, "pipes": []}


CASES = {
    change.__name__.replace("_", "-"): change
    for change in (
        *(campus, dear_gas, cheap_pv, cheap_battery, no_pipes, radial, chord),
        *(cables, min_load, outage, n_1, lossless, days_365, quarter_hours, case33bw, feeder_100),
    )
}


def write(name, folder, study=None):
    """Write a case's study and series, and return the study's path."""
    if study is None:
        example = [sys.executable, "-m", "oemof_mgrid", "example", folder / "example"]
        subprocess.run(example, check=True, capture_output=True)
        study = folder / "example" / "study.yaml"
    case = Case(study, whole_year=name.endswith("-year"))
    CASES[name.removesuffix("-year")](case)
    case.study["name"] = name
    return case.write(folder)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:<15}{f.__doc__.splitlines()[0]}" for name, f in CASES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", choices=[*CASES, *(f"{n}-year" for n in CASES)], metavar="NAME")
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--study", type=Path, help="another campus, with a year.csv beside it")
    options = parser.parse_args()
    print(write(options.name, options.folder, options.study))


if __name__ == "__main__":
    sys.exit(main())
