"""Every YAML block of the manual is read as a study, with made-up files, and gives a graph.

Most blocks show only a part of a study. Such a block is laid over ``BASE``, and over its page's
entry in ``AROUND``. A block without a study's keys is a tariff.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from manual import blocks
from ruamel.yaml import YAML

import oemof_mgrid as mg

load = YAML(typ="safe").load
BY_NAME = ("fuels", "technologies", "nodes")
"""The sections whose entries add to those below them. Any other section replaces its like."""

BASE = """
format: 1
series: year.csv
finance: {interest: 0.05}
fuels: {gas: {price: 0.04}, diesel: {price: 0.12}}
technologies:
  pv: {type: pv, yield: pv_yield, cost_per_kw: 1000, lifetime: 25, max_kw: 500}
  battery: {type: battery, cost_per_kwh: 400, lifetime: 12, max_kwh: 500}
  boiler: {type: boiler, fuel: gas, efficiency: 0.9, cost_per_kw: 100, lifetime: 20}
  engine: {type: chp, fuel: gas, unit_kw: 50, efficiency: 0.3, cost_per_kw: 900, lifetime: 20}
  genset: {type: diesel, fuel: diesel, unit_kw: 50, efficiency: 0.3, cost_per_kw: 600, lifetime: 9}
nodes: {site: {electricity: 50, heat: 20, build: all}}
grid: {node: site, tariff: {energy: 0.2}}
"""
AROUND = {
    "futures.md": "nodes: {n1: {electricity: n1_electricity}, n2: {electricity: n2_electricity}}",
    "stages.md": "nodes: {workshop: {electricity: workshop_electricity}}",
    "resilience.md": """
        nodes: {hospital: {electricity: 80}}
        network:
          nominal_kv: 0.4
          lines: [{from: site, to: hospital, type: NAYY 4x150 SE, length_m: 100}]
    """,
}
COLUMNS = "workshop_electricity n1_electricity n2_electricity dairy_electricity pump_kw"


def laid_over(*layers):
    study = {}
    for layer in layers:
        for key, value in layer.items():
            study[key] = study.get(key, {}) | value if key in BY_NAME else value
    return study


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    time = pd.date_range("2023-07-01", "2024-06-30 23:00", freq="h", name="timestamp")
    sun = (0.7 * np.sin((time.hour.to_numpy() - 5.5) / 12 * np.pi)).clip(0).round(3)
    loads = pd.DataFrame(dict.fromkeys(COLUMNS.split(), 30 + 20 * sun), time)
    loads.assign(pv_yield=sun, sun=sun, shape=0.3 + sun).to_csv(folder / "year.csv")
    for name in "loads.csv", "buildings.csv":
        loads.to_csv(folder / name)
    for year, kw in loads["pump_kw"].rename("Import (kW)").groupby(time.year):
        kw.to_csv(folder / f"meter_{year}.csv")
    (90 - 50 * pd.Series(sun, time, name="Price (EUR/MWh)")).to_csv(folder / "day_ahead.csv")
    shutil.copy(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", folder / "site.epw")
    ends = {"plant": [13.4, 52.5], "school": [13.41, 52.5]}
    shapes = [("Point", point, {"name": name}) for name, point in ends.items()]
    shapes.append(("LineString", list(ends.values()), {"kind": "street"}))
    features = [{"geometry": {"type": t, "coordinates": c}, "properties": p} for t, c, p in shapes]
    (folder / "map.geojson").write_text(json.dumps({"features": features}))
    return folder


def write_network(path):
    import pandapower as pp

    net = pp.create_empty_network()
    first, last = (pp.create_bus(net, 20, name=name) for name in ("Bus 0", "Bus 7"))
    pp.create_ext_grid(net, first)
    pp.create_line(net, first, last, 2, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_load(net, last, 0.01)
    pp.to_json(net, str(path))


def study_of(place, block):
    """The whole study of which the block is a part."""
    base, page = load(BASE), place.partition(":")[0]
    if "format" in block:
        return block
    if "energy" in block:
        return base | {"grid": {"node": "site", "tariff": block}}
    if "pandapower" in block.get("network", ()):
        write_network(Path(block["network"]["pandapower"]))
        return base | block
    if "network" in block:  # the page's first network, or additions to that
        first = next(load(text) for at, text in blocks("yaml") if at.startswith(page))
        whole = base | first | {"grid": base["grid"] | {"node": first["network"]["slack"]}}
        if "candidate_lines" in block["network"]:
            whole["nodes"]["store"] = {"electricity": 10}
        return whole | {"network": first["network"] | block["network"]}
    if "series" in block:  # PV is left out, since the block names the yields
        base["nodes"]["site"]["build"] = ["boiler"]
        del base["technologies"]["pv"]
    if "pipes" in block and "nodes" not in block:
        chiller = {"type": "electric_chiller", "cop": 4, "cost_per_kw": 300, "lifetime": 15}
        base["technologies"]["chiller"] = chiller
        base["nodes"] |= {
            "plant": {"build": "all"},
            "school": {"heat": 9},
            "offices": {"cooling": 9},
        }
    return laid_over(base, load(AROUND.get(page, "{}")), block)


def case(place, text):
    marks = [pytest.mark.pandapower] if "pandapower:" in text else []
    return pytest.param(place, text, id=place, marks=marks)


@pytest.mark.parametrize(("place", "text"), [case(*each) for each in blocks("yaml")])
def test_a_block_is_part_of_a_valid_study(place, text, files, monkeypatch):
    monkeypatch.chdir(files)
    if (block := load(text)) is None:
        assert text.startswith("#")
    else:
        assert mg.read_study(study_of(place, block)).energy_system().nodes


@pytest.mark.parametrize(
    "text", ["reserve: {loads: 0.1}", "nodes: {a: {heat: no_column}}", "energy: [{prize: 1}]"]
)
def test_a_wrong_block_is_found(text, files, monkeypatch):
    monkeypatch.chdir(files)
    with pytest.raises(mg.InputError):
        mg.read_study(study_of("page.md:1", load(text)))
