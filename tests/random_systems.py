"""Seeded random small systems that use every component: ``build(seed)`` gives a fresh model.

Every system has a solution, and none pays for wasting energy, so ``mg.solve`` and any other
solver must reach the same optimum. ``model.features`` names what a seed drew.
"""

import numpy as np
import pandas as pd
import pyomo.environ as po
from oemof import solph
from oemof.network import Node
from oemof.solph import Flow, Investment
from oemof.solph.components import Converter, GenericStorage, Sink, Source
from pyomo.core.base.block import ScalarBlock

import oemof_mgrid as mg


class ShiftableLoad(Node):
    """A user's own component: draws ``kwh`` each day, at a peak that it pays for."""

    def __init__(self, label, bus, kwh):
        super().__init__(label, inputs={bus: Flow()})
        self.bus, self.kwh = bus, kwh

    def constraint_group(self):
        return ShiftableLoadBlock


class ShiftableLoadBlock(ScalarBlock):
    CONSTRAINT_GROUP = True

    def _create(self, group=None):
        m = self.parent_block()
        days = m.es.calendar
        self.loads = po.Set(initialize=list(group))
        self.connection = po.Var(self.loads, [0], within=po.NonNegativeReals)
        self.drawn = po.Var(self.loads, m.TIMESTEPS, within=po.NonNegativeReals)
        self.rows = po.ConstraintList()
        for n in group:
            for t in m.TIMESTEPS:
                self.rows.add(self.drawn[n, t] == m.flow[n.bus, n, t])
                self.rows.add(self.drawn[n, t] <= self.connection[n, 0])
            for day in np.unique(days.day):
                steps = np.flatnonzero(days.day == day).tolist()
                self.rows.add(sum(self.drawn[n, t] * days.hours[t] for t in steps) == n.kwh)

    def _objective_expression(self):
        return sum(5 * self.connection[n, 0] for n in self.loads)


