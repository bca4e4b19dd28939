"""An independent check of injections.csv: pandapower's Newton-Raphson in every step."""

from copy import deepcopy

import numpy as np
import pandas as pd

_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")


def net_of(study):
    """A pandapower network for a study (as a dict) that lists its lines."""
    import pandapower as pp

    net, network = pp.create_empty_network(), study["network"]
    bus = {name: pp.create_bus(net, network["nominal_kv"], name=name) for name in study["nodes"]}
    slack = study["grid"]["node"] if "grid" in study else list(bus)[-1]
    pp.create_ext_grid(net, bus[slack], vm_pu=network.get("slack_voltage", 1))
    for line in network["lines"]:
        pp.create_line_from_parameters(
            net,
            bus[line["from"]],
            bus[line["to"]],
            line["length_m"] / 1000,
            line["r_ohm_per_km"],
            line["x_ohm_per_km"],
            line.get("c_nf_per_km", 0),
            line["max_current_a"] / 1000,
        )
    return net


def extremes(net, injections):
    """The highest loading in percent, and the lowest and highest voltage, over all rows.

    Many steps are solved at once, as unconnected copies of the network.
    """
    import pandapower as pp

    column = {
        bus: next(f"{n}" for n in (name, bus) if f"{n}_p_kw" in injections)
        for bus, name in net.bus["name"].items()
        if bus not in net.ext_grid["bus"].to_numpy()
        and any(f"{n}_p_kw" in injections for n in (name, bus))
    }
    power = [injections[[f"{n}_{unit}" for n in column.values()]] for unit in ("p_kw", "q_kvar")]
    loading, voltage = [], []
    for rows in np.array_split(
        np.arange(len(injections)), 1 + len(injections) * len(column) // 20_000
    ):
        many, stride = _copies(net, len(rows))
        buses = (stride * np.arange(len(rows))[:, None] + list(column)).ravel()
        p, q = (table.to_numpy()[rows].ravel() / 1000 for table in power)
        pp.create_sgens(many, buses, p, q)
        pp.runpp(many, numba=False, init="dc", max_iteration=30)
        loading += [many.res_line["loading_percent"].max(), many.res_trafo["loading_percent"].max()]
        voltage += list(many.res_bus.loc[buses, "vm_pu"].agg(["min", "max"]))
    return np.nanmax(loading), min(voltage), max(voltage)


def _copies(net, count):
    many = deepcopy(net)
    tables = ("bus", "line", "trafo", "switch", "ext_grid")
    stride = 1 + max(net[name].index.max() for name in tables if len(net[name]))
    for name in tables:
        table = net[name].iloc[np.tile(np.arange(len(net[name])), count)].copy()
        shift = stride * np.repeat(np.arange(count), len(net[name]))
        table.index = pd.Index(table.index.to_numpy() + shift)
        for key in table.columns.intersection([*_BUS_COLUMNS, "element"]):
            table[key] = table[key] + shift
        many[name] = table
    many.load, many.sgen = net.load.iloc[:0], net.sgen.iloc[:0].copy()
    return many, stride
