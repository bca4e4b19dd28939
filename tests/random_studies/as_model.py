"""Build a drawn study from solph's nodes and ours, as a user would in Python.

A study file is always sized on design days; this way it can be sized in chronological time, and
goes through Pyomo. A feature that is not built here is registered with ``unless="in_python"``.

``python as_model.py FOLDER [KEY=VALUE ...]`` solves a folder that the tester wrote.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from oemof import solph
from oemof.solph import Flow
from oemof.solph.components import Converter, Sink, Source

import oemof_mgrid as mg

USES = ("electricity", "heat", "cooling")
OUTPUT = {
    **dict.fromkeys(["solar_thermal", "boiler", "heat_pump", "heat_storage"], "heat"),
    **dict.fromkeys(["electric_chiller", "absorption_chiller", "cold_storage"], "cooling"),
}


KW = {"W": 0.001, "kW": 1, "MW": 1000}


def site_of(folder, flow="exact", power_unit="kW"):
    study = yaml.safe_load((folder / "study.yaml").read_text())
    return _Site(study, _calendar(pd.read_csv(folder / "series.csv")), flow, power_unit)


def solve(folder, flow="exact", power_unit="kW", **options):
    site = site_of(folder, flow, power_unit)
    study = site.study
    model = solph.Model(site.es)
    if "co2_limit_kg" in study:
        mg.emission_limit(model, study["co2_limit_kg"])
    if rolling := options.get("rolling"):
        limit = {"co2_limit_kg": study.get("co2_limit_kg")} if rolling == "noise" else {}
        system = site.es if limit else model
        return mg.design(system, resilience=site.resilience(), **limit, **options)
    return mg.solve(model, resilience=site.resilience(), **options)


def _calendar(table):
    if "time" in table:
        return mg.Calendar.chronological(table.set_index(pd.to_datetime(table.pop("time"))))
    days = table[table["hour"] == 0]
    return mg.Calendar.weighted_days(
        days["weight"],
        months=days["month"],
        day_types=days["day_type"],
        steps_per_day=len(table) // len(days),
        series=table,
    )


def _only(keys, *names, **renamed):
    """Those of the keys that are there; ``renamed`` has a study's name for each argument."""
    names = dict(zip(names, names, strict=True)) | renamed
    return {argument: keys[key] for argument, key in names.items() if key in keys}


class Ramp(mg.Component):
    """Limits the change in an engine's output to a share of its size in an hour."""

    def __init__(self, engine, share):
        super().__init__(f"{engine} ramp")
        self.engine = engine
        self.share = share

    def formulate(self, program):
        output = program.flow(self.engine, self.engine.electricity)
        change = output - program.previous(output)
        most = program.capacity(self.engine, "units") * (self.share * program.calendar.hours)
        program.at_most("ramp", self, change, most)
        program.at_most("ramp", self, -change, most)

    def audit(self, dispatch):
        output = dispatch.flow(self.engine, self.engine.electricity)
        most = dispatch.capacity(self.engine, "units") * self.share * dispatch.calendar.hours
        yield "ramps", np.abs(output - dispatch.previous(output)) - most


def _plain_bus(label, **settings):
    return solph.Bus(label, custom_properties=settings)