class _Draw:
    def __init__(self, seed, days, steps_per_day):
        self.rng = np.random.default_rng(seed)
        self.features = set()
        self.calendar = self._calendar(days, steps_per_day)
        self.es = mg.energy_system(self.calendar)
        self.years = self.calendar.weighted_hours.sum() / 8760

    def maybe(self, feature, chance):
        if drawn := self.rng.random() < chance:
            self.features.add(feature)
        return drawn

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def between(self, low, high, size=None):
        return self.rng.uniform(low, high, size)

    def series(self, low, high):
        return self.between(low, high, len(self.calendar))

    def investment(self, yearly, maximum):
        fixed = self.maybe("fixed cost", 0.4)
        return Investment(
            ep_costs=yearly * self.between(0.5, 1.5) * self.years,
            maximum=maximum,
            nonconvex=fixed,
            offset=fixed * self.between(100, 4000) * self.years,
            minimum=self.pick([0, 0, 0.1 * maximum]),
            existing=0 if fixed else self.pick([0, 0, 10]),
        )

    def _calendar(self, days, steps_per_day):
        if days is None and self.maybe("chronological", 0.2):
            two_months = pd.date_range("2025-01-30", "2025-02-02 12:00", freq="12h")
            three_months = pd.date_range("2025-01-20", "2025-03-20", freq="8D")
            return mg.Calendar.chronological(self.pick([two_months, three_months]))
        self.features.add("design days")
        days = days or self.pick([3, 3, 4])
        return mg.Calendar.weighted_days(
            self.between(1, 120, days),
            months=np.sort(self.rng.integers(1, 4, days)),
            day_types=self.rng.choice(["weekday", "weekend", "peak"], days),
            steps_per_day=steps_per_day or self.pick([2, 2, 2, 4]),
        )

    def network(self, flow):
        paper = self.maybe("paper", 0.35)
        factor = 0.95 if self.maybe("one power factor", 0.5) else None
        self.features |= {"linear"} if not paper else set()
        self.features |= {"by device"} if factor is None else set()
        common = {"power_factor": factor, "v_min": self.pick([0.9, 0.96]), "v_max": 1.04}
        step_down = self.maybe("transformer", 0.3)
        slack = mg.ACBus(
            "pcc",
            nominal_kv=20 if step_down else 4,
            slack=True,
            flow=flow or ("paper" if paper else "linear"),
            **common,
        )
        buses = [mg.ACBus(f"n{i}", nominal_kv=4, **common) for i in range(self.pick([2, 2, 3]))]
        self.es.add(slack, *buses)
        if step_down:
            data = {"rating_kva": 1500, "vk_percent": 4, "vkr_percent": 1, "tap_percent": -1}
            self.es.add(mg.Transformer("transformer", slack, buses[0], **data))
        pairs = [] if step_down else [(slack, buses[0])]
        pairs += [(self.pick(buses[:i]), buses[i]) for i in range(1, len(buses))]
        if self.maybe("meshed", 0.5):
            pairs.append((buses[-1], buses[0] if step_down else slack))
        else:
            self.features.add("radial")
        for k, ends in enumerate(pairs):
            line = mg.Line(
                f"line{k}",
                *ends,
                length_m=self.between(200, 1200),
                r_ohm_per_km=self.between(0.1, 0.5),
                x_ohm_per_km=self.between(0.08, 0.3),
                max_current_a=self.between(30, 120),
                c_nf_per_km=self.pick([0, 0, 250]),
            )
            self.es.add(line)
        return slack, buses

    def utility(self, slack):
        dear = self.maybe("export dearer than purchase", 0.2)
        peak = {"price": self.between(0.16, 0.3)}
        peak |= {"hours": [12, 24]} if self.calendar.hours[0] < 24 else {"months": [2]}
        tariff = mg.Tariff(
            energy=[peak, {"price": 0.09}],
            demand=[{"price": self.between(1, 15)}],
            export_price=0.12 if dear else 0.03,
        )
        limit = 150 if dear else self.pick([0, 300])
        self.grid = mg.GridConnection(
            "utility",
            slack,
            tariff=tariff,
            emission_factor=self.series(0.3, 0.7),
            import_limit_kw=1400,
            export_limit_kw=limit,
        )
        self.es.add(self.grid)

    def electricity(self, bus, shedding):
        load = self.series(40, 200)
        lagging = {"power_factor": self.between(0.9, 1)}
        demand = Flow(nominal_capacity=1, fix=load, custom_properties=lagging)
        self.es.add(Sink(f"load {bus}", inputs={bus: demand}))
        if shedding:
            backup = Flow(nominal_capacity=1, maximum=load, variable_costs=3)
        else:
            backup = Flow(nominal_capacity=self.investment(150, 400), variable_costs=0.4)
        backup.custom_properties.update(lagging)
        self.es.add(Source(f"backup {bus}", outputs={bus: backup}))
        if self.maybe("pv", 0.6):
            sun = self.series(0, 0.9) * (np.abs(self.calendar.hour - 11) < 6)
            inverter = {"rated_power_factor": self.pick([1, 0.9])}
            pv = Flow(
                nominal_capacity=self.investment(160, 400), maximum=sun, custom_properties=inverter
            )
            self.es.add(Source(f"pv {bus}", outputs={bus: pv}))
        if self.maybe("storage", 0.5):
            battery = mg.Storage(
                f"battery {bus}",
                bus,
                nominal_capacity=self.investment(25, 800),
                charge_efficiency=0.95,
                discharge_efficiency=0.92,
                loss_rate=0.001,
                min_level=self.pick([0, 0.2]),
                c_rate=self.between(0.1, 0.5),
            )
            self.es.add(battery)

    def heat(self, buses):
        gas = solph.Bus("gas")
        emitting = {"emission_factor": 0.2}
        fuel = Flow(variable_costs=self.between(0.03, 0.07), custom_properties=emitting)
        self.es.add(gas, Source("gas supply", outputs={gas: fuel}))
        heats = [solph.Bus(f"heat {bus}") for bus in buses[:2]]
        for bus, heat in zip(buses, heats, strict=False):
            demand = Flow(nominal_capacity=1, fix=self.series(10, 150))
            boiler = Converter(
                f"boiler {bus}",
                inputs={gas: Flow()},
                outputs={heat: Flow(nominal_capacity=self.investment(15, 400))},
                conversion_factors={heat: 0.85},
            )
            self.es.add(heat, boiler, Sink(f"heat load {bus}", inputs={heat: demand}))
            if self.maybe("chp", 0.7):
                engine = mg.DiscreteCHP(
                    f"chp {bus}",
                    fuel=gas,
                    electricity=bus,
                    heat=heat,
                    unit_kw=self.between(40, 150),
                    efficiency=self.between(0.3, 0.42),
                    heat_to_power=1.2,
                    ep_costs=self.between(100, 400) * self.years,
                    variable_costs=0.01,
                    max_units=3,
                    rated_power_factor=0.9,
                )
                self.es.add(engine)
        if self.maybe("pipe", 0.6):
            size = self.pick([80, self.investment(4, 200)])
            self.es.add(
                mg.HeatPipe("pipe", *heats, nominal_capacity=size, length_m=500, loss_per_m=1e-4)
            )
        if self.maybe("stock storage", 0.35):
            tank = GenericStorage(
                "tank",
                inputs={heats[0]: Flow()},
                outputs={heats[0]: Flow()},
                nominal_capacity=self.pick([300, Investment(ep_costs=self.years, maximum=900)]),
                loss_rate=0.002,
                inflow_conversion_factor=0.97,
            )
            self.es.add(tank)

    def extras(self, buses):
        if self.maybe("own component", 0.3):
            self.es.add(ShiftableLoad("pump", buses[0], kwh=self.between(100, 600)))
        if self.calendar.design_days and self.maybe("nonconvex flow", 0.25):
            allowed = self.calendar.hour == 12
            on_off = Flow(
                nominal_capacity=120,
                minimum=0.6 * allowed,
                maximum=1.0 * allowed,
                variable_costs=0.14,
                nonconvex=solph.NonConvex(),
            )
            self.es.add(Source("diesel", outputs={buses[-1]: on_off}))

    def constraints(self, model):
        hours = self.calendar.weighted_hours
        if self.maybe("co2 cap", 0.3):
            # The boilers alone emit at most 71 kg an hour, and backups and shedding nothing.
            mg.emission_limit(model, self.between(75, 130) * hours.sum())
        if self.maybe("own constraint", 0.3):
            bought = [model.flow[self.grid, self.grid.bus, t] for t in model.TIMESTEPS]
            kwh = sum(kw * h for kw, h in zip(bought, hours.tolist(), strict=True))
            model.quota = po.Constraint(expr=kwh <= self.between(60, 200) * hours.sum())
        if self.maybe("maximisation", 0.2):
            model.objective.set_value(-model.objective.expr)
            model.objective.sense = po.maximize


def build(seed, *, days=None, steps_per_day=None, flow=None):
    """An unsolved ``solph.Model``; the same arguments always give the same one."""
    draw = _Draw(seed, days, steps_per_day)
    slack, buses = draw.network(flow)
    draw.utility(slack)
    shedding = not draw.maybe("no curtailment", 0.5)
    for bus in buses:
        draw.electricity(bus, shedding)
    draw.heat(buses)
    draw.extras(buses)
    model = solph.Model(draw.es)
    draw.constraints(model)
    model.features = frozenset(draw.features)
    return model
