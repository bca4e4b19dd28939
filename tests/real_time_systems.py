"""Small systems in real time, to be operated without foresight."""

import numpy as np
import pandas as pd
from oemof import solph
from small_systems import load, source, system

import oemof_mgrid as mg


def real_time(count, step="h", start="2025-03-03"):
    """From a Monday."""
    first = pd.Timestamp(start)
    times = pd.date_range(first, first + pd.Timedelta(days=count), freq=step, inclusive="left")
    return mg.Calendar.chronological(times)


def spike(calendar, **battery):
    """50 kW, but 90 from 12:00 to 14:00 on the third day. Half of a kWh is lost in the battery."""
    bus, hour = solph.Bus("site"), calendar.day * 24 + calendar.hour
    size = solph.Investment(ep_costs=0.1, maximum=60)
    demand = [{"price": 10 * 31 / 4}]  # 10 for four days
    return system(
        calendar,
        load(bus, np.where((hour >= 60) & (hour < 62), 90, 50)),
        mg.Storage("battery", bus, nominal_capacity=size, charge_efficiency=0.5, **battery),
        mg.GridConnection("grid", bus, tariff=mg.Tariff(energy=0.1, demand=demand)),
    )


def mixed_site(tariff=None, wired=False, count=12):
    """Over the end of a month, with one of each thing that ties steps together."""
    calendar, random = real_time(count, "2h", "2025-01-24"), np.random.default_rng(3)
    site = far = solph.Bus("site")
    nodes, fuel, gas = [], solph.Bus("fuel"), solph.Bus("hydrogen")
    if wired:
        site = mg.ACBus("site", nominal_kv=0.4, slack=True, flow="exact")
        far = mg.ACBus("far", nominal_kv=0.4)
        cable = {"length_m": 200, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "max_current_a": 300}
        nodes.append(mg.Line("line", site, far, **cable))
    sun = np.sin((calendar.hour - 5) / 12 * np.pi).clip(0) * random.random(count)[calendar.day]
    night = {"vehicles": 3, "hours": (18, 6), "arrival_kwh": 20, "departure_kwh": 50}
    engine = {"unit_kw": 30, "efficiency": 0.3, "existing_units": 1, "max_fuel_kwh": 2000}
    energy = tariff or [{"hours": [16, 22], "price": 0.3}, {"price": 0.12}]
    return system(
        calendar,
        *nodes,
        load(far, random.uniform(40, 100, len(calendar))),
        source("pv", far, kw=solph.Investment(ep_costs=2, maximum=200), maximum=sun),
        source("gas", fuel, 0.05),
        mg.DiscreteCHP("engine", fuel=fuel, electricity=site, **engine),
        mg.Storage("battery", far, nominal_capacity=80, charge_efficiency=0.9),
        solph.components.Converter(
            "stack", {site: solph.Flow()}, {gas: solph.Flow(nominal_capacity=6)}
        ),
        mg.Storage("tank", gas, nominal_capacity=900),
        load(gas, 6.0 * (calendar.day > 7)),
        mg.Fleet("vans", far, stays=[night], battery_kwh=60, charge_kw=11, discharge_kw=5),
        mg.ShiftableDemand("pumps", site, kw=5, later_hours=4, max_kw=12),
        mg.FlexibleDemand("vat", site, kwh_per_day=50, max_kw=20, hours=(20, 8)),
        mg.GridConnection("grid", site, tariff=mg.Tariff(energy=energy, demand=[{"price": 8}])),
    )


FALLING = [{"tiers": [{"up_to_kwh": 3000, "price": 0.25}, {"price": 0.1}]}]
