"""Trace what generators burn back to where it entered the site.

A carrier such as hydrogen may come from electrolysis, from a renewable fuel and from a fossil one,
and carries no label. So each flow on the way gets two claims over the year: the part that ends in
a generator and is ``clean``, and the part that does and is ``other``. A claim is at most the flow,
so plant that does not run takes no part. Clean energy is renewable, or made from electricity.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from oemof import solph

from .._types import Node
from ..model.graph import Ends, Graph
from .adapters import behaviour_of, kind_of

CLEAN = "clean"
OTHER = "other"
UNTRACED = "untraced"

Claim = tuple[str, Node, Node | None]
"""A kind, and the ends of a flow. A generator's whole net output has the target None."""

Yield = Callable[[Node, list[Node], Node], float]
"""The most kWh that a node gives a bus for each kWh from some of its inputs."""


@dataclass
class Row:
    """The weighted sum of ``claims`` is at most, or ``equal`` to, that of ``flows``."""

    claims: dict[Claim, float]
    flows: dict[Ends, int] = field(default_factory=dict)
    equal: bool = False


def marked(node: Node) -> bool | None:
    """Whether a node says that it is renewable; None if it does not say."""
    given = node.custom_properties.get("renewable")
    return bool(given) if given is not None else kind_of(node) in ("pv", "wind") or None


@dataclass
class Origins:
    """The flows that lead to some ``generators``, from sources or from the ``electric`` buses."""

    graph: Graph
    electric: set[Node]
    generators: list[Node]

    def __post_init__(self) -> None:
        self.nodes = list(self.generators)
        self.flows: list[Ends] = []
        for node in self.nodes:
            for source in self._feeders(node):
                self.flows.append((source, node))
                if source not in self.electric and source not in self.nodes:
                    self.nodes.append(source)

    def _feeders(self, node: Node) -> list[Node]:
        """Its inputs, but for a generator's own use of electricity, and stores on one bus."""
        if self._is_source(node):
            return []
        generates = not self.electric.isdisjoint(node.outputs)
        return [
            source
            for source in sorted(node.inputs, key=str)
            if not (generates and source in self.electric) and not _only_stores(source, node)
        ]

    def _is_source(self, node: Node) -> bool:
        return marked(node) is not None or not (node.inputs or isinstance(node, solph.Bus))

    @property
    def sources(self) -> list[Node]:
        """Where the energy enters the site, other than as electricity or as load not served."""
        return [n for n in self.nodes if self._is_source(n) and n not in self.graph.curtailment]

    @property
    def drawn(self) -> list[Ends]:
        """The flows in which it enters as electricity."""
        return [ends for ends in self.flows if ends[0] in self.electric]

    @property
    def is_closed(self) -> bool:
        """Whether no energy comes from an unbalanced bus or store on the way."""
        near = (other for node in self.nodes for other in (node, *node.inputs))
        return all(getattr(node, "balanced", True) for node in near if node not in self.electric)

    def rows(self, most_yield: Yield) -> Iterator[Row]:
        """What the claims must obey."""
        for ends in self.flows:
            yield Row({(kind, *ends): 1 for kind in self._kinds(ends[0])}, {ends: 1})
        for node in self.generators:
            net = {(node, bus): 1 for bus in node.outputs if bus in self.electric}
            net |= {(bus, node): -1 for bus in node.inputs if bus in self.electric}
            yield Row({(kind, node, None): 1 for kind in (CLEAN, OTHER, UNTRACED)}, net, equal=True)
        for node in (node for node in self.nodes if not self._is_source(node)):
            for kind in CLEAN, OTHER:
                yield from self._passed_on(node, kind, most_yield)

    def _kinds(self, source: Node) -> tuple[str, ...]:
        """The kinds of energy that a node can give."""
        if source in self.electric or marked(source):
            return (CLEAN,)
        return (OTHER,) if self._is_source(source) else (CLEAN, OTHER)

    def _passed_on(self, node: Node, kind: str, most_yield: Yield) -> Iterator[Row]:
        """A node gives no more of a kind than what it gets of that kind can yield."""
        feeders = self._feeders(node)
        taken = [(kind, source, node) for source in feeders if kind in self._kinds(source)]
        yields: dict[Claim, float] = defaultdict(float)
        targets = [target for source, target in self.flows if source is node]
        if behaviour_of(node).kind in ("bus", "link") and node not in self.generators:
            given = {(kind, node, target): 1.0 for target in targets}
            yield Row(given | dict.fromkeys(taken, -1.0))
            return
        for target in node.outputs:
            if target in targets:
                yields[kind, node, target] = most_yield(node, feeders, target)
            elif target in self.electric and node in self.generators:
                yields[kind, node, None] += most_yield(node, feeders, target)
        for claim, most in yields.items():
            yield Row({claim: 1.0} | dict.fromkeys(taken, -most))


def _only_stores(node: Node, bus: Node) -> bool:
    """Whether all that a node gives a bus has come from there."""
    return marked(node) is None and list(node.inputs) == list(node.outputs) == [bus]