class _Site:
    """``kw`` turns what has no unit in its name from the study's kW into the model's unit."""

    def __init__(self, study, calendar, flow, power_unit):
        self.study = study
        self.calendar = calendar
        self.es = mg.energy_system(calendar, power_unit=power_unit)
        self.kw = KW[power_unit]
        self.years = calendar.weighted_hours.sum() / 8760
        self.buses, self.loads, self.kinds, self.generators = {}, {}, {}, []
        gas, self.fuel = study["fuels"]["gas"], self.add(solph.Bus("gas"))
        prices = np.broadcast_to(gas["price"], 12)[calendar.month - 1]
        emitting = {"emission_factor": gas["co2"] * self.kw}
        supply = Flow(variable_costs=prices * self.kw, custom_properties=emitting)
        self.supply = self.add(Source("gas supply", outputs={self.fuel: supply}))
        if "network" in study:
            self.network(study["network"], flow)
        for name, node in study["nodes"].items():
            self.node(name, node)
        for pipe in study.get("pipes", ()):
            self.pipe(pipe)
        if grid := study.get("grid"):
            self.add(
                mg.GridConnection(
                    "grid",
                    self.bus(grid["node"]),
                    tariff=mg.Tariff(**grid["tariff"]),
                    emission_factor=self.series(grid["co2"]) * self.kw,
                    generators=self.generators,
                    **_only(grid, "import_limit_kw", "export_limit_kw"),
                )
            )
        if reserve := study.get("reserve"):
            self.add(
                mg.SpinningReserve(
                    "spinning",
                    self.bus("n0"),
                    shares={n: reserve[kind] for n, kind in self.kinds.items() if kind in reserve},
                    **_only(reserve, "load", "hours", "grid"),
                )
            )

    def add(self, node):
        self.es.add(node)
        return node

    def series(self, value):
        return self.calendar[value] if isinstance(value, str) else value

    def bus(self, node, use="electricity"):
        if use == "electricity" and "network" not in self.study:
            node = "site"
        if (node, use) not in self.buses:
            self.buses[node, use] = self.add(solph.Bus(f"{node}.{use}"))
        return self.buses[node, use]

    def periodical(self, price, keys):
        return price / keys["lifetime"] * 1.4 * self.years

    def investment(self, keys, unit):
        existing = keys.get(f"existing_{unit}", 0)
        fixed, least = keys.get("fixed_cost", 0), keys.get(f"min_{unit}", 0)
        if existing:  # solph refuses both at once
            fixed = least = 0
        return solph.Investment(
            ep_costs=self.periodical(keys[f"cost_per_{unit}"], keys) * self.kw,
            maximum=(keys[f"max_{unit}"] - existing) / self.kw,
            minimum=least / self.kw,
            existing=existing / self.kw,
            offset=self.periodical(fixed, keys),
            nonconvex=bool(fixed or least or keys.get("loss_w_per_m")),
        )

    def network(self, network, flow):
        island = "grid" not in self.study
        make_bus = _plain_bus if self.study.get("plain_buses") else mg.ACBus
        for name, node in self.study["nodes"].items():
            held = {"slack": True, "flow": flow, "island": island and flow != "paper"}
            self.buses[name, "electricity"] = self.add(
                make_bus(
                    f"{name}.electricity",
                    **_only(network, "nominal_kv", "v_min", "v_max") | _only(node, "nominal_kv"),
                    **({} if island else _only(network, "power_factor")),
                    **(held if name == network["slack"] else {}),
                )
            )
        offer = network.get("cable_offers", {}).get("big", {})

        def line(label, link, kind, **choice):
            if choice:
                choice["ep_costs"] = self.periodical(offer["cost_per_m"] * link["length_m"], offer)
            ends = self.bus(link["from"]), self.bus(link["to"])
            data = network["cable_types"][kind] | _only(link, "parallel", "c_nf_per_km") | choice
            return self.add(mg.Line(label, *ends, length_m=link["length_m"], **data))

        for n, link in enumerate(network["lines"]):
            old = line(f"line {n}", link, link["type"])
            if "replaces" in offer:
                line(f"upgrade {n}", link, "big", instead_of=old)
        for link in network.get("candidate_lines", ()):
            line(link["name"], link, "big", instead_of=None)
        for link in map(dict, network.get("transformers", ())):
            ends = self.bus(link.pop("from")), self.bus(link.pop("to"))
            self.add(mg.Transformer("transformer", *ends, **link))

    def node(self, name, node):
        for use in (use for use in USES if use in node):
            bus, load = self.bus(name, use), self.series(node[use])
            own = _only(node, "power_factor") if use == "electricity" else {}
            demand = Flow(nominal_capacity=1 / self.kw, fix=load, custom_properties=dict(own))
            self.loads[self.add(Sink(f"{name} {use} load", inputs={bus: demand}))] = use
            if (cost := self.study.get("curtailment_cost")) is not None:
                # Most users leave a shortage source without a limit, but a tariff may need one.
                exports = self.study.get("grid", {}).get("export_limit_kw", 0) != 0
                most = {"nominal_capacity": 1 / self.kw, "maximum": load} if exports else {}
                shortage = Flow(variable_costs=cost * self.kw, custom_properties=dict(own), **most)
                marked = {"custom_properties": {"curtailment": True}}
                self.add(Source(f"{name} {use} shortage", outputs={bus: shortage}, **marked))
        areas = {}
        for technology, own in node["build"].items():
            keys = self.study["technologies"][technology] | own
            plant = self.add(self.plant(f"{name} {technology}", name, keys))
            self.kinds[plant] = keys["type"]
            if keys["type"] in ("pv", "wind", "chp", "diesel"):
                self.generators.append(plant)
            if "unit_kw" in keys and "ramp" in self.study:
                self.add(Ramp(plant, self.study["ramp"]))
            if "m2_per_kw" in keys:
                areas[plant] = keys["m2_per_kw"]
        if areas and "roof_m2" in node:
            self.add(mg.Roof(f"{name} roof", area_m2=node["roof_m2"], m2_per_kw=areas))

    def plant(self, label, node, keys):
        bus = self.bus(node, OUTPUT.get(keys["type"], "electricity"))
        running = {"variable_costs": keys.get("variable_cost", 0) * self.kw}
        rated = _only(keys, "rated_power_factor")
        if "unit_kw" in keys:
            return mg.DiscreteCHP(
                label,
                fuel=self.fuel,
                electricity=bus,
                heat=self.bus(node, "heat") if "heat_to_power" in keys else None,
                ep_costs=self.periodical(keys["cost_per_kw"], keys) * self.kw,
                **_only(keys, "unit_kw", "efficiency", "heat_to_power", "min_units", "max_units"),
                **_only(keys, "existing_units", "min_load", "min_load_efficiency", "load_bank"),
                **_only(keys, "min_run_hours", start_costs="start_cost"),
                **running | {"rated_power_factor": 0.8} | rated,
            )
        if "cost_per_kwh" in keys:
            power = _only(keys, "cost_per_kw", "max_kw", "existing_kw", "lifetime")
            return mg.Storage(
                label,
                bus,
                nominal_capacity=self.investment(keys, "kwh"),
                nominal_power=self.investment(power, "kw") if "cost_per_kw" in keys else None,
                **_only(keys, "charge_efficiency", "discharge_efficiency", "c_rate"),
                **_only(keys, "min_level", "max_level", loss_rate="loss_per_hour"),
                **running | rated,
            )
        running["nominal_capacity"] = self.investment(keys, "kw")
        if "yield" in keys:
            output = Flow(maximum=self.series(keys["yield"]), custom_properties=rated, **running)
            return Source(label, outputs={bus: output})
        drawn = "heat" if keys["type"] == "absorption_chiller" else "electricity"
        ratio = keys.get("efficiency") or keys.get("cop") or self.series(keys["cop_series"])
        return Converter(
            label,
            inputs={self.fuel if "fuel" in keys else self.bus(node, drawn): Flow()},
            outputs={bus: Flow(**running)},
            conversion_factors={bus: ratio},
        )

    def pipe(self, keys):
        size = keys["capacity_kw"] / self.kw
        if "lifetime" in keys:
            fixed = keys.get("cost_per_m", 0) * keys["length_m"]
            size = self.investment(
                keys | {"max_kw": keys["capacity_kw"], "fixed_cost": fixed}, "kw"
            )
        ends = self.bus(keys["from"], "heat"), self.bus(keys["to"], "heat")
        losses = _only(keys, "length_m", "loss_per_m", "loss_w_per_m")
        self.add(mg.HeatPipe("pipe", *ends, nominal_capacity=size, **losses))

    def resilience(self):
        if (wanted := self.study.get("resilience")) is None:
            return None
        outages = [
            mg.Outage(o["hours"], fuel_kwh={self.supply: o["fuel_kwh"]["gas"]})
            if "fuel_kwh" in o
            else mg.Outage(o["hours"])
            for o in wanted.get("outages", ())
        ]
        return mg.Resilience(
            outages=outages,
            critical={load: wanted["critical"][use] for load, use in self.loads.items()},
            **_only(wanted, "lose_any_line", "lose_any_unit", "repair_hours"),
        )


if __name__ == "__main__":
    given = dict(word.split("=") for word in sys.argv[2:])
    numbers = {key: float(given[key]) for key in ("gap", "time_limit") if key in given}
    solution = solve(Path(sys.argv[1]), **given | numbers)
    print(solution.status, solution.cost, solution.lower_bound, solution.note)
