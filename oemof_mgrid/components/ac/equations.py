"""Kirchhoff's and Ohm's laws, linearised about a known state.

Each bus injects the current ``conj(s / V_k)``, with ``V_k`` its voltage in that state. The
equations are sparse, and the same for radial and meshed networks. ``serving`` says for each
branch whether it is in service: 1, or an expression in what is built.

These differ from Mashayekh et al. (2017) on purpose. Their one linearisation at no load gives
designs that break limits in the real flow, and their equal chords overstate the losses of a lightly
loaded line. Taps and cable capacitance move voltages as much as the load does. With their one power
factor, an island's slack would supply reactive power for free.
"""

from typing import Any

import numpy as np

from ..._powerflow.network import State
from ..._types import Node
from ...model.expression import Expr, add
from ...model.program import Program
from ..arguments import tan_phi
from . import choices, connection, limits
from .linearisation import linearised_about
from .phasor import Phasor, total
from .reactive import reactive_injection
from .topology import Topology, branches_at, loops_of


def formulate_copper_plate(program: Program, grid: Topology) -> None:
    """Join the buses by a tree of branches that have neither limits nor losses."""
    spare = loops_of(grid, ([k] for k in range(len(grid.branches))))
    for branch, is_spare in zip(grid.branches, spare, strict=True):
        entering = program.flow(branch.start, branch)
        program.equal("ac_loss", branch, entering, program.flow(branch, branch.end))
        if is_spare:
            program.equal("ac_loop_flow", branch, entering, 0)


def formulate_network(program: Program, grid: Topology) -> None:
    """Write all equations of one connected network."""
    program.networks.append(grid)
    about = linearised_about(program, grid)
    live = connection.energise(program, grid)
    serving = choices.decide(program, grid, live)
    power = [_injection(program, grid, bus) for bus in grid.buses]
    # Currents are split along and across `axis`, which is where most of them point.
    factor = 1 if grid.flow == "paper" else grid.power_factor(grid.buses[-1]) or 1
    axis = np.exp(-1j * np.arctan(tan_phi(factor)))
    aligned = grid.flow == "linear" and _all_currents_are_aligned(grid)
    currents = [
        Phasor(
            program.variable("_current_along", branch, -np.inf, unit=""),
            Expr.of(0)
            if aligned
            else program.variable("_current_across", branch, -np.inf, unit=""),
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
    in_tree = connection.connect(program, grid, serving, live) if grid.choices else {}
    _loop_flows(program, grid, about, [i.times(axis) for i in currents], in_tree)


def _all_currents_are_aligned(grid: Topology) -> bool:
    """Whether a current is one number: with one power factor, no shunts, no loop of mixed X/R."""
    network = grid.network
    factors = set(map(grid.power_factor, grid.buses[1:]))
    if len(factors) != 1 or None in factors or network.shunt.any():
        return False
    alike = np.ptp(np.angle(network.impedance)) < 1e-12 and (network.ratio == 1).all()
    return bool(alike or not any(grid.loops))


def _injection(program: Program, grid: Topology, bus: Node) -> Phasor:
    """Declare the active and reactive power that a bus sends into its branches."""
    active = program.variable("active_power", bus, -np.inf)
    reactive = program.variable("reactive_power", bus, -np.inf)
    sent = add(
        program.flow(bus, branch) if branch.start is bus else -program.flow(branch, bus)
        for branch in branches_at(bus, program.scope.absent)
    )
    program.equal("ac_active", bus, active, sent)
    if bus is not grid.buses[0] or grid.island:
        injected = reactive_injection(program, grid, bus, active)
        if bus is grid.buses[0] and grid.cut_off and grid.network.shunt.any():
            injected += _idle_supply(program, bus)
        program.equal("ac_reactive", bus, reactive, injected)
    return Phasor(active, reactive)


def _idle_supply(program: Program, slack: Node) -> Expr:
    """Power from nowhere for the idle losses of an island without a source. Returns its kvar."""
    active = program.variable("idle_p", slack)
    up = program.variable("idle_up", slack)
    down = program.variable("idle_down", slack)
    program.supply(slack, active)
    program.slacks["idle", slack] = active + up + down
    return down - up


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
    """Kirchhoff's current law at each bus but the slack."""
    by_bus = grid.network.incidence.T.tocsr()
    for n, bus in enumerate(grid.buses[1:], 1):
        row = by_bus[[n]]
        leaving = total([currents[k].times(a) for k, a in zip(row.indices, row.data, strict=True)])
        voltage = about.voltage[n]
        charging = [
            Phasor.of(-a * a * grid.network.shunt[k] / 2 * voltage / axis, serving[k])
            for k, a in zip(row.indices, row.data, strict=True)
            if grid.network.shunt[k]
        ]
        drawn = Phasor(power[n].re, -power[n].im).times(1 / np.conj(voltage) / axis)
        injected = total([drawn, *charging])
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
    shifts = [Phasor.of(0j)] + [
        Phasor(
            program.variable("_voltage_shift_along", bus, -np.inf, unit=""),
            Expr.of(0)
            if plain
            else program.variable("_voltage_shift_across", bus, -np.inf, unit=""),
        )
        for bus in grid.buses[1:]
    ]
    for corridor in grid.corridors:
        for ratio in dict.fromkeys(network.ratio[corridor]):
            alike = [k for k in corridor if network.ratio[k] == ratio]
            k = alike[0]
            branch = grid.branches[alike[0]]
            mismatch = total(
                [
                    shifts[network.start[k]].times(1 / ratio),
                    shifts[network.end[k]].times(-1),
                    Phasor.of(network.slack_voltage * (1 / ratio - 1) / unit),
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
    return [total([shift.times(unit), Phasor.of(network.slack_voltage)]) for shift in shifts]


def _losses(
    program: Program,
    grid: Topology,
    about: State,
    power: list[Phasor],
    squares: list[Expr],
    serving: list[Any],
) -> None:
    """Let each branch's two flows differ by its loss, so that the slack supplies all losses."""
    network = grid.network
    idle = network.shunt_power(about.voltage)
    taken = [
        total([Phasor(square, Expr.of(0)).times(z / abs(z)), Phasor.of(shunt, on)])
        for square, z, shunt, on in zip(squares, network.impedance, idle, serving, strict=True)
    ]
    for k, branch in enumerate(grid.branches):
        entering = program.flow(branch.start, branch)
        leaving = program.flow(branch, branch.end)
        program.equal("ac_loss", branch, entering - leaving, taken[k].re)
    program.equal("ac_reactive_balance", grid.buses[0], total(power).im, total(taken).im)


def _loop_flows(
    program: Program, grid: Topology, about: State, currents: list[Phasor], in_tree: dict[int, Expr]
) -> None:
    """Tie the flow of each branch in a loop to its current. Bus balances fix those of a tree."""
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
