"""A design's electric network in pandapower."""

from typing import Any

import numpy as np
import pandas as pd

from ...._errors import Fault, InputError
from ...report.record import Record
from .tables import by_step, package, paths, row_at, table_for, when

_NO_LIMIT_KA = 99_999


def to_pandapower(result: Record, step: int | str | None) -> Any:
    """The branches in service, with each bus's net load or generation in one step."""
    cure = "Design a site that has a network of lines or transformers."
    branches = table_for(result, "branches", "electric network", cure)
    if step is None:
        loading = by_step(result, "power_flow")[[f"{name}_loading" for name in branches["name"]]]
        step = int(loading.fillna(0).max(axis=1).argmax())
    power = row_at(by_step(result, "injections"), step)
    pp = package("pandapower")
    hertz = branches.get("frequency_hz", pd.Series()).dropna()
    net = pp.create_empty_network(when(power), f_hz=float(hertz.iloc[0]) if len(hertz) else 50.0)
    ways = paths(result)
    buses: dict[str, int] = {}
    for row in branches.to_dict("records"):
        path = ways.get(row["name"])
        for end, point in ("from", 0), ("to", -1):
            if row[end] not in buses:
                place = None if path is None else tuple(path[point])
                buses[row[end]] = pp.create_bus(net, row[f"{end}_kv"], row[end], geodata=place)
        ends = buses[row["from"]], buses[row["to"]]
        if pd.notna(row.get("r_ohm_per_km")):
            pp.create_line_from_parameters(net, *ends, **_line(row, net.f_hz), geodata=path)
        elif pd.notna(row.get("vk_percent")):
            pp.create_transformer_from_parameters(net, *ends, **_transformer(row))
        else:
            cure = "Let its data_sheet give the figures of a Line or a Transformer."
            raise InputError(Fault("Nothing is known of its impedance", cure, key=row["name"]))
    slacks = dict(zip(branches["slack"], branches["slack_voltage"], strict=True))
    for name, bus in buses.items():
        mw, mvar = (power[f"{name}_{unit}"] / 1000 for unit in ("p_kw", "q_kvar"))
        if name in slacks:
            pp.create_ext_grid(net, bus, vm_pu=slacks[name], name=name)
        elif mw > 0:
            pp.create_sgen(net, bus, mw, mvar, name=name)
        elif mw or mvar:
            pp.create_load(net, bus, -mw, -mvar, name=name)
    return net


def _line(row: dict[str, Any], hertz: float) -> dict[str, Any]:
    amps = row["max_current_a"]
    return {key: row[key] for key in ("name", "r_ohm_per_km", "x_ohm_per_km", "g_us_per_km")} | {
        "length_km": row["length_m"] / 1000,
        "c_nf_per_km": row["c_nf_per_km"] * row["frequency_hz"] / hertz,
        "max_i_ka": amps / 1000 if pd.notna(amps) else _NO_LIMIT_KA,
        "parallel": int(row["parallel"]),
    }


def _transformer(row: dict[str, Any]) -> dict[str, Any]:
    return {key: row[key] for key in ("name", "vk_percent", "vkr_percent")} | {
        "sn_mva": row["rating_kva"] / 1000,
        "vn_hv_kv": row["start_kv"],
        "vn_lv_kv": row["end_kv"],
        "pfe_kw": row["no_load_kw"],
        "i0_percent": row["no_load_current_percent"],
        "parallel": int(row["parallel"]),
        "max_loading_percent": 100 * row["loading_limit"],
        "tap_changer_type": "Ratio",
        "tap_side": "hv",
        "tap_neutral": 0,
        "tap_pos": int(np.sign(row["tap_percent"])),
        "tap_step_percent": abs(row["tap_percent"]),
    }
