"""The campus in PyPSA: DC flow and whole engines, without losses, voltages or fixed costs.

    PYTHON benchmarks/pypsa_campus.py STUDY --out DIR [--time-limit SECONDS]

PyPSA needs pandas 3, and so an environment of its own; ``speed.py pypsa`` says how to make one.
STUDY is a campus that cases.py wrote, on design days or on its year. ``DIR/summary.json``
gets the status, cost, bound and gap under the names that ``mgrid run`` uses.
"""

import argparse
import json
import os
import time
from importlib.metadata import version
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
import yaml

KILO = 1000  # the study is in kW, the network in MW
AMPLE_MW = 100
USES = ("electricity", "heat", "cooling")


def applies(rule, days):
    """The steps that a rule of the tariff covers. Peak days count as weekdays."""
    weekend = days.day_type == "weekend"
    on_day = {"all": True, "weekdays": ~weekend, "weekends": weekend}[rule.get("days", "all")]
    spans = np.reshape(rule.get("hours", (0, 24)), (-1, 2))
    hours = [hour for span in spans for hour in range(*span)]
    return days.month.isin(rule.get("months", range(1, 13))) & on_day & days.hour.isin(hours)


def add_plant(n, study, days, node, technology):
    keys, name = study["technologies"][technology], f"{node}.{technology}"
    power, heat, cooling = (f"{node}.{use}" for use in USES)
    rate = study["finance"]["interest"]
    annuity = rate / (1 - (1 + rate) ** -keys["lifetime"])

    def size(kw_per_mw, most_kw, price):
        """``kw_per_mw`` turns PyPSA's rating, which for a link is its input, into the study's."""
        cost = annuity * price * kw_per_mw
        return {"p_nom_extendable": True, "p_nom_max": most_kw / kw_per_mw, "capital_cost": cost}

    match keys["type"]:
        case "pv":
            rating = size(KILO, keys["max_kw"], keys["cost_per_kw"])
            n.add("Generator", name, bus=power, p_max_pu=days[keys["yield"]], **rating)
        case "boiler":
            rating = size(KILO, keys["max_kw"], keys["cost_per_kw"])
            cost = KILO * study["fuels"][keys["fuel"]]["price"] / keys["efficiency"]
            n.add("Generator", name, bus=heat, marginal_cost=cost, **rating)
        case "electric_chiller" | "absorption_chiller" as kind:
            rating = size(KILO * keys["cop"], keys["max_kw"], keys["cost_per_kw"])
            drive = power if kind == "electric_chiller" else heat
            n.add("Link", name, bus0=drive, bus1=cooling, efficiency=keys["cop"], **rating)
        case "battery":
            n.add(
                "StorageUnit",
                name,
                bus=power,
                max_hours=1 / keys["c_rate"],
                efficiency_store=keys["charge_efficiency"],
                efficiency_dispatch=keys["discharge_efficiency"],
                standing_loss=keys["loss_per_hour"],
                min_level=keys["min_level"],
                **size(KILO / keys["c_rate"], keys["max_kwh"], keys["cost_per_kwh"]),
            )
        case "chp":
            kw = KILO * keys["efficiency"]
            n.add(
                "Link",
                name,
                bus0=keys["fuel"],
                bus1=power,
                bus2=heat,
                efficiency=keys["efficiency"],
                efficiency2=keys["efficiency"] * keys["heat_to_power"],
                marginal_cost=kw * keys["variable_cost"],
                p_nom_mod=keys["unit_kw"] / kw,
                **size(kw, keys["max_units"] * keys["unit_kw"], keys["cost_per_kw"]),
            )
        case kind:
            raise SystemExit(f"technologies.{technology}: the campus has no {kind}. Remove it.")


def add_nodes(n, study, days):
    for name, fuel in study["fuels"].items():
        n.add("Bus", name, carrier="gas")
        n.add("Generator", name, bus=name, p_nom=AMPLE_MW, marginal_cost=KILO * fuel["price"])
    shed = KILO * study.get("curtailment_cost", 0)
    for node, keys in study["nodes"].items():
        n.add("Bus", f"{node}.electricity", v_nom=study["network"]["nominal_kv"])
        if not keys:
            continue
        for use in USES:
            bus, load = f"{node}.{use}", days[keys[use]] / KILO
            if use != "electricity":
                n.add("Bus", bus, carrier=use)
            n.add("Load", bus, bus=bus, p_set=load)
            if shed:
                n.add(
                    "Generator", f"{bus} shed", bus=bus, p_nom=1, p_max_pu=load, marginal_cost=shed
                )
        n.add("Generator", f"{node} vent", bus=f"{node}.heat", p_nom=AMPLE_MW, sign=-1)
        for technology in study["technologies"] if keys["build"] == "all" else keys["build"]:
            add_plant(n, study, days, node, technology)


