"""Exact AC power flow for many steps at once, by power-grid-model."""

from typing import Any

import numpy as np
import power_grid_model as pgm

from .._types import Array
from .network import Network, State

# Every bus is handed over at this one voltage, so that per-unit values convert with one factor.
_VOLTS = 1e4
_OHMS = _VOLTS**2 / 1e3


def exact_flow(network: Network, power: Array) -> State:
    """Newton-Raphson for the complex ``power`` that each bus injects in each step.

    The slack's own entry is ignored. Steps without a solution come back as NaN.
    """
    buses, steps = power.shape
    if buses == 1:
        return network.flat_start(steps)
    model, generators = _model(network)
    update = pgm.initialize_array("update", "sym_gen", (steps, buses - 1))
    update["id"] = generators
    update["p_specified"] = 1e3 * power[1:].real.T
    update["q_specified"] = 1e3 * power[1:].imag.T
    output = model.calculate_power_flow(
        update_data={"sym_gen": update},
        output_component_types={"node": ["u_pu", "u_angle"]},
        continue_on_batch_error=True,
        error_tolerance=1e-10,
        max_iterations=40,
    )["node"]
    voltage = (output["u_pu"] * np.exp(1j * output["u_angle"])).T
    if model.batch_error is not None:
        voltage[:, model.batch_error.failed_scenarios] = np.nan
    return network.state_of(voltage)


def _model(network: Network) -> tuple[Any, Array]:
    """The network as a power-grid-model, and the ids of the generators at its buses."""
    data: dict[Any, Any] = {}

    def table(kind: str, count: int, **columns: Any) -> Array:
        rows = pgm.initialize_array("input", kind, count)
        rows["id"] = sum(len(earlier) for earlier in data.values()) + np.arange(count)
        for name, values in columns.items():
            rows[name] = values
        data[kind] = rows
        return rows["id"]

    z = network.impedance * _OHMS
    y = network.shunt / _OHMS
    table("node", network.buses, u_rated=_VOLTS)
    table(
        "generic_branch",
        len(z),
        from_node=network.start,
        to_node=network.end,
        from_status=network.in_service,
        to_status=network.in_service,
        r1=z.real,
        x1=z.imag,
        g1=y.real,
        b1=y.imag,
        k=network.ratio,
        theta=0,
    )
    table("source", 1, node=0, status=1, u_ref=network.slack_voltage, sk=1e30)
    generators = table(
        "sym_gen",
        network.buses - 1,
        node=np.arange(1, network.buses),
        status=1,
        type=pgm.LoadGenType.const_power,
        p_specified=0,
        q_specified=0,
    )
    return pgm.PowerGridModel(data), generators
