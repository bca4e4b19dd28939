"""Put escalation, tax, incentives and a budget into the program that sizes a design.

The program's own costs are those of one year at the study's prices. One further cost makes their
sum the levelised cost after tax, so that the cheapest design has the highest net present value.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from .._types import Node
from ..components.behaviour import BOOKED_BY_OTHERS
from ..components.useful import drawn_from_pipes, useful_output
from ..model.expression import Expr, add
from ..model.program import Program
from .finance import Finance, Incentive
from .items import Item, category_of
from .levelise import group_of, levelised, output_payments, plant_prices, running, tax_rate


@dataclass(frozen=True)
class Repricing:
    """The terms of one system. Call it with a program of that system."""

    finance: Finance
    items: list[Item]

    @cached_property
    def is_neutral(self) -> bool:
        """Whether the levelised cost is simply that of one year."""
        finance = self.finance
        return not (
            finance.tax_rate
            or finance.incentives
            or not finance.escalation.is_level
            or any(item.renewals for item in self.items)
            or any(abs(item.share - item.annuity) > 1e-9 * item.annuity for item in self.items)
        )

    def __call__(self, program: Program) -> None:
        scope = program.scope
        limit = self.finance.capital_limit
        if limit is not None and not (scope.sizes or scope.uncapped):
            program.at_most("capital_limit", None, self.capital(program), limit)
        for item in (item for item in self.items if item.curve):
            program.cost(-_discount(program, item) * item.annuity, item.asset.node, "investment")
        for item in self.items:
            if item.wear and item.asset.key in program.uses:
                program.price_wear(item.asset, item.wear.lines)
        if not self.is_neutral:
            program.cost(add(self._corrections(program)), None, "levelising")

    def capital(self, program: Program, offer: str | None = None) -> Expr:
        """What is paid in year 0 before grants, for all plant or for one technology."""
        own = (item for item in self.items if item.lifetime and offer in (None, item.offer))
        return add(_capital(program, item) for item in own)

    def _factor(self, category: str, owner: Node | None = None) -> float:
        group = group_of(category)
        finance = self.finance
        return levelised(running(group, finance, owner), finance) * (1 - tax_rate(group, finance))

    def _corrections(self, program: Program) -> Iterator[Expr]:
        """What solph, assets and flows have booked is first all taken for a cost of no category."""
        other = self._factor("other")
        for cost in (
            cost for cost in program.costs if (cost.owner, cost.category) != (None, "wear")
        ):
            lumped = cost.category in BOOKED_BY_OTHERS
            yield cost.amount * ((other if lumped else self._factor(cost.category, cost.owner)) - 1)
        for ends, arc in program.arcs.items():
            if arc.prices is not None:
                amount = program.energy(program.flow(*ends) * program.in_steps(arc.prices))
                yield amount * (self._factor(category_of(program.graph, ends), arc.owner) - other)
        for item in (item for item in self.items if item.lifetime):
            upkeep = _new(program, item) * (item.asset.ep_costs - item.price * item.annuity)
            yield upkeep * (self._factor("maintenance") - other)
            yield _capital(program, item) * (item.share - item.annuity * other)
            for renewal in item.renewals:
                yield _capital(program, renewal) * renewal.share
        grant_share = plant_prices(self.finance)[0] * self.finance.capital_recovery
        for number, incentive in enumerate(self.finance.incentives):
            yield -self._grant(program, incentive, number) * grant_share
            if incentive.per_kwh:
                years = levelised(output_payments(incentive, self.finance), self.finance)
                price = incentive.per_kwh * years * (1 - self.finance.tax_rate)
                yield -program.energy(self._paid_output(program, incentive, number)) * price

    def _plants(self, incentive: Incentive) -> list[Item]:
        own = (item for item in self.items if item.offer == incentive.technology)
        return [item for item in own if item.is_plant and item.asset.invested]

    def _grant(self, program: Program, incentive: Incentive, number: int) -> Expr:
        grant = self.capital(program, incentive.technology) * incentive.fraction
        grant += add(_new(program, item) for item in self._plants(incentive)) * incentive.per_kw
        if incentive.limit is None:
            return grant
        capped = program.scalar(f"grant_{number}", None, 0, incentive.limit)
        program.at_most("grant", None, capped, grant)
        return capped

    def _paid_output(self, program: Program, incentive: Incentive, number: int) -> Expr:
        """Beside existing plant, the new part is taken to run first."""
        parts = [Expr.of(0).broadcast(len(program.calendar))]
        for item in (item for item in self._plants(incentive) if item.output):
            assert item.output is not None
            paid = output = useful_output(program.flow, *item.output)
            if item.asset.existing:
                paid = program.variable(f"paid_output_{number}", node := item.asset.node)
                most = _new(program, item) * item.availability(program)
                program.at_most("paid_output", node, paid, output)
                program.at_most("paid_output", node, paid, most)
            parts.append(paid)
        buses = [item.bus for item in self._plants(incentive) if item.output]
        if (drawn := drawn_from_pipes(program.flow, program.graph, buses)) is None:
            return add(parts)
        used = program.variable(f"used_output_{number}", None)
        program.at_most("paid_output", None, used, add(parts))
        program.at_most("paid_output", None, used, drawn)
        return used


def _new(program: Program, item: Item) -> Expr:
    asset = item.asset
    if not asset.invested or asset.node in program.scope.absent:
        return Expr.of(0)
    return program.size(asset) - asset.existing


def _discount(program: Program, item: Item) -> Expr:
    return item.curve.discount_in(program, item.asset) if item.curve else Expr.of(0)


def _capital(program: Program, item: Item) -> Expr:
    capital = _new(program, item) * item.price
    decision = item.asset.built_key
    if decision in program.variables:
        capital += program.get(*decision) * item.fixed_cost
    return capital - _discount(program, item)
