"""The refinement that states as few of the yearly sums of wear as will do."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from .._types import Array
from ..model.asset import Asset
from ..model.dispatch import Dispatch
from ..model.expression import add
from ..model.program import Program
from ..model.refinement import Refinement, Violation

_SLIGHT = 2e-5  # of the cost, by which a pool may understate wear
_LONG_LIVED = 0.9  # of its years: plant that lasts so long in constant use starts without a sum


@dataclass(frozen=True)
class _Pool:
    """Plant with one life and one price. Unless it ``is_summed``, its use costs nothing."""

    assets: list[Asset]
    is_summed: bool = True

    def figures(self, dispatch: Dispatch, name: str) -> Array:
        return np.array([dispatch.scalar(name, asset.node) for asset in self.assets])

    def parts(self, pooled: Dispatch, own: Dispatch) -> list["_Pool"]:
        """Itself if it is fair; else with a sum, or split by who pays for less than they use."""
        understated = self.figures(own, "wear").sum() - self.figures(pooled, "wear").sum()
        if understated <= _SLIGHT * abs(pooled.annual_cost):
            return [self]
        if not self.is_summed:
            return [_Pool(self.assets)]
        is_short = self.figures(own, "use") > self.figures(pooled, "use")
        masks = (mask for mask in (is_short, ~is_short) if mask.any())
        return [_Pool(list(compress(self.assets, mask))) for mask in masks]


class PooledWear(Refinement):
    """Sums the yearly use of like plant over all nodes, as if they could swap their machines.

    The search must find a price for every sum over the year, and one for each node would slow it
    many times over. Most nodes build nothing, or use their plant alike. A pool can only cost less,
    so the bound holds, and one that does is split.
    """

    def __init__(self) -> None:
        self.pools: list[_Pool] = []

    def refine(self, program: Program) -> None:
        self.pools = self.pools or list(_like_plant(program))
        pooled = {("use_sum", asset.node) for pool in self.pools for asset in pool.assets}
        program.rows = [rows for rows in program.rows if (rows.name, rows.node) not in pooled]
        for assets in (pool.assets for pool in self.pools if pool.is_summed):
            used = add(program.uses[asset.key] for asset in assets)
            paid_for = add(program.get("use", asset.node) for asset in assets)
            program.at_most("use_sum", assets[0].node, used, paid_for)

    def check(self, dispatch: Dispatch) -> list[Violation]:
        own = self.settled(dispatch)
        before = [(len(pool.assets), pool.is_summed) for pool in self.pools]
        self.pools = [part for pool in self.pools for part in pool.parts(dispatch, own)]
        if before == [(len(pool.assets), pool.is_summed) for pool in self.pools]:
            return []
        return [Violation("Plant wears out sooner than the dispatch has paid for.")]

    def settled(self, dispatch: Dispatch) -> Dispatch:
        """A solution in which each member of a pool has its own use, and pays for that."""
        if not self.pools:
            return dispatch
        program = dispatch.program
        x = dispatch.x.copy()
        for asset in (asset for pool in self.pools for asset in pool.assets):
            x[program.column(("use", asset.node))] = dispatch.value(program.uses[asset.key])
            costs = program.wear_costs[asset.key].at(x)
            x[program.column(("wear", asset.node))] = costs.max(initial=0)
        return replace(dispatch, x=x)


def _like_plant(program: Program) -> Iterator[_Pool]:
    """The plant that wears, by its life and its price."""
    groups = defaultdict(list)
    summed = {rows.node for rows in program.rows if rows.name == "use_sum"}
    for asset in program.graph.all_assets:
        if asset.replacement is not None and asset.key in program.uses and asset.node in summed:
            groups[asset.use_life, asset.replacement].append(asset)
    for (hours, replacement), assets in groups.items():
        yield _Pool(assets, is_summed=hours < _LONG_LIVED * 8760 * replacement.years)
