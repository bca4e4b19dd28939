"""The equations of an event: some steps of the graph, less what is lost, in its islands."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._calendar import Calendar
from .._solver.problem import SHARED, Problem
from .._types import Array, Node
from ..components.ac.linearisation import Linearisation, margins_for
from ..components.adapters import behaviour_of, forms_grid
from ..components.formulation import formulate_graph
from ..model.expression import Expr, add
from ..model.graph import Ends
from ..model.problem import problem_of
from ..model.program import Program
from ..model.scope import COPPER_PLATE, Contingency, Scope
from .islands import Island, islands_of
from .scenarios import Scenario
from .system import Sizes, System

SLACK_WEIGHT = 10.0
"""A kWh that keeps an event's equations solvable counts as so many of load not served."""


@dataclass(frozen=True)
class Event:
    """A program in which each day is one window of a scenario, and whose sizes are the design's.

    ``critical`` is what each load asks for, in kW. Each store starts at its variable ``entry``.
    """

    system: System
    scenario: Scenario
    program: Program
    islands: list[Island]
    critical: Mapping[Ends, Array]

    @property
    def first(self) -> Array:
        """The first step of each window."""
        return self.program.calendar.cycle_starts()

    @property
    def unserved(self) -> Expr:
        """kW in each step."""
        loads = (kw - self.program.flow(*ends) for ends, kw in self.critical.items())
        return add([*loads, *self.program.unserved]).broadcast(len(self.program.calendar))

    @property
    def shortfall(self) -> Expr:
        """kWh in each step, with what slack power counts."""
        slack = add(self.program.slacks.values()) * SLACK_WEIGHT
        return (self.unserved + slack) * self.program.calendar.hours

    def fuel(self, source: Node) -> Expr:
        """kWh in each step."""
        drawn = add(self.program.flow(source, bus) for bus in source.outputs)
        return drawn * self.program.calendar.hours

    @property
    def switched(self) -> list[Node]:
        """The plant whose units must be whole."""
        return self.system.switched_with(self.scenario.fuel)

    def problem(self, objective: Any = 0.0, all_whole: bool = False) -> Problem:
        """Without the rows among sizes alone, which the design's own problem holds."""
        problem = problem_of(self.program, Expr.of(objective).sum())
        whole = np.zeros(len(problem.cost), bool)
        switched = self.system.switched if all_whole else self.switched
        for (_, owner), variable in self.program.variables.items():
            whole[variable.columns] = owner in switched
        dated = abs(problem.matrix) @ (problem.day != SHARED).astype(float) > 0
        return replace(
            problem,
            integer=problem.switches & whole,
            matrix=problem.matrix[dated],
            row_lower=problem.row_lower[dated],
            row_upper=problem.row_upper[dated],
        )


def state_event(
    system: System,
    scenario: Scenario,
    windows: Array,
    voltage: Mapping[Node, Array],
    *,
    sizes: Sizes | None = None,
    scale: Any = 1.0,
    margin: float = 0.0,
    open_ended: bool = False,
) -> Event:
    """State a scenario in the steps of ``windows``, one window a row.

    Parameters
    ----------
    voltage
        By bus and step: what to linearise about, where it is not NaN.
    sizes
        Without them, all that is on offer is there, at a size that is a variable.
    scale
        A factor on the critical load in each step.
    margin
        Moves the network's limits in by this fraction.
    open_ended
        Lets a window begin in any step. Its fuel is then not limited.
    """
    steps = windows.ravel()
    absent = _absent(system, scenario, sizes)
    islands = list(islands_of(system, scenario, absent, built=sizes is not None))
    networks = [island.grid for island in islands if island.grid is not None]
    flow = COPPER_PLATE if system.flow == COPPER_PLATE else None
    asked = (pair for pair in scenario.critical.items() if pair[0][1] not in absent)
    critical = {ends: kw[steps].clip(0) * scale for ends, kw in asked}
    thermal = (kw for (bus, _), kw in scenario.critical.items() if bus not in system.electric)
    held = {} if sizes is None else dict(sizes.values)
    if held and (fleet := system.modules.get(scenario.lost)):
        held[fleet.key] = max(held[fleet.key] - system.module_kw[scenario.lost], 0)
    linearisations = {}
    for grid in (grid for grid in networks if grid.flow == "exact" and grid.branches):
        known = np.array([voltage.get(bus, np.full(len(steps), np.nan)) for bus in grid.buses])
        flat = grid.network.flat_start(len(steps)).voltage
        about = grid.network.state_of(np.where(np.isnan(known).any(axis=0), flat, known))
        linearisations[grid.buses[0]] = Linearisation(about, margins_for(grid, margin))
    electric_only = not any(kw.any() for kw in thermal)
    is_whole = windows.shape[1] == scenario.length and not open_ended
    contingency = Contingency(
        critical, networks, electric_only, open_ended, system.stores, system.aged, is_whole
    )
    calendar = _calendar(system.calendar, windows, scenario.shares_of(windows.shape[1]))
    scope = Scope(calendar, steps, held, absent, flow=flow)
    program = Program(
        system.graph, replace(scope, linearisations=linearisations, contingency=contingency)
    )
    formulate_graph(program)
    event = Event(system, scenario, program, islands, critical)
    for island in islands:
        if not island.backed:
            _form_grid(event, island)
    for source, stock in scenario.fuel.items() if is_whole else ():
        burnt = event.fuel(source).sum_by(program.calendar.day, len(windows))
        for kwh in stock.limits(program):
            program.at_most("fuel_on_hand", source, burnt, kwh)
    return event


def _absent(system: System, scenario: Scenario, sizes: Sizes | None) -> frozenset[Node]:
    lost = scenario.lost
    gone = set(system.idle | (sizes.absent if sizes else set()))
    if scenario.outage:
        gone.update(system.grids)
    if lost is not None and lost not in system.modules and system.circuits(lost) == 1:
        gone.update(system.corridors.get(lost, [lost]))
    return frozenset(gone)


def _calendar(whole: Calendar, windows: Array, shares: Array) -> Calendar:
    steps = windows.ravel()
    return replace(
        whole,
        timeindex=whole.timeindex[np.r_[steps, steps[-1] + 1]],
        hours=(whole.hours[windows] * shares).ravel(),
        weight=np.ones(len(steps)),
        day=np.repeat(np.arange(len(windows)), windows.shape[1]),
        series=whole.series.iloc[steps],
        design_days=True,
        **{name: getattr(whole, name)[steps] for name in ("month", "hour", "day_type")},
    )


def _form_grid(event: Event, island: Island) -> None:
    """Plant that follows a voltage runs only beside enough plant that can hold one."""
    program = event.program
    units = set(event.system.units)
    feeding = [(n, bus) for bus in island.buses for n in program.inputs(bus) if n in units]
    firm = [
        behaviour_of(node).firm_power(program, bus) for node, bus in feeding if forms_grid(node)
    ]
    following = [program.flow(node, bus) for node, bus in feeding if not forms_grid(node)]
    if following and not any(kw is None for kw in firm):
        needed = add(following) * event.scenario.forming_share
        program.at_most("grid_forming", island.buses[0], needed, add(firm))
