"""Everything that leans on the internals of solph or Pyomo, or differs between versions.

``tests/test_solph_contract.py`` pins each point.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from oemof import solph
from oemof.tools.debugging import ExperimentalFeatureWarning
from pyomo.core.base.block import Block, BlockData
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.piecewise import IndexedPiecewise
from pyomo.core.base.var import IndexedVar

from ._types import Array


class _Snapshots(defaultdict[Any, Any]):
    """A dict whose values may be walked over while another thread adds to it."""

    def values(self) -> Any:
        return list(super().values())


def _allow_nodes_in_threads() -> None:
    """Let one thread make nodes while another frees some.

    Every oemof node enters itself in a dict of one process-wide blinker signal. When a node is
    freed, in whichever thread collects garbage, blinker walks over that dict without a lock.
    """
    signal = solph.EnergySystem.signals[solph.EnergySystem.add]
    if type(senders := getattr(signal, "_by_sender", None)) is defaultdict:
        signal._by_sender = _Snapshots(set, senders)


_allow_nodes_in_threads()


def weighted_energy_system(
    timeindex: Any, weights: Array, steps_per_day: int, groupings: list[Any]
) -> Any:
    """An energy system in solph's typical-period mode, with any positive weights.

    solph counts a period's occurrences from ``order``; replacing the counts afterwards is the
    one way to weight costs that both 0.6.5 and 0.6.6 honour.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExperimentalFeatureWarning)
        es = solph.EnergySystem(
            timeindex=timeindex,
            tsa_parameters={
                "timesteps_per_period": steps_per_day,
                "order": list(range(len(weights))),
            },
            groupings=groupings,
        )
    es.tsa_parameters[0]["occurrences"] = dict(enumerate(weights.tolist()))
    return es


def is_multi_period(es: Any) -> bool:
    """Whether the system has several investment periods."""
    if hasattr(es, "transitional_single_period"):
        return es.transitional_single_period is False
    return es.periods is not None


def objective_weighting(model: Any) -> Any:
    """The hours for which each step's costs count. 0.6.6 has no weights but the steps' lengths."""
    return getattr(model, "objective_weighting", model.timeincrement)


def signed_flow() -> Any:
    """A flow that may be negative. Passing ``bidirectional`` would warn and bound it at -1."""
    flow = solph.Flow()
    flow.bidirectional = True
    return flow


def per_step(value: Any, steps: int) -> Array:
    """A number, or one of solph's sequences, as an array with one entry for each step."""
    if hasattr(value, "__len__") and np.ndim(value):
        return np.asarray(value, float)[:steps]
    return np.full(steps, float(value))


def first(value: Any) -> float:
    """A number that solph may have wrapped in a sequence with one entry for each period.

    0.6.6 wraps ``Investment.existing`` and ``Flow.nominal_capacity``; 0.6.5 does not.
    """
    return float(value if isinstance(value, Real) else value[0])


def as_flow_capacity(value: float) -> Any:
    """A number as ``Flow.nominal_capacity`` gives it: see :func:`first`."""
    return solph.sequence(value) if "nominal_capacity" in vars(solph.Flow) else value


def has_own_groupings(es: Any, ours: int = 0) -> bool:
    """Whether the system was given more groupings than ``ours``. They may add constraints."""
    return len(es._groupings) > 1 + len(solph.GROUPINGS) + ours


def investment_variables(model: Any, owner: Any) -> tuple[Any, Any, Any]:
    """The whole capacity of an invested flow or stock storage, what is added, and the decision.

    The decision is None unless the investment is nonconvex.
    """
    index: tuple[Any, ...]
    if not isinstance(owner, tuple):
        block = model.component(owner.constraint_group().__name__)
        index = (owner, 0)
    elif model.flows[owner].nonconvex is not None:
        block = model.InvestNonConvexFlowBlock
        index = (*owner, 0)
    else:
        block = model.InvestmentFlowBlock
        index = (*owner, 0)
    names = ("total", "nominal_capacity", "storage_capacity", "invest")
    total = next(getattr(block, name) for name in names if hasattr(block, name))
    decided = index in block.invest_status.index_set()
    return total[index], block.invest[index], block.invest_status[index] if decided else None


def count_as_investment(model: Any, cost: Any) -> None:
    """Let ``investment_limit`` see a cost. It reads only expressions of blocks that it knows.

    Call this while the objective is made. solph's own objective does not use that expression.
    """
    seen = model.InvestmentFlowBlock.investment_costs
    seen.set_value(seen.expr + cost)


