"""The renewable share of a site's electricity, and a floor under it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from oemof import solph
from scipy.optimize import linprog

from oemof_mgrid import InputError
from oemof_mgrid.components import Arguments, Component, behaviour_of
from oemof_mgrid.components.origins import CLEAN, UNTRACED, Claim, Origins, Row, marked
from oemof_mgrid.model import Dispatch, Expr, Fault, Graph, Node, Program, Target, add
from oemof_mgrid.model.graph import Ends

_TOLERANCE = 1e-7
_LAST_RESORT = 1e3  # the weight of output that is left untraced, against 1 for that of other origin
_MOST_ROUNDS = 20


class RenewableShare(Component):
    r"""A least share of the electricity that is renewable, over all steps. It has no flows.

    .. math::

        E^{other} \le (1 - s)\,E^{delivered}

    :math:`E^{other}` is bought, or generated from sources that are not renewable.
    :math:`E^{delivered}` goes to loads, to other plant such as heat pumps, and to the grid. So
    losses in stores and lines, and power that is dumped, do not raise the share. Nor does
    electricity that comes back from another carrier, such as hydrogen.

    Mark each renewable source, such as PV or a supply of biogas, with
    ``custom_properties={"renewable": True}``. The baseline need not reach the share.

    =====================  ========  ==========================================
    Symbol                 Result    Meaning
    =====================  ========  ==========================================
    :math:`E^{other}`      ``flow``  summed over purchases and other generation
    :math:`E^{delivered}`  ``flow``  summed over loads, other plant and sales
    =====================  ========  ==========================================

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
    Of 2,400 kWh, 60% come from the dearer, renewable source:

    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es = mg.energy_system(mg.Calendar.weighted_days([1], steps_per_day=2))
    >>> site = solph.Bus("site", custom_properties={"carrier": "electricity"})
    >>> es.add(solph.components.Source("coal", outputs={site: solph.Flow(variable_costs=0.1)}))
    >>> demand = solph.Flow(nominal_capacity=1, fix=100)
    >>> es.add(solph.components.Sink("load", inputs={site: demand}))
    >>> output = {site: solph.Flow(variable_costs=0.2)}
    >>> marked = {"renewable": True}
    >>> wind = solph.components.Source("wind", outputs=output, custom_properties=marked)
    >>> es.add(site, wind, mg.RenewableShare("target", least=0.6))
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    384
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

    def targets(self) -> list[Target]:
        key = "min_renewable_share"
        return [Target(self, "renewable_share", key, self._shortfall, self._missed)]

    def _missed(self, closest: Dispatch) -> str | None:
        """Say how far the closest design gets, if that is short of the share."""
        share = renewable_share(closest) or 0
        if share >= self.least - 1e-6:
            return None
        return (
            f"The design closest to a renewable share of {self.least:.1%} reaches "
            f"{np.floor(share * 1000 + 1e-6) / 1000:.1%}. Lower min_renewable_share to that, "
            "or allow more renewable plant and storage."
        )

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
        missing = (other - delivered * (1 - self.least)).broadcast(len(program.calendar))
        return program.energy(missing) + self._claim(program, account.mixed)

    def _claim(self, program: Program, mixed: Origins) -> Expr:
        """Let the design trace generators of mixed origin. Returns what that adds to the shortfall.

        A yield that is not known is taken for 1, and the audit then uses the true one.
        """
        unknown = []

        def most_yield(node: Node, inputs: list[Node], bus: Node) -> float:
            if (stated := behaviour_of(node).highest_yield(program, inputs, bus)) is None:
                unknown.append(node)
            return 1.0 if stated is None else stated

        rows = list(mixed.rows(most_yield))
        hours = program.calendar.weighted_hours.sum()
        kwh = {}
        for n, claim in enumerate(_claims_of(rows)):
            barred = claim[0] == UNTRACED and mixed.is_closed and not unknown
            mean_kw = program.scalar(f"_claim_{n}", self, 0, 0 if barred else np.inf)
            kwh[claim] = mean_kw * hours
        for row in rows:
            claimed = add(kwh[claim] * factor for claim, factor in row.claims.items())
            flows = add(program.energy(program.flow(*e)) * sign for e, sign in row.flows.items())
            if row.equal:
                program.equal("renewable_output", self, claimed, flows)
            else:
                program.at_most("renewable_claims", self, claimed, flows)
        weights = np.array([1, 1 - self.least])
        return add(amount * (weights @ _effect(mixed, claim)) for claim, amount in kwh.items())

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
    other = _energy(dispatch, account.other)
    delivered = _energy(dispatch, account.delivered)
    if account.mixed.generators and delivered > _TOLERANCE:
        return _best_claims(dispatch, account.mixed, other, delivered)
    return other, delivered


