"""The state about which a network's equations are linear."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._powerflow.network import State
from ..._types import Array
from ...model.program import Program
from .topology import Topology

_FOLLOW_THE_STATE = ("ac_current_law", "ac_loop_flow", "ac_loop_flow_if_loop")


class Margins(NamedTuple):
    """How far inside each limit to stay in each step: per unit, and a fraction of the rating."""

    low: Array
    high: Array
    current: Array


@dataclass(frozen=True)
class Linearisation:
    """What earlier solutions have shown of one network. By default it is linear about no load.

    ``losses`` pins each branch's ``|z| |I|^2`` in the steps in which it is not NaN.
    """

    state: State | None = None
    margins: Margins | None = None
    losses: Array | None = None


def linearisation_of(program: Program, grid: Topology) -> Linearisation:
    return program.scope.linearisations.get(grid.buses[0], Linearisation())


def linearised_about(program: Program, grid: Topology) -> State:
    """The state about which the network's equations in ``program`` are written."""
    known = linearisation_of(program, grid).state
    if known and grid.choices:
        return State(_levelled(known.voltage), _levelled(known.current))
    return known or grid.offered.flat_start(len(program.calendar))


def linearised_rows(program: Program) -> Array:
    """A mask of the program's rows whose coefficients follow that state."""
    follows = [rows.name in _FOLLOW_THE_STATE for rows in program.rows]
    return np.repeat(follows, [len(rows.expr) for rows in program.rows])


def margins_of(program: Program, grid: Topology) -> Margins:
    return linearisation_of(program, grid).margins or margins_for(grid, 0)


def margins_for(grid: Topology, share: float) -> Margins:
    """Ratings lower by a share, and voltage bands narrower by a tenth of that."""
    buses: Any = np.full((len(grid.buses), 1), share / 10)
    return Margins(buses, buses, np.full((len(grid.branches), 1), float(share)))


def _levelled(phasor: Array) -> Array:
    """Without angles too small to matter. Beside big-M rows, they mislead HiGHS's MIP search."""
    return np.where(np.abs(phasor.imag) < 1e-4 * np.abs(phasor), phasor.real + 0j, phasor)
