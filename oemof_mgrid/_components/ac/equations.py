"""Kirchhoff's and Ohm's laws, linearised about a known state.

Each bus injects the current ``conj(s / V_k)``, with ``V_k`` its voltage in that state. The
equations are sparse, and the same for radial and meshed networks. ``serving`` says for each
branch whether it is in service: 1, or an expression in what is built.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..._algebra.expression import Expr, add
from ..._algebra.program import Program
from ..._errors import MgridWarning
from ..._powerflow.network import State
from ..._types import Node
from ..sizing import tan_phi
from . import choices, limits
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


def _if_serving(serving: Any, value: complex | np.ndarray) -> Phasor:
    return Phasor(Expr.of(serving) * np.real(value), Expr.of(serving) * np.imag(value))


def linearised_about(program: Program, grid: Topology) -> State:
    """The state about which the network's equations in ``program`` are written."""
    known = program.memory.get(("state", grid.buses[0]))
    if known and grid.has_candidates:
        return State(_levelled(known.voltage), _levelled(known.current))
    return known or grid.offered.flat_start(len(program.calendar))


def _levelled(phasor: np.ndarray) -> np.ndarray:
    """Without angles too small to matter. Beside big-M rows, they mislead HiGHS's MIP search."""
    return np.where(np.abs(phasor.imag) < 1e-4 * np.abs(phasor), phasor.real + 0j, phasor)


def formulate_network(program: Program, grid: Topology) -> None:
    """Write all equations of one connected network."""
    slack, about = grid.buses[0], linearised_about(program, grid)
    if not program.memory and not grid.has_candidates:
        _warn_before_solving(grid)
    serving = choices.decide(program, grid)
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
    choices.switch_off(program, grid, serving, currents)
    _current_law(program, grid, about, power, currents, axis, aligned, serving)
    voltages = _voltage_law(program, grid, currents, axis, aligned, serving)
    limits.voltage(program, grid, about, voltages)
    limits.ampacity(program, grid, about, currents, axis, aligned, serving)
    squares = limits.squares(program, grid, currents, aligned, serving)
    _losses(program, grid, about, power, squares, serving)
    _loop_flows(program, grid, about, [i.times(axis) for i in currents], serving)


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
    serving: list[Any],
) -> None:
    by_bus = grid.network.incidence.T.tocsr()
    for n, bus in enumerate(grid.buses[1:], 1):
        row = by_bus[[n]]
        leaving = _total([currents[k].times(a) for k, a in zip(row.indices, row.data, strict=True)])
        voltage = about.voltage[n]
        charging = [
            _if_serving(serving[k], -a * a * grid.network.shunt[k] / 2 * voltage / axis)
            for k, a in zip(row.indices, row.data, strict=True)
            if grid.network.shunt[k]
        ]
        drawn = Phasor(power[n].re, -power[n].im).times(1 / np.conj(voltage) / axis)
        injected = _total([drawn, *charging])
        program.equal("ac_current_law", bus, leaving.re, injected.re)
        if not aligned:
            program.equal("ac_current_law", bus, leaving.im, injected.im)


def _voltage_law(
    program: Program,
    grid: Topology,
    currents: list[Phasor],
    axis: complex,
    aligned: bool,
    serving: list[Any],
) -> list[Phasor]:
    """Ohm's law on each branch. Returns the buses' voltages, per unit.

    The variables are deviations from the slack's voltage in units of a typical impedance, which
    keeps the rows well scaled whatever the voltage level.

    Of a corridor's branches only one carries current, so one row holds the sum of their drops.
    An upgrade thus needs no big-M, unless it changes a transformer's ratio.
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
    for corridor in grid.corridors:
        for ratio in dict.fromkeys(network.ratio[corridor]):
            alike = [k for k in corridor if network.ratio[k] == ratio]
            k, branch = alike[0], grid.branches[alike[0]]
            mismatch = _total(
                [
                    shifts[network.start[k]].times(1 / ratio),
                    shifts[network.end[k]].times(-1),
                    _constant(network.slack_voltage * (1 / ratio - 1) / unit),
                    *(currents[m].times(-network.impedance[m] / typical) for m in alike),
                ]
            )[: 1 if plain else 2]
            if alike == corridor and grid.is_certain(corridor):
                for part in mismatch:
                    program.equal("ac_voltage_law", branch, part, 0)
                continue
            absent = 1 - add(serving[m] for m in alike)
            free = absent * (choices.most_voltage_across(grid, k) / abs(unit))
            for part in mismatch:
                program.at_most("ac_voltage_law_if_built", branch, part, free)
                program.at_most("ac_voltage_law_if_built", branch, -part, free)
    return [_total([shift.times(unit), _constant(network.slack_voltage)]) for shift in shifts]


def _losses(
    program: Program,
    grid: Topology,
    about: State,
    power: list[Phasor],
    squares: list[Expr],
    serving: list[Any],
) -> None:
    """Each branch's two flows differ by its loss, so the slack supplies the sum of all losses."""
    network = grid.network
    idle = network.shunt_power(about.voltage)
    taken = [
        _total([Phasor(square, Expr.of(0)).times(z / abs(z)), _if_serving(on, shunt)])
        for square, z, shunt, on in zip(squares, network.impedance, idle, serving, strict=True)
    ]
    for k, branch in enumerate(grid.branches):
        entering, leaving = program.flow(branch.start, branch), program.flow(branch, branch.end)
        program.equal("ac_loss", branch, entering - leaving, taken[k].re)
    program.equal("ac_reactive_balance", grid.buses[0], _total(power).im, _total(taken).im)


def _loop_flows(
    program: Program, grid: Topology, about: State, currents: list[Phasor], serving: list[Any]
) -> None:
    """The bus balances fix the flows of a tree; on the other branches the current does."""
    in_tree = choices.connect(program, grid, serving) if grid.has_candidates else {}
    for corridor in grid.corridors:
        for k in (k for k in corridor if grid.loops[k]):
            branch = grid.branches[k]
            carried = currents[k].times(np.conj(about.voltage[grid.network.end[k]])).re
            apart = program.flow(branch, branch.end) - carried
            if corridor[0] in in_tree:
                free = in_tree[corridor[0]] * choices.most_current(grid)[k]
                program.at_most("ac_loop_flow_if_loop", branch, apart, free)
                program.at_most("ac_loop_flow_if_loop", branch, -apart, free)
            else:
                program.equal("ac_loop_flow", branch, apart, 0)
