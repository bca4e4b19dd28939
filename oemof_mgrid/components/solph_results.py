"""A solution of our components, under the names by which solph's results go."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as po
from oemof import solph

from .._compat import SizeByNode
from .._types import Array, Node
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program
from .behaviour import Behaviour

_SIZES = ("invest", "total", "invest_status")


def publish(block: Any, dispatch: Dispatch) -> None:
    """Put values that follow from a solution where solph's result readers find them.

    They are fixed variables of ``block.derived``, which exists only once the model is solved.
    """
    model = block.model()
    program = dispatch.program
    ours = [node for node in program.nodes if isinstance(node, Behaviour)]
    values: dict[str, dict[Node, Any]] = defaultdict(dict)
    for node in ours:
        sizes = [asset for asset in program.graph.assets[node] if asset.flow is None]
        if sizes and sizes[0].invested:
            asset = sizes[0]
            size = dispatch.size(asset)
            unit = program.graph.kw_per_unit if asset.scales_with_power else 1.0
            values["invest"][node] = [(size - asset.existing) / unit]
            values["total"][node] = [size / unit]
            if asset.nonconvex:
                values["invest_status"][node] = [float(size > asset.existing)]
        if node in program.stores:
            levels = np.r_[dispatch.level_before(node)[0], dispatch.values("level", node)]
            values["storage_content"][node] = levels / program.graph.kw_per_unit
        for name, owner, series in node.derived_series(dispatch):
            values[name][owner] = series
    if block.component("derived") is not None:
        block.del_component("derived")
    block.derived = po.Block()
    for name, by_node in values.items():
        nodes = po.Set(initialize=list(by_node))
        block.derived.add_component(f"{name}_nodes", nodes)
        steps = model.TIMEPOINTS if name == "storage_content" else model.TIMESTEPS
        variable = SizeByNode(nodes, [0]) if name in _SIZES else po.Var(nodes, steps)
        block.derived.add_component(name, variable)
        for node, series in by_node.items():
            for t, value in enumerate(np.asarray(series).tolist()):
                variable[node, t].fix(value, skip_validation=True)


def solution_of(model: Any) -> Any:
    """The ``Solution`` that a model holds; None if our solver was not the last to solve it."""
    solution = getattr(model, "_mgrid_solution", None)
    if solution is None or solution._solver_results is not model.solver_results:
        return None
    return solution


class Results(solph.Results):
    """solph's ``Results``, whose costs include those of our components, a column for each."""

    def __init__(self, model: Any, dispatch: Dispatch | None) -> None:
        super().__init__(model)
        self._ours: dict[str, dict[Node, Array]] = {"investment_costs": {}, "variable_costs": {}}
        if dispatch is None:
            return
        for cost in dispatch.program.costs:
            if isinstance(cost.owner, Behaviour) and cost.category != "solph":
                if cost.category == "investment":
                    own = self._ours["investment_costs"]
                    amount = cost.amount.at(dispatch.x)
                else:
                    own = self._ours["variable_costs"]
                    amount = _by_step(cost.amount, dispatch)
                own[cost.owner] = own.get(cost.owner, 0) + amount
        assets = dispatch.graph.assets
        self._ours["investment_costs"] = {
            node: amount
            for node, amount in self._ours["investment_costs"].items()
            if any(asset.invested for asset in assets[node])
        }

    def keys(self) -> Any:
        """The names of all results, without those of internal variables."""
        internal = {key for key in self._variables if key.startswith("_")}
        return (super().keys() - internal) | {key for key, columns in self._ours.items() if columns}

    def get(self, key: str, default: Any = None) -> Any:
        """A result by its name, or the default if there is none."""
        stock: Any = solph.Results(self._model) if key == "investment_costs" else super()
        table = stock.get(key, default)
        if key in _SIZES and table is not default:
            return SizeByNode.by_node(table)
        if not self._ours.get(key):
            return table
        rows = len(next(iter(self._ours[key].values())))
        ours = pd.DataFrame(self._ours[key], table.index if len(table) == rows else None)
        others = [table.set_axis(table.columns.to_flat_index(), axis=1)] if table.size else []
        return pd.concat([*others, ours], axis=1)


def _by_step(cost: Expr, dispatch: Dispatch) -> Array:
    """A cost in each step. What belongs to no step, such as a demand charge, is spread evenly."""
    hours = dispatch.calendar.weighted_hours
    step = _steps(dispatch.program)[cost.column]
    terms = cost.coefficient * dispatch.x[cost.column]
    timed = np.bincount(step[step >= 0], terms[step >= 0], len(hours))
    return np.asarray(timed + (dispatch.value(cost) - timed.sum()) * hours / hours.sum())


def _steps(program: Program) -> Array:
    """The step of each column, or -1."""
    steps = np.full(program.width, -1)
    for variable in program.variables.values():
        if variable.timed and variable.day is None:
            steps[variable.columns] = np.arange(len(variable.columns))
    return steps
