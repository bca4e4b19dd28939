"""What an event leaves unserved, as a convex function of the sizes, from LPs that stay warm."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._solver.block import Block
from .._solver.presolve import presolve
from .._solver.problem import SHARED, from_program
from .._solver.split import parts_of
from .._solver.top_up import with_top_ups
from .._types import Array, Node
from .event import state_event
from .graph import Damaged
from .ride import own_rows
from .scenarios import Scenario
from .system import System


@dataclass
class Shortfall:
    """``kwh`` not served, and their slopes in the sizes and in each store's level in each step."""

    kwh: float
    by_size: Array
    by_level: Array


class Probe:
    """Some steps of a scenario with all that is on offer. ``keys`` name the sizes that it takes.

    ``columns`` are the block's for ``held`` and ``refill``, by store and step, and for ``short``.
    """

    def __init__(
        self, block: Block, keys: list[Any], stores: list[Node], columns: list[Array]
    ) -> None:
        self.block, self.keys, self.stores = block, keys, stores
        self._held, self._refill, self._short = columns
        block.upper = block.upper.copy()  # its part's are changed in place
        part = block.part
        used = np.r_[part.floors.slope.indices, part.ceilings.slope.indices]
        self.uses = np.bincount(used, minlength=len(keys)) > 0

    @property
    def worst_step(self) -> int:
        """Where most was missing in the last solve."""
        return int(self.block.lp.x[self._short].argmax())

    def shortfall(self, sizes: Array, levels: Any = np.inf, chained: Any = False) -> Shortfall:
        """A store enters each step with at most its ``levels``; a step that is ``chained`` also
        with at most what the step before it left."""
        upper = self.block.part.problem.upper
        upper[self._held], upper[self._refill] = levels, np.where(chained, 0, np.inf)
        cut = self.block.evaluate(sizes)
        by_level = np.zeros(self._held.shape)
        if cut.feasible and np.isfinite(levels).any():
            duals = np.array(self.block.lp.solution.col_dual)[self._held] * self.block.unit
            by_level = np.where(np.isfinite(levels), duals.clip(max=0), 0)
        return Shortfall(float(cut.constant + cut.slope @ sizes), cut.slope, by_level)


def probes(
    system: System,
    scenario: Scenario,
    strips: Array,
    voltage: Mapping[Node, Array],
) -> list[Probe]:
    """One for each row of steps."""
    event = state_event(Damaged(system, scenario, strips), voltage, loose=True)
    program, stores = event.program, event.stores
    short = program.variable("short", None)  # or presolve would move constants out of the blocks
    program.at_most("short", None, event.shortfall, short)
    program.cost(short)
    problem = own_rows(from_program(program))
    shared = problem.day == SHARED
    reduction = presolve(
        replace(
            problem,
            tie_break=np.zeros(program.size),
            lower=np.where(shared, 0, problem.lower),  # a lost unit may be one that must be built
            integer=np.zeros(program.size, bool),
        )
    )
    parts = parts_of(*with_top_ups(reduction.problem), len(reduction.kept))
    names = {int(v.columns[0]): key for key, v in program.variables.items() if not v.timed}
    keys = [names[column] for column in reduction.kept[parts.shared].tolist()]
    place = np.full(program.size, -1)
    for part in parts.parts:
        place[reduction.kept[part.columns]] = np.arange(len(part.columns))
    held, refill = (
        np.array([place[program.variables[name, s].columns] for s in stores], int).reshape(
            len(stores), *strips.shape
        )
        for name in ("held", "refill")
    )
    shorts = place[program.variables["short", None].columns].reshape(strips.shape)
    return [
        Probe(Block(part), keys, stores, [held[:, n], refill[:, n], shorts[n]])
        for n, part in enumerate(parts.parts)
    ]
