"""What a release promises, read off the installed package, and the script that records it.

``python tests/release/pin.py`` records the installed release in its folder here, which must hold
a ``study.yaml``. A recorded folder is never changed again.
"""

import contextlib
import inspect
import json
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import typer
from oemof import solph

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app

HERE = Path(__file__).resolve().parent


# Signatures, attributes and flags


def signature(function):
    """Each parameter's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in parameters
        if p.name != "self"
    ]


def is_ours(cls):
    return cls.__module__.startswith("oemof_mgrid")


def public_names():
    """Each public name with its signature, and for a class the bases that users can name."""
    names = {}
    for name in mg.__all__:
        value = getattr(mg, name)
        bases = getattr(value, "__mro__", ())[1:-1]
        made_by_us = name in ("Solution", "Calendar") or BaseException in bases
        names[name] = {
            "signature": [] if made_by_us else signature(value),
            "bases": [b.__name__ for b in bases if not is_ours(b) or b.__name__ in mg.__all__],
        }
    return names


def members(value):
    """An object's public attributes, and its methods with their signatures."""
    foreign = {n for base in type(value).__mro__ if not is_ours(base) for n in dir(base)}
    found = {}
    for name in sorted(set(dir(value)) - foreign):
        if not name.startswith("_") or name in ("__len__", "__getitem__"):
            member = inspect.getattr_static(value, name)
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            found[name] = signature(getattr(value, name)) if is_method else None
    return found


def returned_objects(folder):
    """The members of one object of each kind that the public functions return or raise."""
    time = pd.date_range("2023-01-02", periods=48, freq="h")
    meter = folder / "meter.csv"
    pd.DataFrame({"time": time, "kW": 10.0}).to_csv(meter, index=False)
    tariff, days = mg.Tariff(energy=0.1), mg.Calendar.weighted_days([365], steps_per_day=4)
    es, bus = mg.energy_system(days), solph.Bus("site")
    es.add(bus, mg.GridConnection("grid", bus, tariff=tariff))
    es.add(solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=1, fix=1)}))
    es.add(mg.Storage("battery", bus, nominal_capacity=solph.Investment(ep_costs=1)))
    outage = mg.Outage(hours=6)
    resilience = mg.Resilience([outage])
    solution = mg.solve(solph.Model(es), resilience=resilience, progress=False)
    error = mg.InputError("Wrong")
    objects = {
        "Calendar": days,
        "Tariff": tariff,
        "bill()": mg.bill(tariff, pd.Series(10.0, time)),
        "read_meter()": mg.read_meter(meter),
        "Outage": outage,
        "Resilience": resilience,
        "Solution": solution,
        "Solution.resilience": solution.resilience,
        "Result": mg.result_of(solution),
        "InputError": error,
        "InputError.faults[0]": error.faults[0],
    }
    return {name: members(value) for name, value in objects.items()} | component_attributes()


def component_attributes():
    """The arguments that each component keeps as attributes of the same name."""
    a, b, c = (mg.ACBus(name, nominal_kv=kv) for name, kv in [("a", 10), ("b", 10), ("c", 0.4)])
    gas, heat, far = solph.Bus("gas"), solph.Bus("heat"), solph.Bus("far")
    cable = {"length_m": 1, "r_ohm_per_km": 1, "x_ohm_per_km": 1, "max_current_a": 1}
    components = [
        a,
        mg.Line("line", a, b, **cable),
        mg.Transformer("transformer", b, c, rating_kva=250, vk_percent=4, vkr_percent=1),
        mg.GridConnection("grid", a, tariff=mg.Tariff(energy=0.1)),
        mg.DiscreteCHP("chp", fuel=gas, electricity=b, unit_kw=1, efficiency=0.4, max_units=1),
        mg.Storage("store", b, nominal_capacity=1),
        mg.HeatPipe("pipe", heat, far, nominal_capacity=1, length_m=1),
    ]
    return {
        type(c).__name__: {name: None for name, *_ in signature(type(c)) if name in members(c)}
        for c in components
    }


