"""The money of a design that is built in stages.

A stage's money has two spans, each valued as a project of its own that begins in the stage's
year. Its operation lasts until the next stage. What it buys is owned until the horizon.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._errors import Fault
from .._finance import annuity
from .._types import Node
from ..components.behaviour import Behaviour
from ..model.asset import Asset, Key
from ..model.graph import Graph
from ..model.program import Program
from ..planning.stages import add_purchase, added, purchase_in, purchase_program
from .finance import Finance, Pricing
from .items import Item, items_of, with_renewals
from .ledger import Ledger
from .repricing import Repricing


@dataclass(frozen=True)
class Span:
    """Money from ``year`` on. ``terms`` count their years from there.

    ``weight`` turns its levelised cost into one over the whole horizon.
    """

    year: int
    weight: float
    terms: Repricing


@dataclass(frozen=True)
class Stage:
    """The terms of one stage. Call it with a program of its system, as a ``Repricing``.

    ``offers`` is that system with nothing existing, so that its sizes are what the stage adds.
    """

    operation: Span
    purchase: Span
    offers: Graph

    @property
    def year(self) -> int:
        return self.operation.year

    @property
    def last_year(self) -> int:
        return self.year + self.operation.terms.finance.horizon_years

    @property
    def purchase_weight(self) -> float:
        """Beside the operation, whose weight is that of the stage."""
        return self.purchase.weight / self.operation.weight

    def __call__(self, program: Program) -> None:
        _without_investment(program)
        self.operation.terms(program)
        add_purchase(program, self.bought(program), self.purchase_weight)

    def bought(self, program: Program) -> Program:
        """The purchase that goes with a program of the stage, with its prices."""
        purchase = purchase_program(self.offers, program)
        self.purchase.terms(purchase)
        return purchase


@dataclass(eq=False, kw_only=True)
class StageLedger(Ledger):
    """Its rows are all that stands. Its costs are the stage's operation and its purchase."""

    stage: Stage

    @cached_property
    def operation(self) -> Ledger:
        terms = self.stage.operation.terms
        return Ledger(self.dispatch, terms.items, terms.finance)

    @cached_property
    def purchase(self) -> Ledger:
        terms = self.stage.purchase.terms
        bought = self.stage.bought(self.dispatch.program)
        return Ledger(purchase_in(self.dispatch, bought), terms.items, terms.finance)

    @cached_property
    def additions(self) -> Ledger:
        """One whose rows count as existing what earlier stages have built."""

        def later(asset: Asset) -> Asset:
            return replace(asset, existing=self.dispatch.size(asset) - added(self.dispatch, asset))

        offered = (item for item in self.items if item.asset.invested)
        return Ledger(self.dispatch, [replace(i, asset=later(i.asset)) for i in offered])

    @cached_property
    def entries(self) -> dict[tuple[Node | None, str], float]:
        entries = defaultdict(float, self.operation.entries)
        for key, amount in self.purchase.entries.items():
            entries[key] += amount * self.stage.purchase_weight
        return dict(entries)


def stage_faults(years: Sequence[int], horizon: int) -> Iterator[tuple[int, Fault]]:
    """What is wrong with the years of some stages, each with the number of its stage."""
    for number, year in enumerate(years):
        if year >= horizon:
            message = f"What is built in year {year} would not run within the {horizon} years"
            cure = f"Give a year up to {horizon - 1}, or raise finance.horizon_years."
            yield number, Fault(f"{message} of the horizon", cure)
        elif number and year <= years[number - 1]:
            message = f"Year {year} does not come after year {years[number - 1]}"
            yield number, Fault(message, "List the stages in their order, each year once.")


def finance_faults(finance: Finance) -> Iterator[tuple[int, Fault]]:
    """The incentives that stages cannot value, each with its number."""
    for number, incentive in enumerate(finance.incentives or ()):
        if (getattr(incentive, "years", None) or np.inf) < finance.horizon_years:
            yield (
                number,
                Fault(
                    "With stages, output is not told apart by the age of its plant",
                    "Remove years, and end the payment with a stage that sets finance.incentives.",
                    key=f"finance.incentives.{number}.years",
                ),
            )