class SizeByNode(IndexedVar):
    """A variable under one of solph's names for sizes, for nodes that are no ``GenericStorage``.

    ``solph.Results`` takes every other column of ``invest`` for a pair of nodes, and would fail on
    a single one. So it is shown the pair ``(node, "")``, which pandas finds by the node alone.
    """

    def extract_values(self, include_fixed_values: bool = True) -> dict[Any, Any]:
        return {(node, "", period): entry.value for (node, period), entry in self.items()}

    @staticmethod
    def by_node(table: Any) -> Any:
        """Beside a stock storage, columns have one level, and the nodes replace those pairs."""
        if isinstance(table.columns, pd.MultiIndex):
            return table
        names = [c[0] if isinstance(c, tuple) and isinstance(c[1], str) else c for c in table]
        return table.set_axis(pd.Index(names, object, tupleize_cols=False), axis=1)


def objective_bounds(cost: float, bound: float) -> dict[str, float]:
    """The two ends of the gap. ``solph.processing.meta_results`` divides by their sum."""
    low, high = sorted((cost, bound))
    tiny = 0.0 if low + high else 1e-300
    return {"Lower bound": low + tiny, "Upper bound": high + tiny}


def meta_results(status: str, cost: float, bound: float) -> dict[str, Any]:
    """What ``solph.processing.meta_results`` looks for in ``es.results``."""
    return {
        "problem": [objective_bounds(cost, bound)],
        "solver": [{"Name": "oemof-mgrid", "Termination condition": status}],
    }


def is_listing_parameters() -> bool:
    """Whether the caller's caller is ``solph.processing.parameter_as_dict``."""
    return sys._getframe(2).f_globals.get("__name__") == solph.processing.__name__


def storage_levels(model: Any, node: Any) -> tuple[list[Any], list[Any]]:
    """What a stock storage holds at the start and at the end of each step.

    On typical periods these are expressions, for periods that each end where they began.
    """
    block = model.component(node.constraint_group().__name__)
    steps = len(model.TIMESTEPS)
    if model.es.tsa_parameters is None:
        points = [block.storage_content[node, t] for t in range(steps + 1)]
        return points[:-1], points[1:]
    periods = model.es.tsa_parameters[0]
    before = []
    after = []
    length = periods["timesteps"]
    order = list(periods["order"])
    for k in range(steps // length):
        start = block.inter_storage_content[node, order.index(k)]
        points = []
        for g in range(length + 1):
            t = k * length + min(g, length - 1)
            kept = (1 - node.loss_rate[t]) ** (g * model.timeincrement[t])
            points.append(start * kept + block.intra_storage_delta[node, 0, k, g])
        before += points[:-1]
        after += points[1:]
    return before, after


def skip_storage_costs(model: Any) -> None:
    """On typical periods, solph sums ``storage_costs`` over a set that it never makes."""
    model.TIMESTEPS_ORIGINAL = ()


def day_reader(family: Any, day_of_step: list[int]) -> Callable[[Any], int] | None:
    """How a variable's index tells its day. A wrong guess would cost time, not correctness."""
    if not family.is_indexed():
        return None
    names = [getattr(s, "local_name", "") for s in family.index_set().subsets()]
    if names[-1].startswith(("TIMEINDEX_TYPICAL_CLUSTER", "TIMEINDEX_CLUSTER")):
        return lambda index: min(index[-2], day_of_step[-1])
    if names[-1] in ("TIMESTEPS", "TIMEINDEX"):
        return lambda index: day_of_step[index[-1]]
    if names[0] == "TIMESTEPS":
        return lambda index: day_of_step[index[0]]
    if names[-1] == "TIMEPOINTS":
        return lambda index: day_of_step[max(index[-1] - 1, 0)]
    return None


def typical_periods(es: Any, steps: int) -> tuple[Array, Array]:
    """For each step of a system on typical periods: its period, and how often that occurs."""
    periods = es.tsa_parameters[0]
    period = np.arange(steps) // periods["timesteps"]
    return period, np.array([periods["occurrences"][k] for k in period], float)


class _Unreported(IndexedPiecewise):
    """A plain indexed block, of the one class whose variables ``solph.processing`` leaves out."""

    _ComponentDataClass = BlockData
    __init__ = Block.__init__
    construct = Block.construct
    _getitem_when_not_present = Block._getitem_when_not_present


def unreported_block() -> Any:
    """A block with the one member 0, whose variables stay out of ``solph.processing.results``."""
    return _Unreported([0])


class DeferredConstraint(IndexedConstraint):
    """A constraint whose rows are made when something first looks at them.

    solph walks over every row while it assembles the objective; that look does not count.
    """

    _maker: Callable[[], None] | None = None

    def defer(self, maker: Callable[[], None]) -> None:
        """Have ``maker`` add the rows on first use."""
        self._maker = maker

    @property
    def _data(self) -> dict[Any, Any]:
        if self._maker is not None and self.model().component("objective") is not None:
            maker = self._maker
            self._maker = None
            maker()
        return self._rows

    @_data.setter
    def _data(self, rows: dict[Any, Any]) -> None:
        self._rows = rows
