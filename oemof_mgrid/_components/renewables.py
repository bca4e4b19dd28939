"""The renewable share of a site's electricity, and a floor under it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from oemof import solph

from .._errors import Fault, InputError
from .._model.dispatch import Dispatch
from .._model.expression import Expr, add
from .._model.graph import Ends, Graph
from .._model.program import Program
from .._types import Node
from .adapters import behaviour, kind_of
from .arguments import Arguments
from .base import Component

_TOLERANCE = 1e-7


class RenewableShare(Component):
    r"""A least share of the electricity that is renewable, over all steps. It has no flows.

    .. math::

        E^{other} \le (1 - s)\,E^{delivered}

    :math:`E^{other}` is bought, or generated from sources that are not renewable.
    :math:`E^{delivered}` goes to loads, to other plant such as heat pumps, and to the grid. So
    losses in stores and lines, and power that is dumped, do not raise the share.

    Mark each renewable source, such as PV or a supply of biogas, with
    ``custom_properties={"renewable": True}``. The baseline need not reach the share.

    Parameters
    ----------
    label : hashable
        Its name.
    least : float
        :math:`s`, as a fraction.
    parent_node, custom_properties
        As for any solph node.

    Examples
    --------
    >>> RenewableShare("target", least=0.6).least
    0.6
    """

    def __init__(
        self,
        label: Any,
        *,
        least: float,
        parent_node: Node | None = None,
        custom_properties: dict[str, Any] | None = None,
    ) -> None:
        with Arguments(label) as check:
            check.number("least", least, 0, 1)
        super().__init__(label, parent_node=parent_node, custom_properties=custom_properties)
        self.least = least

    def formulate(self, program: Program) -> None:
        if not program.scope.uncapped:
            program.at_most("renewable_share", self, self._shortfall(program), 0)

    def _shortfall(self, program: Program) -> Expr:
        """The kWh from other sources beyond those that the share allows."""
        if (account := _account(program.graph)) is None:
            message = "No electric bus, or no renewable source, is known"
            cure = (
                "Give buses custom_properties={'carrier': 'electricity'}, and sources "
                "custom_properties={'renewable': True}."
            )
            raise InputError(Fault(message, cure, key=str(self)))
        other, delivered = (
            add(program.flow(*ends) * sign for ends, sign in flows.items())
            for flows in (account.other, account.delivered)
        )
        return program.energy(
            (other - delivered * (1 - self.least)).broadcast(len(program.calendar))
        )

    def formulate_contingency(self, program: Program) -> None:
        """The share does not count there."""

    def audit(self, dispatch: Dispatch) -> Iterable[tuple[str, Any]]:
        if not dispatch.program.scope.uncapped:
            other, delivered = _kwh(dispatch) or (0, 0)
            hours = dispatch.calendar.weighted_hours.sum()
            yield "renewable share", (self.least * delivered - (delivered - other)) / hours


def renewable_share(dispatch: Dispatch) -> float | None:
    """As :class:`RenewableShare` counts it, which is HOMER's renewable fraction of electricity.

    None if no electricity is delivered, or the graph does not say what is renewable.
    """
    other, delivered = _kwh(dispatch) or (0, 0)
    if delivered <= _TOLERANCE:
        return None
    return round(min(max(1 - other / delivered, 0.0), 1.0), 9)


def _kwh(dispatch: Dispatch) -> tuple[float, float] | None:
    """The electricity from other sources, and that which is delivered."""
    if (account := _account(dispatch.graph)) is None:
        return None
    other, delivered = (
        sum(sign * dispatch.energy(dispatch.flow(*ends)) for ends, sign in flows.items())
        for flows in (account.other, account.delivered)
    )
    return other, delivered


@dataclass
class _Account:
    """Flows, each with the sign with which it counts."""

    other: dict[Ends, int] = field(default_factory=dict)
    delivered: dict[Ends, int] = field(default_factory=dict)


def _account(graph: Graph) -> _Account | None:
    electric = {bus for bus, (_, carrier) in graph.places.items() if carrier == "electricity"}
    if not electric or all(_marked(node) is None for node in graph.nodes):
        return None
    account, loads = _Account(), {load.ends for load in graph.loads}
    for node in (node for node in graph.nodes if node not in electric):
        drawn = [(bus, node) for bus in node.inputs if bus in electric]
        fed = [(node, bus) for bus in node.outputs if bus in electric]
        kind, sources = behaviour(node).kind, _sources(node, electric, graph) if fed else []
        buses = {bus for bus, _ in drawn} | {bus for _, bus in fed}
        if kind == "grid":
            account.other |= dict.fromkeys(fed, 1)
            account.delivered |= dict.fromkeys(drawn, 1)
        elif kind == "storage" or (drawn and fed and len(buses) > 1 and not sources):
            continue  # it only moves electricity in time or in space
        elif isinstance(node, solph.components.Sink):
            used = (ends for ends in drawn if ends in loads or _is_paid(graph, ends))
            account.delivered |= dict.fromkeys(used, 1)
        elif not sources:  # it uses electricity, gives some back, or stands for load not served
            account.delivered |= dict.fromkeys(drawn, 1) | dict.fromkeys(fed, -1)
        elif not all(map(_marked, sources)):
            account.other |= dict.fromkeys(fed, 1) | dict.fromkeys(drawn, -1)
    return account


def _marked(node: Node) -> bool | None:
    """Whether a node says that it is renewable; None if it does not say."""
    given = node.custom_properties.get("renewable")
    return bool(given) if given is not None else kind_of(node) in ("pv", "wind") or None


def _is_paid(graph: Graph, ends: Ends) -> bool:
    """Whether a flow into a sink is a sale, and not a dump."""
    prices = graph.arcs[ends].prices
    return prices is not None and bool(prices.mean() < 0)


def _sources(node: Node, electric: set[Node], graph: Graph) -> list[Node]:
    """Where a node's energy enters the site, other than as electricity that is counted already."""
    upstream, found = [node], []
    for each in upstream:
        if each in graph.curtailment:
            continue
        if _marked(each) is not None or not (each.inputs or isinstance(each, solph.Bus)):
            found.append(each)
        else:
            upstream += [n for n in each.inputs if n not in electric and n not in upstream]
    return found
