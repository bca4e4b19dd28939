"""A network's exact flow in a few figures, with the linear flow's error."""

from typing import Any

import numpy as np

from .._types import Array
from ..components.ac.flow_check import LOADING_TOLERANCE, FlowCheck


def _spread(error: Array) -> dict[str, float]:
    quantiles = np.quantile(error, [0, 0.05, 0.5, 0.95, 1]) if error.size else np.zeros(5)
    return dict(zip(("min", "p05", "median", "p95", "max"), quantiles.tolist(), strict=True))


def flow_figures(check: FlowCheck) -> dict[str, Any]:
    """Errors are linear minus exact: voltages as a fraction of the exact one, currents as a
    fraction of the branch's highest. Every step counts once; the slack is left out."""
    solvable = ~np.isnan(check.exact.voltage).any(axis=0)
    figures: dict[str, Any] = {
        "holds": not check.breaches(),
        "steps_without_solution": int((~solvable).sum()),
    }
    network = check.grid.network
    if not len(network.fed) or not solvable.any():
        return figures
    buses = [check.grid.buses[n] for n in network.fed]
    exact, linear = (
        np.abs(s.voltage[network.fed][:, solvable]) for s in (check.exact, check.linear)
    )
    amps, modelled = (np.abs(s.current[:, solvable]) for s in (check.exact, check.linear))
    loading = check.loading[:, solvable]
    error = linear / exact - 1
    before = network.validity()
    after = network.validity(check.power)
    return figures | {
        "max_loading": float(loading.max()),
        "max_loading_at": str(check.grid.branches[loading.max(axis=1).argmax()]),
        "steps_overloaded": int((loading > 1 + LOADING_TOLERANCE).any(axis=0).sum()),
        "min_voltage_pu": float(exact.min()),
        "min_voltage_at": str(buses[exact.min(axis=1).argmin()]),
        "max_voltage_pu": float(exact.max()),
        "max_voltage_at": str(buses[exact.max(axis=1).argmax()]),
        "losses_kwh": check.dispatch.energy(np.nansum(check.exact_losses, axis=0)),
        "linear_losses_kwh": check.dispatch.energy(check.booked_losses.sum(axis=0)),
        "voltages_within_quarter_percent": float((np.abs(error) <= 0.0025).mean()),
        "voltage_error": _spread(error),
        "current_error": _spread((modelled - amps) / amps.max(axis=1, keepdims=True).clip(1e-9)),
        "validity_before": [v if np.isfinite(v) else None for v in before],
        "validity_after": list(after),
    }
