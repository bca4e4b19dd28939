"""Everything that leans on the internals of solph or Pyomo, or differs between versions.

``tests/test_solph_contract.py`` pins each point.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from oemof import solph
from oemof.tools.debugging import ExperimentalFeatureWarning
from pyomo.core.base.constraint import IndexedConstraint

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


def invested_capacity(model: Any, ends: tuple[Any, Any]) -> Any:
    """The variable that holds the capacity of a flow with an investment, by flow and period."""
    if model.flows[ends].nonconvex is not None:
        return model.InvestNonConvexFlowBlock.invest
    block = model.InvestmentFlowBlock
    return block.total if hasattr(block, "total") else block.nominal_capacity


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
            maker, self._maker = self._maker, None
            maker()
        return self._rows

    @_data.setter
    def _data(self, rows: dict[Any, Any]) -> None:
        self._rows = rows