def commands():
    """Each command's arguments in order, and its flags, with their defaults and choices."""
    root = typer.main.get_command(app)
    found = {}
    for name, command in {"": root, **root.commands}.items():
        arguments, flags, hints = [], {}, get_type_hints(command.callback)
        for p in command.params:
            facts = {
                "required": p.required,
                "default": None if p.default is None or p.required else str(p.default),
                "several": bool(p.multiple or p.nargs != 1),
                "switch": bool(getattr(p, "is_flag", False)),
                "choices": get_args(hints[p.name]) if get_origin(hints[p.name]) is Literal else (),
            }
            if p.param_type_name == "argument":
                arguments.append(facts)
            else:
                flags |= dict.fromkeys([*p.opts, *p.secondary_opts], facts)
        found[name] = {"arguments": arguments, "flags": flags}
    return found


# Saved results

OUTAGE = "resilience={outages: [{hours: 2}]}"
FUTURES = "futures={cheap: {weight: 0.5, set: {grid.tariff.energy: 0.1}}, dear: {weight: 0.5}}"
STAGES = "stages=[{year: 5, set: {technologies.pv.max_kw: 200}}]"
EXTRAS = [
    "alternatives={count: 2, margin: 0.05}",
    "resilience={outages: [{hours: 2}], reliability: {engine: {failure_to_start: 0.01}}}",
]
VARY = {"technologies.pv.cost_per_kw": [900, 9000]}
QUICK = {"progress": False, "threads": 1}


def write_study(release, folder):
    """The release's study, on a year whose days are all alike, and on one such day."""
    shutil.copy(release / "study.yaml", folder)
    time = pd.date_range("2023-01-01", periods=8760, freq="h")
    hour = time.hour.to_numpy()
    sun = (np.sin((hour - 5.5) / 12 * np.pi).clip(0) * 0.6).round(2)
    year = pd.DataFrame({"sun": sun, "power": 60 + 40 * ((hour >= 8) & (hour < 18))}, time)
    year.to_csv(folder / "year.csv", index_label="timestamp")
    day = year[:24].assign(month=1, day_type="weekday", weight=365, hour=hour[:24])
    day.to_csv(folder / "day.csv", index=False)


def save_results(on_one_day=()):
    """Run the study in the working folder in each way that writes files of its own.

    ``on_one_day`` are further overrides for the runs on one design day.
    """
    study = "study.yaml"
    day = ["series=day.csv", *on_one_day]
    mg.run_study(study, "saved/year", **QUICK)
    mg.run_study(study, "saved/outage", overrides=[*day, OUTAGE], **QUICK)
    mg.run_study(study, "saved/futures", overrides=[*day, FUTURES], **QUICK)
    mg.run_sweep(study, VARY, "saved/sweep", overrides=day, workers=1, **QUICK)


def save_later_results():
    """The same for the kinds of result that came with release 0.2."""
    study, day = "study.yaml", "series=day.csv"
    mg.run_study(study, "saved/stages", overrides=[day, STAGES], **QUICK)
    mg.run_study(study, "saved/extras", overrides=[day, *EXTRAS], **QUICK)
    mg.run_study(study, "saved/rolling", single_node=True, rolling=True, **QUICK)


def record():
    release = HERE / f"v{mg.__version__.replace('.', '_')}"
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        write_study(release, Path())
        save_results()
        save_later_results()
        with zipfile.ZipFile(release / "saved.zip", "x", zipfile.ZIP_LZMA) as archive:
            for path in sorted(Path("saved").rglob("*.*")):
                if path.suffix in (".csv", ".json"):  # pages are large, and can be drawn again
                    archive.write(path, path.relative_to("saved"))
        pinned = {
            "names": public_names(),
            "objects": returned_objects(Path()),
            "commands": commands(),
        }
    for part, entries in pinned.items():
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        (release / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def recorded(part):
    """Every pinned release's entries of one part, as (release folder, name, entry)."""
    return [
        (path.parent, name, entry)
        for path in sorted(HERE.glob(f"v*/{part}.json"))
        for name, entry in json.loads(path.read_text()).items()
    ]


if __name__ == "__main__":
    record()
