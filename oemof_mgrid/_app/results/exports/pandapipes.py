"""A design's heat or cooling network in pandapipes."""

from collections import defaultdict
from math import pi
from typing import Any

import pandas as pd

from ...._errors import Fault, InputError, suggest
from ....model.names import flow_name
from ...readers.networks.pandapower_net import reached
from ...report.record import Record
from .tables import by_step, package, paths, row_at, table_for, when

_KELVIN = 273.15
_RETURN_BAR = 6.0  # at the main pump; it keeps the water liquid, and changes nothing else
_TRACE_KG_PER_S = 2.5e-4  # what the table's rounding leaves at a fork
_SECTIONS = 4


def to_pandapipes(result: Record, step: int | str | None, network: str | None) -> Any:
    """The supply and return pipes of one network, with its consumers and pumps in one step."""
    cure = "Design a site in which pipes with a type or types are laid."
    routes = table_for(result, "routes", "heat or cooling network", cure)
    names = list(dict.fromkeys(routes["network"]))
    network = names[0] if network is None else network
    if network not in names:
        message = f"There is no network '{network}'"
        raise InputError(Fault(message, suggest(network, names), key="network"))
    dispatch = by_step(result, "dispatch")
    state = row_at(
        dispatch, int(dispatch[f"{network} head_bar"].argmax()) if step is None else step
    )
    rows = routes[routes["network"] == network].to_dict("records")
    rows = [row for row in rows if f"{row['name']} kg_per_s" in state]  # no water reaches others
    pp = package("pandapipes")
    net = pp.create_empty_network(f"{network}, {when(state)}", fluid="water")
    pp.set_user_pf_options(net, mode="bidirectional", friction_model="colebrook", iter=200)
    hot, cold = _lay_pipes(pp, net, rows, state, paths(result))
    kg_per_s, kw = _drawn(rows, state)
    supply_k = state[f"{network} supply_c"] + _KELVIN
    sign = 1 if rows[0]["use"] == "heat" else -1
    pressurised: set[str] = set()
    for bus in sorted(hot, key=kg_per_s.__getitem__):
        if bus not in pressurised:  # the largest feeder of each part holds its pressure
            pressurised |= reached([bus], ((row["from"], row["to"]) for row in rows))
            lift = state[f"{bus} differential_bar"]
            pump = _RETURN_BAR + lift, lift, supply_k
            pp.create_circ_pump_const_pressure(net, cold[bus], hot[bus], *pump, name=bus)
        elif kg_per_s[bus] < -_TRACE_KG_PER_S:
            _add_feeder(pp, net, bus, (cold[bus], hot[bus]), -kg_per_s[bus], supply_k)
        elif kg_per_s[bus] > _TRACE_KG_PER_S:
            load = {"qext_w": 1000 * sign * kw[bus], "controlled_mdot_kg_per_s": kg_per_s[bus]}
            pp.create_heat_consumer(net, hot[bus], cold[bus], **load, name=bus)
    return net


def _add_feeder(
    pp: Any, net: Any, name: str, ends: tuple[int, int], kg_per_s: float, supply_k: float
) -> None:
    """A further plant. A pump alone would fix a second pressure, so a valve sets its flow."""
    outlet = pp.create_junction(net, _RETURN_BAR, supply_k, name=f"{name} pump")
    pp.create_circ_pump_const_mass_flow(net, ends[0], outlet, 30, kg_per_s, supply_k, name=name)
    pp.create_flow_control(net, outlet, ends[1], kg_per_s, name=name)


def _lay_pipes(
    pp: Any, net: Any, rows: list[dict[str, Any]], state: pd.Series, ways: dict[str, Any]
) -> list[dict[str, int]]:
    """Add both pipes of each route. Return the junctions of the supply and of the return."""
    sides: dict[str, dict[str, int]] = {"supply": {}, "return": {}}
    for row in rows:
        path = ways.get(row["name"])
        bore = row["inner_diameter_mm"]
        keys = {
            "k_mm": row["roughness_mm"],
            "u_w_per_m2k": row["loss_w_per_m_k"] / 2 / (pi * bore / 1000),
            "text_k": state[f"{row['network']} ground_c"] + _KELVIN,
            "sections": _SECTIONS,
            "geodata": path,
        }
        for side, junctions in sides.items():
            for bus, point in (row["from"], 0), (row["to"], -1):
                if bus not in junctions:
                    kelvin = state[f"{bus} {side}_c"] + _KELVIN
                    place = None if path is None else tuple(path[point])
                    junctions[bus] = pp.create_junction(
                        net, _RETURN_BAR, kelvin, name=f"{bus} {side}", geodata=place
                    )
            ends = junctions[row["from"]], junctions[row["to"]]
            name = f"{row['name']} {side}"
            pp.create_pipe_from_parameters(
                net, *ends, row["length_m"] / 1000, bore, name=name, **keys
            )
    return list(sides.values())


def _drawn(rows: list[dict[str, Any]], state: pd.Series) -> tuple[dict[str, float], ...]:
    """The kg/s and the kW that each bus takes from the network."""
    kg_per_s: dict[str, float] = defaultdict(float)
    kw: dict[str, float] = defaultdict(float)
    for row in rows:
        name = row["name"]
        kg_per_s[row["from"]] -= state[f"{name} kg_per_s"]
        kg_per_s[row["to"]] += state[f"{name} kg_per_s"]
        kw[row["from"]] -= state[flow_name(row["from"], name)]
        kw[row["to"]] += state[flow_name(name, row["to"])]
    return kg_per_s, kw
