"""Which buses the candidate lines must reach, and the tree of built lines that reaches them.

The branches that are sure to be there leave a network in pieces. A piece with a load must be
joined to the slack's. Any other is ``live`` only if that pays, and nothing runs in it otherwise.
"""

from typing import Any

import numpy as np

from ..._errors import InfeasibleError
from ..._types import Array
from ...model.expression import Expr, add
from ...model.program import Program
from ...model.records import Role
from .settings import is_branch
from .topology import Topology, pieces

_BIG_M = 100  # times all loads and ratings together: more than a piece's own plant could supply


def energise(program: Program, grid: Topology) -> list[Any]:
    """For each bus, whether it is joined to the slack: the number 1, or an expression."""
    live: list[Any] = [1.0] * len(grid.buses)
    if not grid.choices:
        return live
    piece = _pieces(grid)
    reached = pieces(grid.network, [corridor[0] for corridor in _possible(grid)])
    reachable = reached == reached[0]
    loads = (*program.graph.loads, *program.graph.demands)
    loaded = {load.bus for load in loads if load.kw.any()}
    needed = np.array([bus in loaded for bus in grid.buses])
    if cut_off := [f"'{grid.buses[n]}'" for n in np.flatnonzero(needed & ~reachable)]:
        raise InfeasibleError(f"No line that is built leads to {', '.join(cut_off)}. Build one.")
    for number in sorted(set(piece) - {piece[0], *piece[needed]}):
        members = np.flatnonzero(piece == number)
        first = grid.buses[members[0]]
        joined = Expr.of(0)
        if reachable[members[0]]:
            joined = program.declare(("_live", first), Role.SIZE, 0, 1, True)
        supplies = []
        for n in members:
            live[n] = joined
            bus = grid.buses[n]
            plant = (node for node in program.inputs(bus) if not is_branch(node))
            supplies += [program.flow(node, bus) for node in plant]
        if supplies:
            most = joined * _most_supply(program, grid)
            program.at_most("ac_supply_if_live", first, add(supplies), most)
    return live


def connect(
    program: Program, grid: Topology, serving: list[Any], live: list[Any]
) -> dict[int, Expr]:
    """Require a path from every live bus to the slack.

    The live pieces must be joined by a tree of built branches: the slack's piece sends one token
    along it to each of the others. Returns the binary that says whether a corridor is in that
    tree, by the corridor's first branch.
    """
    network = grid.network
    piece = _pieces(grid)
    others = piece.max()
    in_tree: dict[int, Expr] = {}
    arriving: list[list[Expr]] = [[] for _ in range(others + 1)]
    for corridor in _possible(grid):
        k = corridor[0]
        branch = grid.branches[corridor[0]]
        if (a := piece[network.start[k]]) != (b := piece[network.end[k]]):
            in_tree[k] = program.declare(("_in_tree", branch), Role.SIZE, 0, 1, True)
            tokens = program.declare(("_tree_tokens", branch), Role.SIZE, -others, others, False)
            program.at_most("ac_tree", branch, in_tree[k], add(serving[m] for m in corridor))
            for sign, end in (-1, a), (1, b):
                program.at_most("ac_tree", branch, tokens * sign, in_tree[k] * others)
                arriving[end].append(tokens * sign)
    if in_tree:
        wanted = {number: live[n] for n, number in enumerate(piece) if number != piece[0]}
        program.equal("ac_connected", grid.buses[0], add(in_tree.values()), add(wanted.values()))
        for number in (number for number in wanted if arriving[number]):
            program.equal("ac_connected", grid.buses[0], add(arriving[number]), wanted[number])
    return in_tree


def _pieces(grid: Topology) -> Array:
    """For each bus, the number of its piece."""
    return pieces(grid.network, [c[0] for c in grid.corridors if grid.is_certain(c)])


def _possible(grid: Topology) -> list[list[int]]:
    """The corridors in which a branch is, or may yet be, in service."""
    ruled_out = [grid.choices.get(branch) is False for branch in grid.branches]
    return [c for c in grid.corridors if not all(ruled_out[k] for k in c)]


def _most_supply(program: Program, grid: Topology) -> float:
    """A big-M for the kW that the plant of one piece could supply."""
    loads = (*program.graph.loads, *program.graph.demands)
    ratings = grid.network.rating.max(axis=1)
    peak = sum(float(load.kw.max()) for load in loads)
    return _BIG_M * (peak + float(ratings[np.isfinite(ratings)].sum()))
