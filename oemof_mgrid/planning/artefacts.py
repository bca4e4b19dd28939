"""Refinements against what a linear model may do and no plant would."""

import numpy as np

from .._checks.artefacts import charging, circulating_pipes, one_way_buses, two_way_storage
from .._types import Array, Node
from ..components.adapters import behaviour_of
from ..model.dispatch import Dispatch
from ..model.program import Program
from ..model.refinement import Refinement, Violation
from .steps import in_steps

_TRACE_KW = 1e-6


class Artefacts(Refinement):
    """Holds a store to one direction, and opens a pipe's vents, where they waste energy."""

    def __init__(self) -> None:
        self.direction: dict[Node, Array] = {}
        """+1 in steps in which a store may only charge, -1 where it may only discharge."""
        self.taking_turns: dict[Node, None] = {}
        """The stores with rows that narrow the waste. Those rule out no valid dispatch."""
        self.vented: set[Node] = set()

    def check(self, dispatch: Dispatch) -> list[Violation]:
        found = []
        for node, steps in two_way_storage(dispatch).items():
            text = f"'{node}' charges and discharges at once in {steps.sum()} steps."
            found.append(Violation(text, steps))
            way = np.where(charging(dispatch, node, one_way_buses(dispatch.program)[node]), 1, -1)
            self.taking_turns[node] = None
            self.direction[node] = np.where(steps, way, self.direction.get(node, 0))
        for pipe in circulating_pipes(dispatch):
            found.append(Violation(f"Heat circulates through '{pipe}'."))
            self.vented.add(pipe)
        return found

    def refine(self, program: Program) -> None:
        for node in self.taking_turns:
            behaviour_of(node).take_turns(program)
        for node, way in self.direction.items():
            bus = one_way_buses(program)[node]
            program.at_most("one_way", node, program.flow(bus, node)[way < 0], 0)
            program.at_most("one_way", node, program.flow(node, bus)[way > 0], 0)
        for pipe in self.vented:
            for key in program.reliefs.get(pipe, ()):
                program.variables[key].upper[:] = np.inf

    def cures(self) -> list[str]:
        steps = [way != 0 for way in self.direction.values()]
        return in_steps("storage is held to one direction", steps)

    def forget_cures(self) -> None:
        self.direction = {}


class Netting(Refinement):
    """Sets a trade's purchase and sale in one step off against each other."""

    def tidy(self, dispatch: Dispatch) -> Array | None:
        return netted(dispatch)


def netted(dispatch: Dispatch) -> Array | None:
    """The solution with purchase and sale set off against each other; None if no step has both."""
    x = dispatch.x.copy()
    program = dispatch.program
    for trade in (trade for trade in program.trades if trade.sale in program.arcs):
        both = np.minimum(dispatch.flow(*trade.purchase), dispatch.flow(*trade.sale))
        if not (both > _TRACE_KW).any():
            continue
        for ends in trade.purchase, trade.sale:
            flow = program.variables["flow", ends].columns
            x[flow] -= np.where(both > _TRACE_KW, both, 0)
            for key in program.flow_parts.get(ends, ()):
                part = program.variables[key].columns
                x[part] = np.minimum(x[part], x[flow])
    return None if np.array_equal(x, dispatch.x) else x
