"""Small heat networks, in Python and as studies."""

import numpy as np
from oemof import solph
from scipy.optimize import brentq
from small_systems import days, load, source, system

import oemof_mgrid as mg

CP = 4.1875  # kJ for each kg and K, at 65 °C
WATER = {80: (971.8, 0.354e-3), 65: (980.5, 0.435e-3), 50: (988.0, 0.547e-3)}


def gradient(kg_per_s, bore, celsius):
    """Pa for each metre, by Darcy, Weisbach and Colebrook."""
    rho, mu = WATER[celsius]
    speed = kg_per_s / rho / (np.pi * bore**2 / 4)
    reynolds = rho * speed * bore / mu

    def colebrook(f):
        return f**-0.5 + 2 * np.log10(5e-5 / (3.7 * bore) + 2.51 / (reynolds * f**0.5))

    return brentq(colebrook, 1e-3, 1) / bore * rho * speed**2 / 2


def site(routes, loads, plants=None, calendar=None, power_price=None, **keys):
    """``routes`` are (start, end, metres, size or sizes on offer). ``plants`` have their prices."""
    names = dict.fromkeys(name for route in routes for name in route[:2])
    buses = {name: solph.Bus(name) for name in names}
    nodes = [load(buses[name], kw) for name, kw in loads.items()]
    for name, price in (plants or {"plant": 1}).items():
        price, kw = price if isinstance(price, tuple) else (price, None)
        nodes.append(source(f"boiler {name}", buses[name], price, kw))
    if power_price is not None:
        keys["electricity"] = solph.Bus("power")
        nodes.append(source("grid", keys["electricity"], power_price))
    if "fed_at" in keys:
        keys["fed_at"] = [buses[name] for name in keys["fed_at"]]
    network = mg.HeatNetwork("network", **{"supply_c": 80, "return_c": 50} | keys)
    for start, end, metres, size in routes:
        sizes = {"types": size} if isinstance(size, list) else {"existing": size}
        ends = buses[start], buses[end]
        nodes.append(
            mg.HeatRoute(f"{start}-{end}", *ends, network=network, length_m=metres, **sizes)
        )
    steps = max(np.size(kw) for kw in loads.values())
    return system(calendar or days(1, steps=steps), network, *nodes)


def designed(es, **options):
    result = mg.design(es, progress=False, **{"gap": 1e-5} | options)
    assert result.summary["checks_passed"], result.summary["warnings"]
    return result


def built(result):
    """The size of each route that is built."""
    design = result.tables["design"]
    pipes = design[design["technology"].str.contains("DN")]
    return {
        node: name.split()[-1]
        for node, name in zip(pipes["node"], pipes["technology"], strict=True)
    }


def offers(**prices):
    return [mg.PipeType(name, ep_costs_per_m=price) for name, price in prices.items()]
