"""Futures that follow one another: each has sizes of its own, and adds to those before it.

A later stage's program has a second variable for each size, which holds what stood before. The
joint problem makes that one column with the size of the stage before.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..model.asset import Asset, Key
from ..model.dispatch import Dispatch
from ..model.expression import Expr, stack
from ..model.graph import Graph
from ..model.program import Program
from ..model.records import Role
from ..model.scope import Scope

_EARLIER = "earlier "
_PURCHASE = "purchase "
_SLIVER = 1e-6


class Schedule(dict[Key, float]):
    """The sizes of the last stage, with those of each in ``stages``."""

    def __init__(self, stages: Sequence[Mapping[Key, float]]) -> None:
        super().__init__(stages[-1])
        self.stages = list(stages)


def held_in(stage: int, sizes: Mapping[Key, float]) -> dict[str, Mapping[Key, float]]:
    """The keys of a scope that hold a stage at a design. Plain sizes are all built in the first."""
    each = sizes.stages if isinstance(sizes, Schedule) else [sizes] * (stage + 1)
    return {"sizes": each[stage], "earlier": each[stage - 1] if stage else {}}


def shared_as(stage: int, key: Key) -> Hashable:
    """A name for a stage's size that is the same in every program that has it."""
    name, owner = key
    return stage - name.startswith(_EARLIER), name.removeprefix(_EARLIER), owner


def schedule_of(dispatches: Sequence[Dispatch]) -> Schedule:
    """What stands in each stage. A size to which nothing is added is exactly that of before."""
    stages = [dispatches[0].sizes]
    for each in dispatches[1:]:
        kept = (a.key for a in each.graph.all_assets if a.invested and not added(each, a))
        stages.append(each.sizes | {key: stages[-1][key] for key in kept})
    return Schedule(stages)


def added(dispatch: Dispatch, asset: Asset) -> float:
    """What a stage adds to a size, without the slivers that a solver's tolerances leave."""
    variables = dispatch.program.variables
    before = asset.existing
    decision = _named(_PURCHASE, asset.built_key)
    if decision in variables and dispatch.scalar(*decision) < 0.5:
        return 0.0
    if (earlier := _named(_EARLIER, asset.key)) in variables:
        before = dispatch.scalar(*earlier) * asset.step
    return _increase(asset, before, dispatch.size(asset))


def empty_purchases(dispatch: Dispatch) -> list[int]:
    """The columns of the decisions to build that are taken, though they bring no plant."""
    program = dispatch.program
    found = []
    for asset in (each for each in _open(program) if each.key not in program.scope.sizes):
        if not asset.nonconvex:
            continue
        new = added(dispatch, asset)
        so_far = dispatch.size(asset) - asset.existing
        brought = {
            asset.built_key: so_far,
            _named(_PURCHASE, asset.built_key): new,
            _named(_EARLIER, asset.built_key): _increase(asset, 0, so_far - new),
        }
        for key, size in brought.items():
            if not size and key in program.variables and dispatch.scalar(*key) > 0.5:
                found.append(program.column(key))
    return found


def addition(program: Program, asset: Asset) -> Expr:
    """The same in terms of a program's sizes."""
    if (earlier := _named(_EARLIER, asset.key)) in program.variables:
        return program.size(asset) - program.get(*earlier) * asset.step
    return program.size(asset) - asset.existing


def _increase(asset: Asset, before: float, size: float) -> float:
    if asset.unit_size:
        return max(round((size - before) / asset.unit_size), 0) * asset.unit_size
    return size - before if size - before > _SLIVER * (1 + before / 10) else 0.0


def _named(prefix: str, key: Key) -> Key:
    return prefix + key[0], key[1]


