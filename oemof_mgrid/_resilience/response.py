"""How a site runs in one step of an outage, given what works and what is empty or full."""

from dataclasses import dataclass, replace

import numpy as np

from .._errors import NoSolutionError
from .._solver.control import Control
from .._types import Array, Node
from ..model.expression import Expr, add
from ..model.program import Program
from ..model.scope import COPPER_PLATE
from .dispatch import CHARGE, DISCHARGE, SHORT, STEPS_WITHOUT_NETWORK, chunks, solve_event
from .event import Event, state_event
from .fuel import Stock
from .screen import Screen
from .solving import TOLERANCE
from .system import Sizes, System

EMPTY = 0
BETWEEN = 1
FULL = 2

# What a kWh counts beside those of any event. Limited fuel charges batteries, but no other store.
_EVEN = 50.0
_FUEL = 1.0
_CHARGE_OTHER = 0.1
_SMALL_MISSES = 2


@dataclass
class _Known:
    """By step: the kWh not served, then the kWh that each stock gains. NaN until it is solved."""

    kwh: Array
    misses: int = 0


class Responses:
    """Solves each state of a design in the steps in which it is met, and remembers it.

    A state is a row of whole numbers: how many units work of each of the ``plant`` that may fail,
    then whether each stock is EMPTY, BETWEEN or FULL. The stocks are the ``stores``, then the
    ``fuels`` that are limited.

    A network counts with its losses and its failed steps as they are while all units work.

    Attributes
    ----------
    units
        How many of each plant are built. What is not bought in units is one.
    low, high, kept
        Each stock's least and most kWh, and the share of its content that outlasts a step.
    """

    def __init__(self, screen: Screen, plant: list[Node], control: Control) -> None:
        self.system = screen.system
        self.sizes = screen.sizes
        self.control = control
        system = screen.system
        sizes = screen.sizes
        scenario = screen.scenario
        self.plant = plant
        self.fuels = list(scenario.fuel)
        self.units = np.array([count_of(system, sizes, node) for node in plant], int)
        self.stores = [s for s in screen.stores if _reaches_a_load(s, scenario.critical)]
        bands = [screen.band(store) for store in self.stores]
        bands += [(0.0, stock.at(sizes.values), 1.0) for stock in scenario.fuel.values()]
        self.low, self.high, self.kept = np.reshape(bands, (-1, 3)).T
        self._idle = sizes.absent | (set(screen.stores) - set(self.stores))
        self._known: dict[bytes, _Known] = {}
        self._dark = np.zeros(len(system.calendar), bool)
        critical = dict(scenario.critical)
        if system.corridors:
            for steps in chunks(screen.covered, 1):
                self.go_on()
                screen.single(steps)
            self._dark = screen.steady.unserved > TOLERANCE
            electric = {e: kw for e, kw in critical.items() if e[0] in system.electric}
            total = sum(electric.values(), np.zeros(len(self._dark)))
            more = screen.steady["losses", None][:, 0] / np.where(total > 0, total, np.inf)
            critical |= {ends: kw * (1 + more) for ends, kw in electric.items()}
        self._unwired = replace(system, flow=COPPER_PLATE)
        plenty = dict.fromkeys(self.fuels, Stock())  # the state says when one has run out
        self._scenario = replace(scenario, critical=critical, fuel=plenty)

    def at(self, state: Array, steps: Array, ahead: int) -> Array:
        """For each step: the kWh not served, then those that each stock gains.

        A state that is new is likely to last, so it is solved so many steps ``ahead``.
        """
        state = self._without_dry_units(state)
        if (known := self._known.get(state.tobytes())) is None:
            empty = np.full((len(self._dark), 1 + len(self.low)), np.nan)
            known = self._known[state.tobytes()] = _Known(empty)
        if len(missing := np.unique(steps[np.isnan(known.kwh[steps, 0])])):
            wanted = np.isnan(known.kwh[:, 0])
            known.misses = known.misses + 1
            if known.misses <= _SMALL_MISSES and len(missing) * ahead < len(wanted):
                wanted &= np.isin(np.arange(len(wanted)), self.system.windows(missing, ahead))
            self._borrow(state, known.kwh)
            todo = np.flatnonzero(wanted & np.isnan(known.kwh[:, 0]))
            for part in chunks(todo, 1, STEPS_WITHOUT_NETWORK):
                self.go_on()
                known.kwh[part] = self._solved(state, part)
        return known.kwh[steps]

    def _without_dry_units(self, state: Array) -> Array:
        """Plant whose fuel has run out is as good as failed, and holds up no island."""
        status = state[len(state) - len(self.fuels) :]
        dry = {fuel for fuel, own in zip(self.fuels, status, strict=True) if own == EMPTY}
        state = state.copy()
        for n, node in enumerate(self.plant):
            state[n] *= not _is_dry(node, dry)
        return state

    def go_on(self) -> None:
        """Raise NoSolutionError once the run must end."""
        if self.control.stopped or self.control.interrupted:
            raise NoSolutionError("The run was stopped.")

    def _borrow(self, state: Array, kwh: Array) -> None:
        """Take over the steps in which it makes no difference that a store is empty or full."""
        stores = slice(len(self.plant), len(self.plant) + len(self.stores))
        free = state.copy()
        free[stores] = BETWEEN
        if (known := self._known.get(free.tobytes())) is not None:
            gain = known.kwh[:, 1 : 1 + len(self.stores)]
            barred = (gain < 0) & (state[stores] == EMPTY)
            # Else nothing depends on what a full store does not take.
            if len(self.low) > 1 or self.system.forces_surplus:
                barred |= (gain > 0) & (state[stores] == FULL)
            same = np.isnan(kwh[:, 0]) & ~barred.any(axis=1)
            kwh[same] = known.kwh[same]

    def _solved(self, state: Array, steps: Array) -> Array:
        status = dict(zip([*self.stores, *self.fuels], state[len(self.plant) :], strict=True))
        absent = {*self._idle, *(fuel for fuel in self.fuels if status[fuel] == EMPTY)}
        absent |= {unit for unit in self.system.units if _is_dry(unit, absent & {*self.fuels})}
        values = dict(self.sizes.values)
        for node, count in zip(self.plant, state.tolist(), strict=False):
            if not count:
                absent.add(node)
            elif asset := self.system.fleets.get(node):
                values[asset.key] = count * asset.step
        sizes = Sizes(values, frozenset(absent))
        event = state_event(self._unwired, self._scenario, steps[:, None], {}, sizes=sizes)
        program = event.program
        hours = self.system.step_hours
        gains = {node: Expr.of(store.gain) for node, store in program.stores.items()}
        for node, gain in gains.items():
            if status[node] == EMPTY:
                program.at_most("empty", node, 0, gain + program.slacks.get(("leak", node), 0))
            elif status[node] == FULL:
                program.at_most("full", node, gain, 0)
        kwh = np.zeros((len(steps), 1 + len(status)))
        if (x := solve_event(event, self._preference(event))) is None:
            kwh[:, 0] = np.inf
            return kwh
        kwh[:, 0] = np.where(self._dark[steps], np.inf, event.unserved.at(x) * hours)
        for n, node in enumerate(status, 1):
            if node in gains:
                kwh[:, n] = gains[node].at(x) * hours
            elif node in self.fuels:
                kwh[:, n] = -event.fuel(node).at(x)
        return np.where(np.abs(kwh) < 1e-7, 0, kwh)

    def _preference(self, event: Event) -> Expr:
        """Serve, spare the stores, charge the batteries, spare fuel, charge other stores."""
        program = event.program
        hours = self.system.step_hours
        costs = [event.shortfall * SHORT, *(event.fuel(fuel) * _FUEL for fuel in self.fuels)]
        batteries = [s for s in program.stores if self.system.electric.intersection(s.outputs)]
        for store in program.stores:
            reward = CHARGE if store in batteries else _CHARGE_OTHER
            costs.append(_given(program, store) * (hours * DISCHARGE))
            costs += [program.flow(bus, store) * (hours * -reward) for bus in store.inputs]
        if len(batteries) > 1:  # they share in proportion to their sizes, as far as they can
            sizes = np.array([self.sizes.values["capacity", store] for store in batteries])
            fastest = program.variable("fastest", None)
            for store, share in zip(batteries, sizes / max(sizes.sum(), 1e-9), strict=True):
                program.at_most("even", store, _given(program, store), fastest * share)
            costs.append(fastest * (hours * _EVEN))
        return add(costs)


def count_of(system: System, sizes: Sizes, node: Node) -> int:
    """The units of a plant that can fail one by one."""
    if node in sizes.absent:
        return 0
    asset = system.fleets.get(node)
    return round(sizes.values[asset.key] / asset.step) if asset else 1


def _is_dry(node: Node, dry: set[Node]) -> bool:
    """Whether it draws on a bus that only these sources feed."""
    return any(bus.inputs and dry.issuperset(bus.inputs) for bus in node.inputs)


def _given(program: Program, store: Node) -> Expr:
    return add(program.flow(store, bus) for bus in store.outputs)


def _reaches_a_load(store: Node, critical: dict[tuple[Node, Node], Array]) -> bool:
    """Whether any flows lead from a store to a critical load. A branch's flows go both ways."""
    reached = [store]
    for node in reached:
        back = (other for other in node.inputs if other.outputs[node].bidirectional)
        reached += [
            other for other in dict.fromkeys([*node.outputs, *back]) if other not in reached
        ]
    return any(bus in reached and kw.any() for (bus, _), kw in critical.items())
