"""What rules and payments count of the plant's output: nothing that is dumped.

``flow`` is the method of that name of a program or of a dispatch.
"""

from collections.abc import Callable
from typing import Any

from .._types import Node
from ..model.graph import Graph
from .adapters import behaviour_of

Flows = Callable[[Node, Node], Any]


def useful_output(flow: Flows, source: Node, target: Node) -> Any:
    """The kW of a flow, less what its source sends to its load bank."""
    if behaviour_of(source).dumps_from(target):
        return flow(source, target) - flow(target, source)
    return flow(source, target)


def drawn_from_pipes(flow: Flows, graph: Graph, buses: list[Node]) -> Any:
    """The kW that loads and plant draw from some buses, and from all that pipes join them to.

    No more of an output there is of use, since pipes can waste any amount. None without pipes.
    """
    joined = list(dict.fromkeys(buses))
    piped = False
    for bus in joined:
        for pipe in (graph.pipes[n] for n in (*bus.inputs, *bus.outputs) if n in graph.pipes):
            piped = True
            joined += [end for end in (pipe.start, pipe.end) if end not in joined]
    if not piped:
        return None
    takers = [(bus, node) for bus in joined for node in bus.outputs if (bus, node) in graph.arcs]
    return sum(flow(bus, node) for bus, node in takers if node not in graph.pipes)
