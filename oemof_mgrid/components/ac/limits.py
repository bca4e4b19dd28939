"""The curved parts of the AC flow, as envelopes of straight lines: squares and circles."""

from typing import Any

import numpy as np

from ..._errors import Fault, InputError
from ..._powerflow.network import State
from ..._types import Array
from ...model.expression import Expr, add
from ...model.program import Program
from .linearisation import linearisation_of, margins_of
from .phasor import Phasor
from .topology import Topology

# Tangents to |z| I^2 touch where |z I|, the voltage drop, is 1e-5 times a power of 2^(1/4). They
# do not depend on the ampacity and are equally close at every load: between two of them the
# square is up to 0.75% short, which the factor halves.
_DROPS = 1e-5 * 2 ** (np.arange(68) / 4)
_CENTRING = 1.00375
_TANGENTS = np.array(
    [[-1, 2 * s * _CENTRING * d, -_CENTRING * d * d] for d in _DROPS for s in (1, -1)]
)
_CHORDS = np.array(
    [[-1, s * (2 * k + 1) / 8, -k * (k + 1) / 64] for k in range(8) for s in (1, -1)]
)


def _arcs(degrees: Array) -> Array:
    """Tangents to a circle at these angles, as rows on (real part, imaginary part, radius)."""
    return np.c_[np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), -np.ones(len(degrees))]


_CIRCLE = _arcs(np.arange(96) * 3.75)  # at most 0.054% outside the circle

# Rows on the terms (real part, imaginary part, v_max, v_min).
_BAND = np.vstack([[-1, 0, 0, 1], np.c_[_arcs(np.linspace(-20, 20, 33)), np.zeros(33)]])
_COS = np.cos(np.radians(5))
_SIN = np.sin(np.radians(5))
_TAN = np.tan(np.radians(10))
_POLYGON = np.array(
    [
        [-1, 0, 0, 1],
        [_COS, _SIN, -_COS, 0],
        [_COS, -_SIN, -_COS, 0],
        [-_TAN, 1, 0, 0],
        [-_TAN, -1, 0, 0],
    ]
)
_VOLTAGE_SCALE = 1e3  # makes a voltage row's violation comparable with one in kW


def voltage(program: Program, grid: Topology, about: State, voltages: list[Phasor]) -> None:
    """Keep each voltage in its band, measured along the angle that it has in ``about``."""
    table = _POLYGON if grid.flow == "paper" else _BAND
    margins = margins_of(program, grid)
    for n, bus in enumerate(grid.buses[1:], 1):
        turned = voltages[n].times(np.exp(-1j * np.angle(about.voltage[n])))
        terms: list[Any] = [
            *turned,
            grid.network.v_max[n] - margins.high[n],
            grid.network.v_min[n] + margins.low[n],
        ]
        program.envelope("ac_voltage_limit", bus, [t * _VOLTAGE_SCALE for t in terms], table)


def _series_limit(grid: Topology, about: State) -> Array:
    """The highest series current: the rating, less what the shunts add at either end."""
    network = grid.network
    to_series = np.array([network.ratio, np.ones(len(network.ratio))])[:, :, None]
    added = network.end_currents(about) * to_series - np.abs(about.current)
    added = np.where(about.current == 0, 0, added)
    return (network.rating.T[:, :, None] * to_series - added).min(axis=0).clip(0)


def ampacity(
    program: Program,
    grid: Topology,
    about: State,
    currents: list[Phasor],
    axis: complex,
    aligned: bool,
    serving: list[Any],
) -> None:
    """Keep each current inside a polygon that touches its circle where ``about`` points."""
    if grid.flow == "paper":
        return
    margins = margins_of(program, grid)
    limit = _series_limit(grid, about) * (1 - margins.current)
    for k, branch in enumerate(grid.branches):
        if not np.isfinite(limit[k]).all():
            continue
        most = serving[k] * limit[k]
        for sign in 1, -1:
            program.at_most("ac_ampacity", branch, currents[k].re * sign, most)
        if not aligned:
            turn = np.where(about.current[k] == 0, 0, np.angle(about.current[k] / axis))
            turned = currents[k].times(np.exp(-1j * turn))
            program.envelope("ac_ampacity_circle", branch, [*turned, most], _CIRCLE)


def squares(
    program: Program, grid: Topology, currents: list[Phasor], aligned: bool, serving: list[Any]
) -> list[Expr]:
    """``|z| |I|^2`` of each branch in kVA, held at or above its true value.

    Losses cost money, which pushes it down onto that value. In steps where they did not, the
    linearisation pins it. The straight lines' constants count only while a branch is in
    service, so that in the relaxation half a cable has twice the resistance.
    """
    network = grid.network
    steps = len(program.calendar)
    paper = grid.flow == "paper"
    pinned = linearisation_of(program, grid).losses
    rating = (network.rating * np.c_[network.ratio, np.ones(len(network.ratio))]).min(axis=1)
    result = []
    for k, branch in enumerate(grid.branches):
        z = abs(network.impedance[k])
        on = serving[k]
        if paper and not np.isfinite(rating[k]):
            cure = "Give max_current_a, or use the linear flow."
            raise InputError(Fault("The paper's flow needs an ampacity", cure, key=str(branch)))
        known = np.full(steps, np.nan) if pinned is None else pinned[k]
        free = np.isnan(known)
        drop = min(z * rating[k], 1)
        parts = []
        names = ("_square_along", "_square_across")[: 1 if aligned else 2]
        for name, current in zip(names, currents[k], strict=False):
            part = program.variable(name, branch, 0, 1.1 * drop**2 / z, unit="")
            parts.append(part)
            if isinstance(on, Expr):
                program.at_most("ac_out_of_service", branch, part, on * (1.1 * drop**2 / z))
            if paper:
                terms = [part, current * drop, on * drop * rating[k]]
                table = _CHORDS
                used = None
            else:
                used = min(2 * int(np.searchsorted(_DROPS, drop)) + 2, len(_TANGENTS))
                terms = [part, current, on / z]
                table = _TANGENTS
            program.envelope("ac_square", branch, terms, table, used=used)
        total = add(parts)
        if paper:
            program.at_most("ac_ampacity", branch, total, on * drop * rating[k])
        program.discourage(total)
        result.append(total * free + on * np.nan_to_num(known))
    return result
