"""The refinement that lets like plant share its wear, until that proves too cheap."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from .._types import Array
from ..model.asset import Asset
from ..model.dispatch import Dispatch
from ..model.expression import add
from ..model.program import Program
from ..model.refinement import Refinement, Violation

_SLIGHT = 2e-5  # of the cost, by which a pool may understate wear


class PooledWear(Refinement):
    """Sums the yearly use of like plant over all nodes, as if they could swap their machines.

    The search must find a price for every sum over the year, and one for each node would slow it
    many times over. Most nodes build nothing, or use their plant alike. A pool can only cost less,
    so the bound holds, and one that does is split.
    """

    def __init__(self) -> None:
        self.pools: list[list[Asset]] | None = None

    def refine(self, program: Program) -> None:
        if self.pools is None:
            self.pools = _like_plant(program)
        pooled = {("use_sum", asset.node) for asset in chain(*self.pools)}
        program.rows = [rows for rows in program.rows if (rows.name, rows.node) not in pooled]
        for pool in self.pools:
            used = add(program.uses[asset.key] for asset in pool)
            paid_for = add(program.get("use", asset.node) for asset in pool)
            program.at_most("use_sum", pool[0].node, used, paid_for)

    def check(self, dispatch: Dispatch) -> list[Violation]:
        if not self.pools:
            return []
        before = len(self.pools)
        own = self.settled(dispatch)
        self.pools = [part for pool in self.pools for part in _parts(pool, dispatch, own)]
        if len(self.pools) == before:
            return []
        return [Violation("Like plant wears unevenly at different nodes.")]

    def settled(self, dispatch: Dispatch) -> Dispatch:
        """A solution in which each member of a pool has its own use, and pays for that."""
        if not self.pools:
            return dispatch
        program = dispatch.program
        x = dispatch.x.copy()
        for asset in chain(*self.pools):
            x[program.column(("use", asset.node))] = dispatch.value(program.uses[asset.key])
            costs = program.wear_costs[asset.key].at(x)
            x[program.column(("wear", asset.node))] = costs.max(initial=0)
        return replace(dispatch, x=x)


def _parts(pool: list[Asset], pooled: Dispatch, own: Dispatch) -> list[list[Asset]]:
    """A pool that is too cheap, split into those who pay for less than they use, and the rest."""
    understated = _figures(own, "wear", pool).sum() - _figures(pooled, "wear", pool).sum()
    if understated <= _SLIGHT * abs(pooled.annual_cost):
        return [pool]
    is_short = _figures(own, "use", pool) > _figures(pooled, "use", pool)
    parts = [list(compress(pool, is_short)), list(compress(pool, ~is_short))]
    return [part for part in parts if part]


def _like_plant(program: Program) -> list[list[Asset]]:
    """The plant that is still to be sized, in groups with one life and one price."""
    groups = defaultdict(list)
    summed = {rows.node for rows in program.rows if rows.name == "use_sum"}
    for asset in program.graph.all_assets:
        is_open = asset.has_variable and asset.key not in program.scope.sizes
        if is_open and asset.key in program.uses and asset.node in summed:
            groups[asset.use_life, asset.replacement].append(asset)
    return [group for group in groups.values() if len(group) > 1]


def _figures(dispatch: Dispatch, name: str, pool: list[Asset]) -> Array:
    return np.array([dispatch.scalar(name, asset.node) for asset in pool])