def _energy(dispatch: Dispatch, flows: dict[Ends, int]) -> float:
    """The kWh of some flows, each with its sign."""
    return sum(sign * dispatch.energy(dispatch.flow(*ends)) for ends, sign in flows.items())


def _best_claims(
    dispatch: Dispatch, mixed: Origins, other: float, delivered: float
) -> tuple[float, float]:
    """The two sums with the claims that give the highest share, by Dinkelbach's method."""

    def most_yield(node: Node, inputs: list[Node], bus: Node) -> float:
        if (stated := behaviour_of(node).highest_yield(dispatch.program, inputs, bus)) is not None:
            return stated
        drawn = _energy(dispatch, {(source, node): 1 for source in inputs})
        return _energy(dispatch, {(node, bus): 1}) / drawn if drawn > 0 else 0

    rows = list(mixed.rows(most_yield))
    claims = _claims_of(rows)
    matrix = np.array([[row.claims.get(claim, 0) for claim in claims] for row in rows])
    limits = np.array([max(_energy(dispatch, row.flows), 0) for row in rows]) / delivered
    equal = np.array([row.equal for row in rows])
    adds, returns = np.array([_effect(mixed, claim) for claim in claims]).T
    last_resort = _LAST_RESORT * np.array([claim[0] == UNTRACED for claim in claims])
    ratio = 0.0
    for _ in range(_MOST_ROUNDS):
        costs = adds + ratio * returns + last_resort
        best = linprog(costs, matrix[~equal], limits[~equal], matrix[equal], limits[equal]).x
        sums = other + delivered * float(adds @ best), delivered * float(1 - returns @ best)
        if sums[1] <= _TOLERANCE or np.isclose(sums[0] / sums[1], ratio, rtol=1e-9, atol=0):
            break
        ratio = sums[0] / sums[1]
    return sums


def _claims_of(rows: list[Row]) -> list[Claim]:
    """The claims that occur in some rows, each once."""
    return list(dict.fromkeys(claim for row in rows for claim in row.claims))


def _effect(mixed: Origins, claim: Claim) -> tuple[int, int]:
    """What a kWh of a claim adds to that from other sources, and takes off what is delivered.

    Electricity that is drawn only to come back is not delivered, as with a battery.
    """
    kind, source, target = claim
    return int(target is None and kind != CLEAN), int(source in mixed.electric)


@dataclass
class _Account:
    """Flows, each with the sign with which it counts, and the generators of ``mixed`` origin."""

    other: dict[Ends, int]
    delivered: dict[Ends, int]
    mixed: Origins


def _account(graph: Graph) -> _Account | None:
    """Sort a graph's electric flows by how they count; None if it marks nothing renewable."""
    electric = {bus for bus, (_, carrier) in graph.places.items() if carrier == "electricity"}
    if not electric or all(marked(node) is None for node in graph.nodes):
        return None
    other: dict[Ends, int] = {}
    delivered: dict[Ends, int] = {}
    mixed = []
    loads = {load.ends for load in graph.loads}
    for node in (node for node in graph.nodes if node not in electric):
        drawn = [(bus, node) for bus in node.inputs if bus in electric]
        fed = [(node, bus) for bus in node.outputs if bus in electric]
        kind = behaviour_of(node).kind
        origins = Origins(graph, electric, [node] if fed else [])
        renewable = {bool(marked(source)) for source in origins.sources}
        buses = {*node.inputs, *node.outputs}
        if kind == "grid":
            other |= dict.fromkeys(fed, 1)
            delivered |= dict.fromkeys(drawn, 1)
        elif origins.drawn or len(renewable) > 1:
            mixed.append(node)
        elif kind == "storage" and buses <= electric:
            continue  # it only moves electricity in time
        elif drawn and fed and len(buses & electric) > 1 and not renewable:
            continue  # or in space
        elif isinstance(node, solph.components.Sink):
            used = (ends for ends in drawn if ends in loads or _is_paid(graph, ends))
            delivered |= dict.fromkeys(used, 1)
        elif not renewable:  # it uses electricity, gives some back, or stands for load not served
            delivered |= dict.fromkeys(drawn, 1) | dict.fromkeys(fed, -1)
        elif renewable == {False}:
            other |= dict.fromkeys(fed, 1) | dict.fromkeys(drawn, -1)
    return _Account(other, delivered, Origins(graph, electric, mixed))


def _is_paid(graph: Graph, ends: Ends) -> bool:
    """Whether a flow into a sink is a sale, and not a dump."""
    prices = graph.arcs[ends].prices
    return prices is not None and bool(prices.mean() < 0)