def add_connections(n, study, days):
    network, grid = study["network"], study["grid"]
    mw_per_a = np.sqrt(3) * network["nominal_kv"] * network["power_factor"] / KILO
    for line in network["lines"]:
        n.add(
            "Line",
            f"{line['from']}-{line['to']}",
            bus0=f"{line['from']}.electricity",
            bus1=f"{line['to']}.electricity",
            x=line["x_ohm_per_km"] * line["length_m"] / KILO,
            r=line["r_ohm_per_km"] * line["length_m"] / KILO,
            s_nom=mw_per_a * line["max_current_a"],
        )
    for pipe in study["pipes"]:
        keys = {"efficiency": 1 - pipe["loss_per_m"] * pipe["length_m"]}
        keys["p_nom"] = pipe["capacity_kw"] / KILO
        for a, b in (pipe["from"], pipe["to"]), (pipe["to"], pipe["from"]):
            n.add("Link", f"pipe {a}-{b}", bus0=f"{a}.heat", bus1=f"{b}.heat", **keys)
    bus, rules = f"{grid['node']}.electricity", grid["tariff"]["energy"]
    price = np.select([applies(rule, days) for rule in rules], [rule["price"] for rule in rules])
    price = pd.Series(KILO * price, n.snapshots)
    n.add("Generator", "import", bus=bus, p_nom=AMPLE_MW, marginal_cost=price)
    most, paid = grid["export_limit_kw"] / KILO, KILO * grid["tariff"]["export_price"]
    n.add("Generator", "export", bus=bus, p_nom=most, sign=-1, marginal_cost=-paid)


def close_storage(n, days, cycle):
    """Each store ends every ``cycle`` of steps where it began: a design day, or the year."""
    m, units = n.model, n.storage_units
    if units.empty:
        return
    level = m["StorageUnit-state_of_charge"]
    before = np.where(days.index % cycle == 0, days.index + cycle - 1, days.index - 1)
    kept = level.isel(snapshot=before).assign_coords(snapshot=n.snapshots)
    m.remove_constraints("StorageUnit-energy_balance")
    m.add_constraints(
        level
        - kept * xr.DataArray(1 - units.standing_loss)
        - m["StorageUnit-p_store"] * xr.DataArray(units.efficiency_store)
        + m["StorageUnit-p_dispatch"] * xr.DataArray(1 / units.efficiency_dispatch)
        == 0,
        name="StorageUnit-daily_balance",
    )
    least = m["StorageUnit-p_nom"] * xr.DataArray(units.min_level * units.max_hours)
    m.add_constraints(level - least >= 0, name="StorageUnit-min_level")


def charge_demand(n, study, days):
    m = n.model
    bought = m["Generator-p"].sel(name="import", drop=True)
    for number, rule in enumerate(study["grid"]["tariff"]["demand"]):
        for month, steps in days[applies(rule, days)].groupby("month"):
            peak = m.add_variables(lower=0, name=f"peak {number} {month}")
            within = bought.sel(snapshot=steps.index.to_numpy())
            m.add_constraints(within - peak <= 0, name=f"demand {number} {month}")
            m.objective += KILO * rule["price"] * peak


def hold_engines(n, design):
    """Make the engines those of a design.csv."""
    units = design.set_index(design.node + "." + design.technology).units
    count = n.model["Link-n_mod"]
    held = units.reindex(count.indexes["name"]).fillna(0)
    n.model.add_constraints(count == xr.DataArray(held), name="Link-held")


def outcome(highs):
    """What HiGHS has reached, whether it finished or not."""
    info, status = highs.getInfo(), highs.getModelStatus()
    names = {highspy.HighsModelStatus.kOptimal: "optimal"}
    names[highspy.HighsModelStatus.kTimeLimit] = "time_limit"
    figures = {
        "annual_cost": info.objective_function_value,
        "lower_bound": info.mip_dual_bound,
        "gap": info.mip_gap,
    }
    return {"status": names.get(status, highs.modelStatusToString(status))} | {
        key: value if np.isfinite(value) else None for key, value in figures.items()
    }


def main():
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--gap", type=float, default=0.0005)
    parser.add_argument("--time-limit", type=float, default=np.inf)
    parser.add_argument("--threads", type=int, default=cores)
    parser.add_argument("--engines", type=Path, help="a design.csv; all else is still sized")
    options = parser.parse_args()
    started = time.perf_counter()
    read = json.loads if options.study.suffix == ".json" else yaml.safe_load
    study = read(options.study.read_text())
    days = pd.read_csv(options.study.parent / study["series"])
    cycle = 24 if "weight" in days else len(days)
    if "timestamp" in days:
        when = pd.DatetimeIndex(days.timestamp)
        kind = np.where(when.day_of_week < 5, "weekday", "weekend")
        days = days.assign(month=when.month, day_type=kind, weight=1, hour=when.hour)
    if (days.hour != days.index % 24).any():
        parser.error(f"{study['series']} is not hourly. Give a study that is.")

    n = pypsa.Network()
    n.set_snapshots(days.index)
    n.snapshot_weightings["objective"] = days.weight.astype(float)
    n.add("Carrier", ["AC", "gas", "heat", "cooling"])
    add_nodes(n, study, days)
    add_connections(n, study, days)
    n.optimize.create_model(include_objective_constant=False)
    close_storage(n, days, cycle)
    charge_demand(n, study, days)
    if options.engines:
        hold_engines(n, pd.read_csv(options.engines))
    limits = {"mip_rel_gap": options.gap, "time_limit": options.time_limit}
    n.model.solve("highs", io_api="direct", threads=options.threads, **limits)

    summary = outcome(n.model.solver_model) | {
        "seconds": time.perf_counter() - started,
        "versions": {name: version(name) for name in ("pypsa", "linopy", "highspy", "pandas")},
    }
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "summary.json").write_text(json.dumps(summary, indent=1))
    print(summary)


if __name__ == "__main__":
    main()