def stages_of(
    years: Sequence[int], graphs: Sequence[Graph], pricings: Sequence[Pricing]
) -> list[Stage]:
    """The stages that begin in these years, of which the first is 0."""
    horizon = pricings[0].horizon_years
    stages = []
    listed = [
        {item.asset.key: item for item in items_of(graph, pricing)}
        for graph, pricing in zip(graphs, pricings, strict=True)
    ]
    in_force = np.searchsorted(years, np.arange(horizon + 1), "right") - 1
    for year, end, graph, pricing, own in zip(
        years, [*years[1:], horizon], graphs, pricings, listed, strict=True
    ):
        running = _from(pricing, year, end, {"fraction": 0, "per_kw": 0, "limit": None})
        running = running.model_copy(update={"capital_limit": None, "capital_costs": {}})
        owning = _from(pricing, year, horizon, {"per_kwh": 0})
        later = [listed[n] for n in in_force[year:]]
        offers = _changed(graph, partial(_addition, later))
        bought = [
            with_renewals(item, [each[item.asset.key] for each in later], owning)
            for item in items_of(offers, owning)
            if item.asset.invested
        ]
        free = items_of(_changed(graph, _free), running)
        terms = Repricing(running, [_wearing_as(item, own[item.asset.key]) for item in free])
        operation, purchase = (_span(pricing, year, x) for x in (terms, Repricing(owning, bought)))
        stages.append(Stage(operation, purchase, offers))
    return stages


def _wearing_as(item: Item, whole: Item) -> Item:
    """An item whose wear is a yearly sum, priced over the whole horizon. Its use has stages."""
    return replace(item, wear=whole.wear and replace(whole.wear, dated=False))


def _span(whole: Finance, year: int, terms: Repricing) -> Span:
    present = (1 + whole.interest) ** -year / annuity(whole.interest, terms.finance.horizon_years)
    return Span(year, present * whole.annuity, terms)


def _from(pricing: Pricing, year: int, end: int, unpaid: Mapping[str, Any]) -> Pricing:
    """The finance of some years of the horizon, without the ``unpaid`` keys of its incentives."""
    incentives = [each.model_copy(update=unpaid) for each in pricing.incentives]
    return pricing.between(year, end).model_copy(update={"incentives": incentives})


def _changed(graph: Graph, change: Callable[[Asset], Asset]) -> Graph:
    assets = {
        node: [change(asset) if asset.invested else asset for asset in map(_ageless, own)]
        for node, own in graph.assets.items()
    }
    return replace(graph, assets=assets)


def _ageless(asset: Asset) -> Asset:
    """Ageing is in the graph's flows already, levelised over the whole horizon."""
    return replace(asset, properties=asset.properties | {"degradation": 0})


def _addition(later: Sequence[Mapping[Key, Item]], asset: Asset) -> Asset:
    """An asset as one purchase, given what is on offer in each year from then on.

    A least size holds for each purchase. A size that is required holds for what stands. A fixed
    cost that a replacement will have to pay makes the purchase a yes-or-no decision.
    """
    offers = [each[asset.key].asset for each in later]
    return replace(
        asset,
        existing=0.0,
        minimum=asset.minimum * asset.nonconvex,
        maximum=min(offer.maximum for offer in offers),
        nonconvex=asset.nonconvex or any(offer.offset for offer in offers),
    )


def _free(asset: Asset) -> Asset:
    properties = {key: value for key, value in asset.properties.items() if key != "capital_cost"}
    return replace(asset, ep_costs=0.0, offset=0.0, properties=properties)


def _without_investment(program: Program) -> None:
    """Take out what sizes cost. Where solph has added that up with the rest, it is paid back."""
    program.costs = [cost for cost in program.costs if cost.category != "investment"]
    if any(cost.category == "solph" for cost in program.costs):
        for asset in program.graph.all_assets:
            if asset.invested and (asset.flow or not isinstance(asset.node, Behaviour)):
                paid = (program.size(asset) - asset.existing) * asset.ep_costs
                if asset.built_key in program.variables:
                    paid += program.get(*asset.built_key) * asset.offset
                program.cost(-paid, asset.node, "solph")
