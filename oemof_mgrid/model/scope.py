"""The ways in which one graph can be stated."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from .._calendar import Calendar
from .._types import Array, Node
from .asset import Key
from .graph import Ends
from .records import Store

COPPER_PLATE = "copper plate"
"""The flow setting in which lines have neither limits nor losses."""


@dataclass(frozen=True)
class Contingency:
    """An outage or a loss. Each day of the program's calendar is one window of it.

    Attributes
    ----------
    critical
        The kW that each load asks for in each step.
    networks
        The AC islands that are left.
    electric_only
        Whether all critical load is electric.
    open_ended
        Whether a window may begin in any step. See :meth:`Program.store`.
    stores
        The band of each store over all steps of the graph, which holds throughout a window.
    whole
        Whether each window begins where the event does. Otherwise it is a part of one.
    aged
        For plant that ages, the share of its yield or capacity that is left in its last year.
    """

    critical: Mapping[Ends, Array]
    networks: Sequence[Any]
    electric_only: bool
    open_ended: bool = False
    stores: Mapping[Node, Store] = field(default_factory=dict)
    aged: Mapping[Node, float] = field(default_factory=dict)
    whole: bool = False


@dataclass(frozen=True)
class Scope:
    """By default: the whole graph, in all its steps, with every size to be chosen.

    Attributes
    ----------
    calendar, steps
        Another calendar, and the graph's own step behind each of its steps.
    sizes
        Assets that are held at a size, which may lie beyond their limits.
    stage, earlier
        The number of its stage, from 0, and the sizes at which the stage before is held.
    absent
        Nodes that are left out with their flows.
    shedding
        Whether loads without a curtailment source may be served in part.
    managed
        False if flexible demand is served at once, as at a site that does nothing.
    uncapped
        Whether limits on emissions are left out.
    flow
        The flow setting of all AC networks, in place of their own.
    linearisations
        For the slack bus of an AC network, the state that its equations are linear about.
    corrections
        By node, what its own refinement has learnt for its equations, in the steps of this scope.
    """

    calendar: Calendar | None = None
    steps: Array | None = None
    sizes: Mapping[Key, float] = field(default_factory=dict)
    absent: Set[Node] = frozenset()
    shedding: bool = False
    uncapped: bool = False
    flow: str | None = None
    linearisations: Mapping[Node, Any] = field(default_factory=dict)
    contingency: Contingency | None = None
    managed: bool = True
    stage: int = 0
    earlier: Mapping[Key, float] = field(default_factory=dict)
    corrections: Mapping[Node, Any] = field(default_factory=dict)