def purchase_program(offers: Graph, stage: Program) -> Program:
    """What a stage may buy: a program with the sizes of ``offers``, and nothing that runs."""
    sizes = _held_additions(stage)
    scope = stage.scope
    program = Program(offers, Scope(sizes=sizes, absent=scope.absent, uncapped=scope.uncapped))
    program.nodes = []
    program.arcs = {}
    for asset in _open(program):
        program.invest(asset)
    return program


def purchase_in(dispatch: Dispatch, purchase: Program) -> Dispatch:
    """A stage's purchase, read from the solution of the program that it was written into."""
    values: dict[Key, float] = {}
    for asset in _open(dispatch.program):
        size = added(dispatch, asset)
        values |= {asset.key: size / asset.step, asset.built_key: size > 0}
    x = [
        values[k] if k in values else dispatch.scalar(*_named(_PURCHASE, k))
        for k in purchase.variables
    ]
    return Dispatch(purchase, np.array(x, float))


def _held_additions(program: Program) -> dict[Key, float]:
    """What a stage adds to the sizes that its scope holds."""
    scope = program.scope
    return {
        a.key: _increase(a, scope.earlier.get(a.key, a.existing), scope.sizes[a.key])
        for a in program.graph.all_assets
        if a.key in scope.sizes
    }


def add_purchase(program: Program, purchase: Program, weight: float) -> None:
    """Write a purchase into a stage's program, so that its sizes are what the stage adds.

    Those sizes get no columns. Their prices so fall on the sizes that the days see, which is
    where the solver looks for them.
    """
    stands_for = _additions(program)
    columns = []
    for key, own in purchase.variables.items():
        bounds = own.lower[0], own.upper[0]
        if (column := stands_for.get(key)) is None:
            column = program.declare(_named(_PURCHASE, key), own.role, *bounds, own.integer[0])
        elif program.scope.stage:
            program.at_most("nothing_removed", key[1], bounds[0], column)
        columns.append(column)
    _tie_decisions(program)
    whole = stack(columns)
    matrix = whole.matrix(program.width)

    def moved(expr: Expr) -> Expr:
        own = expr.matrix(purchase.width)
        terms = (own @ matrix).tocoo()
        row, column = (index.astype(np.int64) for index in (terms.row, terms.col))
        return Expr(row, column, terms.data, expr.constant + own @ whole.constant)

    program.rows += [replace(rows, expr=moved(rows.expr)) for rows in purchase.rows]
    program.cost(moved(purchase.total_cost()) * weight, None, "purchase")


def _open(program: Program) -> list[Asset]:
    assets = program.graph.all_assets
    return [asset for asset in assets if asset.invested and asset.node not in program.scope.absent]


def _additions(program: Program) -> dict[Key, Expr]:
    """What the stage adds to each size that is to be chosen, in the unit of its variable."""
    scope = program.scope
    found = {}
    for asset in _open(program):
        before = Expr.of(asset.existing / asset.step)
        if scope.stage:
            held = scope.earlier.get(asset.key)
            limits = (asset.existing, np.inf) if held is None else (held, held)
            least, most = np.divide(limits, asset.step)
            before = program.declare(_named(_EARLIER, asset.key), Role.SIZE, least, most, False)
        if asset.key not in scope.sizes:
            found[asset.key] = program.get(*asset.key) - before
            if asset.nonconvex and not scope.stage:
                found[asset.built_key] = program.get(*asset.built_key)
    return found


def _tie_decisions(program: Program) -> None:
    """Something is built from the first stage on that buys any of it."""
    for asset in _open(program) if program.scope.stage else ():
        if asset.nonconvex:
            key = asset.built_key
            held = program.scope.earlier.get(asset.key)
            limits = (0, 1) if held is None else (held > asset.existing,) * 2
            before = program.declare(_named(_EARLIER, key), Role.SIZE, *limits, False)
            if held is None:
                built = program.get(*key)
                bought = program.get(*_named(_PURCHASE, key))
                program.at_most("stays_built", key[1], stack([before, bought]), built)
                program.at_most("stays_built", key[1], built, before + bought)
