"""Kirchhoff's and Ohm's laws, linearised about a known state.

Each bus injects the current ``conj(s / V_k)``, with ``V_k`` its voltage in that state. The
equations are sparse, and the same for radial and meshed networks.
"""

import warnings
from typing import NamedTuple

import numpy as np

from ..._algebra.expression import Expr, add
from ..._algebra.program import Program
from ..._errors import MgridWarning
from ..._powerflow.network import State
from ..._types import Node
from ..sizing import tan_phi
from . import limits
from .reactive import reactive_injection
from .topology import Topology, branches_at


class Phasor(NamedTuple):
    """A complex linear expression."""

    re: Expr
    im: Expr

    def times(self, factor: complex | np.ndarray) -> "Phasor":
        a, b = np.real(factor), np.imag(factor)
        return Phasor(self.re * a - self.im * b, self.re * b + self.im * a)


def _total(parts: list[Phasor]) -> Phasor:
    return Phasor(add(p.re for p in parts), add(p.im for p in parts))


def _constant(value: complex | np.ndarray) -> Phasor:
    return Phasor(Expr.of(np.real(value)), Expr.of(np.imag(value)))


def linearised_about(program: Program, grid: Topology) -> State:
    """The state about which the network's equations in ``program`` are written."""
    known = program.memory.get(("state", grid.buses[0]))
    return known or grid.network.flat_start(len(program.calendar))


def formulate_network(program: Program, grid: Topology) -> None:
    """Write all equations of one connected network."""
    slack, about = grid.buses[0], linearised_about(program, grid)
    if not program.memory:
        _warn_before_solving(grid)
    power = [_injection(program, bus) for bus in grid.buses]
    # Currents are split along and across `axis`, which is where most of them point.
    factor = 1 if slack.flow == "paper" else grid.buses[-1].power_factor or 1
    axis = np.exp(-1j * np.arctan(tan_phi(factor)))
    aligned = slack.flow == "linear" and _all_currents_are_aligned(grid)
    currents = [
        Phasor(
            program.variable("current_along", branch, -np.inf),
            Expr.of(0) if aligned else program.variable("current_across", branch, -np.inf),
        )
        for branch in grid.branches
    ]
    _current_law(program, grid, about, power, currents, axis, aligned)
    voltages = _voltage_law(program, grid, currents, axis, aligned)
    limits.voltage(program, grid, about, voltages)
    limits.ampacity(program, grid, about, currents, axis, aligned)
    squares = limits.squares(program, grid, currents, aligned)
    _losses(program, grid, about, power, [i.times(axis) for i in currents], squares)


def _warn_before_solving(grid: Topology) -> None:
    if np.isfinite(worst := min(grid.network.validity())) and worst >= 1:
        warnings.warn(
            f"With every line at its rating, the network of '{grid.buses[0]}' fails the "
            f"validity test of the linear flow ({worst:.2g}, where below 1 passes). The test is "
            "only sufficient; it is repeated with the real injections after solving.",
            MgridWarning,
            stacklevel=2,
        )


def _all_currents_are_aligned(grid: Topology) -> bool:
    """With one power factor, no shunts and no loop of mixed X/R, a current is one number."""
    network, factors = grid.network, {bus.power_factor for bus in grid.buses[1:]}
    if len(factors) != 1 or None in factors or network.shunt.any():
        return False
    alike = np.ptp(np.angle(network.impedance)) < 1e-12 and (network.ratio == 1).all()
    return bool(alike or not any(grid.loops))


def _injection(program: Program, bus: Node) -> Phasor:
    active = program.variable("active_power", bus, -np.inf)
    reactive = program.variable("reactive_power", bus, -np.inf)
    sent = add(
        program.flow(bus, branch) if branch.start is bus else -program.flow(branch, bus)
        for branch in branches_at(bus)
    )
    program.equal("ac_active", bus, active, sent)
    if not bus.slack or bus.island:
        program.equal("ac_reactive", bus, reactive, reactive_injection(program, bus, active))
    return Phasor(active, reactive)


def _current_law(
    program: Program,
    grid: Topology,
    about: State,
    power: list[Phasor],
    currents: list[Phasor],
    axis: complex,
    aligned: bool,
) -> None:
    by_bus = grid.network.incidence.T.tocsr()
    for n, bus in enumerate(grid.buses[1:], 1):
        row = by_bus[[n]]
        leaving = _total([currents[k].times(a) for k, a in zip(row.indices, row.data, strict=True)])
        voltage = about.voltage[n]
        injected = _total(
            [
                Phasor(power[n].re, -power[n].im).times(1 / np.conj(voltage) / axis),
                _constant(-grid.network.bus_shunt[n] * voltage / axis),
            ]
        )
        program.equal("ac_current_law", bus, leaving.re, injected.re)
        if not aligned:
            program.equal("ac_current_law", bus, leaving.im, injected.im)


def _voltage_law(
    program: Program, grid: Topology, currents: list[Phasor], axis: complex, aligned: bool
) -> list[Phasor]:
    """Ohm's law on each branch. Returns the buses' voltages, per unit.

    The variables are deviations from the slack's voltage in units of a typical impedance, which
    keeps the rows well scaled whatever the voltage level.
    """
    network = grid.network
    typical = 1.0
    if grid.branches:
        typical = network.impedance[np.argsort(abs(network.impedance))[len(grid.branches) // 2]]
    unit = typical * axis
    plain = aligned and np.ptp(np.angle(network.impedance)) < 1e-12 and (network.ratio == 1).all()
    shifts = [_constant(0j)] + [
        Phasor(
            program.variable("voltage_shift_along", bus, -np.inf),
            Expr.of(0) if plain else program.variable("voltage_shift_across", bus, -np.inf),
        )
        for bus in grid.buses[1:]
    ]
    for k, branch in enumerate(grid.branches):
        ratio = network.ratio[k]
        mismatch = _total(
            [
                shifts[network.start[k]].times(1 / ratio),
                shifts[network.end[k]].times(-1),
                _constant(network.slack_voltage * (1 / ratio - 1) / unit),
                currents[k].times(-network.impedance[k] / typical),
            ]
        )
        for part in mismatch[: 1 if plain else 2]:
            program.equal("ac_voltage_law", branch, part, 0)
    return [_total([shift.times(unit), _constant(network.slack_voltage)]) for shift in shifts]


def _losses(
    program: Program,
    grid: Topology,
    about: State,
    power: list[Phasor],
    currents: list[Phasor],
    squares: list[Expr],
) -> None:
    """Each branch's two flows differ by its loss, so the slack supplies the sum of all losses."""
    network = grid.network
    idle = network.shunt_power(about.voltage)
    taken = [
        _total([Phasor(square, Expr.of(0)).times(z / abs(z)), _constant(shunt)])
        for square, z, shunt in zip(squares, network.impedance, idle, strict=True)
    ]
    for k, branch in enumerate(grid.branches):
        entering, leaving = program.flow(branch.start, branch), program.flow(branch, branch.end)
        program.equal("ac_loss", branch, entering - leaving, taken[k].re)
        if grid.loops[k]:
            # The bus balances fix the flows of a tree; on the other branches the current does.
            carried = currents[k].times(np.conj(about.voltage[network.end[k]])).re
            program.equal("ac_loop_flow", branch, leaving, carried)
    program.equal("ac_reactive_balance", grid.buses[0], _total(power).im, _total(taken).im)
