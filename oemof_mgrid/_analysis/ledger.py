"""What a design costs, added up from its flows and sizes, not from the objective."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array, Node
from ..components.adapters import behaviour_of
from ..components.behaviour import Behaviour
from ..components.useful import drawn_from_pipes, useful_output
from ..model.dispatch import Dispatch
from .finance import Finance, Incentive
from .items import Item, category_of
from .levelise import group_of, levelised, output_payments, plant_prices, running, tax_rate
from .repricing import Repricing
from .wear import Wear

_ALWAYS = ("investment", "maintenance", "fuel", "carbon_tax", "curtailment")


@dataclass(frozen=True)
class Row:
    """One thing that stands on the site, and how much it runs."""

    item: Item
    size: float
    output_kwh: float = np.nan
    running_hours: float = np.nan
    capacity_factor: float = np.nan
    vented_heat_kwh: float = np.nan
    cycles: float = np.nan
    worn_out_years: float = np.nan
    """Its life, if its use makes that shorter than its years."""

    @property
    def new(self) -> float:
        return max(self.size - self.item.asset.existing, 0)

    @property
    def units(self) -> int | None:
        each = self.item.asset.unit_size
        return round(self.size / each) if each else None

    @property
    def capital(self) -> float:
        """NaN if it is not known."""
        return np.nan if self.item.lifetime is None and self.new else self.item.capital(self.size)


@dataclass(eq=False)
class Ledger:
    """A dispatch's figures for a year."""

    dispatch: Dispatch
    items: list[Item]
    finance: Finance | None = None

    @cached_property
    def worn(self) -> list[Wear]:
        """The wear of all plant that runs in the dispatch."""
        uses = self.dispatch.program.uses
        return [item.wear for item in self.items if item.wear and item.asset.key in uses]

    @property
    def unbooked_wear(self) -> float:
        """What wear costs beyond the convex lines by which the program prices it."""
        booked = sum(self.dispatch.scalar("wear", wear.asset.node) for wear in self.worn)
        return max(sum(wear.cost(self.dispatch) for wear in self.worn) - booked, 0.0)

    def payments(self) -> Iterator[tuple[Node, str, Array]]:
        """What the owner receives in each year for plant, by node and cash flow column."""
        assert self.finance is not None
        for item in self.items:
            for column, cash in item.payments(self.dispatch.size(item.asset)):
                yield item.asset.node, column, cash
        for wear in self.worn:
            for column, cash in wear.payments(self.dispatch, self.finance.horizon_years):
                yield wear.asset.node, column, cash

    @cached_property
    def first_year(self) -> dict[tuple[Node | None, str], float]:
        """Each cost by its owner and its category, at the study's prices and before tax."""
        dispatch = self.dispatch
        program = self.dispatch.program
        entries: dict[tuple[Node | None, str], float] = defaultdict(float)
        by_solph: dict[Node | None, float] = defaultdict(float)
        for item in self.items:
            asset = item.asset
            size = dispatch.size(item.asset)
            capital = item.capital(size) * item.annuity
            entries[asset.node, "investment"] += capital
            listed = capital + item.discount(size) * item.annuity
            if (upkeep := asset.cost(size) - listed) > 1e-9 * listed:
                entries[asset.node, "maintenance"] += upkeep
            if asset.flow is not None or not isinstance(asset.node, Behaviour):
                by_solph[asset.node] -= asset.cost(size)
        for wear in self.worn:
            entries[wear.asset.node, "investment"] += wear.cost(dispatch)
        for ends, arc in program.arcs.items():
            if arc.prices is not None:
                amount = dispatch.energy(dispatch.flow(*ends) * program.in_steps(arc.prices))
                entries[arc.owner, category_of(program.graph, ends)] += amount
                by_solph[arc.owner] -= amount
        for node in program.nodes:
            for category, amount in behaviour_of(node).costs(dispatch).items():
                entries[node, category] += amount
        # Only Pyomo knows the rest, such as the costs of starts or of a block of the user's own.
        booked = [cost for cost in program.costs if cost.category == "solph"]
        for cost in booked:
            by_solph[cost.owner] += dispatch.value(cost.amount)
        noise = 1e-9 * sum(map(abs, entries.values())) + 1e-9
        for owner, amount in by_solph.items() if booked else ():
            if abs(amount) > noise:
                entries[owner, "other"] += amount
        return dict(entries)

    @cached_property
    def entries(self) -> dict[tuple[Node | None, str], float]:
        """Each cost by its owner and its category, levelised over the horizon."""
        finance = self.finance
        dispatch = self.dispatch
        if finance is None or Repricing(finance, self.items).is_neutral:
            return self.first_year
        entries: dict[tuple[Node | None, str], float] = defaultdict(float)
        for (owner, category), amount in self.first_year.items():
            if (group := group_of(category)) != "investment":
                amount *= levelised(running(group, finance, owner), finance)
                entries[owner, category] += amount
                entries[owner, "tax"] -= amount * tax_rate(group, finance)
        for node, column, cash in self.payments():
            category = column if column in ("tax", "incentives") else "investment"
            entries[node, category] -= levelised(cash, finance) * finance.modelled_years
        for item in (item for item in self.items if item.lifetime is None):
            rent = item.capital(dispatch.size(item.asset))
            rent *= levelised(running("other", finance), finance)
            entries[item.asset.node, "investment"] += rent
            entries[item.asset.node, "tax"] -= rent * finance.tax_rate
        for incentive in finance.incentives:
            grant, yearly = self.earned(incentive)
            yearly *= levelised(output_payments(incentive, finance), finance)
            plants = self._aided(incentive)
            for row in plants:
                node = row.item.asset.node
                share = row.new / sum(each.new for each in plants)
                entries[node, "incentives"] -= share * (grant * finance.capital_recovery + yearly)
                entries[node, "tax"] += share * yearly * finance.tax_rate
        return {key: amount for key, amount in entries.items() if amount or key in self.first_year}

    def _aided(self, incentive: Incentive) -> list[Row]:
        return [row for row in self.rows if row.item.offer == incentive.technology and row.new > 0]

    def earned(self, incentive: Incentive) -> tuple[float, float]:
        """An incentive's grant, and what it pays for a year's output."""
        dispatch = self.dispatch
        grant = 0.0
        paid = np.zeros(len(dispatch.calendar))
        for row in self._aided(incentive):
            item = row.item
            grant += incentive.fraction * np.nan_to_num(row.capital)
            grant += incentive.per_kw * row.new * item.is_plant
            if item.output:
                output = useful_output(dispatch.flow, *item.output)
                if item.asset.existing:
                    output = np.minimum(output, row.new * item.availability(dispatch.program))
                paid += output
        buses = [x.bus for x in self.items if x.offer == incentive.technology and x.output]
        drawn = drawn_from_pipes(dispatch.flow, dispatch.graph, buses)
        kwh = dispatch.energy(paid if drawn is None else np.minimum(paid, drawn))
        limit = np.inf if incentive.limit is None else incentive.limit
        assert self.finance is not None
        return float(min(grant, limit) * plant_prices(self.finance)[0]), kwh * incentive.per_kwh

    @cached_property
    def costs(self) -> dict[str, float]:
        """The parts of the annual cost, by category."""
        parts = dict.fromkeys(_ALWAYS, 0.0)
        for (_, category), amount in self.entries.items():
            parts[category] = parts.get(category, 0.0) + float(amount)
        return parts

    @property
    def annual_cost(self) -> float:
        return sum(self.costs.values())

    @cached_property
    def rows(self) -> list[Row]:
        """The design. A further size of a plant that stands is listed even at 0, or a design
        that is read back would count it as not given."""
        sizes = [(item, self.dispatch.size(item.asset)) for item in self.items]
        standing = {item.asset.node for item, size in sizes if size and not item.asset.part}
        return [
            self._row(item, size)
            for item, size in sizes
            if size or (item.asset.ratio is not None and item.asset.node in standing)
        ]

    def _row(self, item: Item, size: float) -> Row:
        dispatch = self.dispatch
        node = item.asset.node
        if (ends := item.output) is None:
            return Row(item, size)
        output = dispatch.flow(*ends)
        hours = dispatch.calendar.weighted_hours
        kwh = dispatch.energy(output)
        vents = node in dispatch.program.vents
        wear = item.wear
        life = wear.life(dispatch) if wear else np.nan
        return Row(
            item,
            size,
            kwh,
            float(hours[output > 1e-3].sum()),
            kwh / (size * float(hours.sum())) if item.asset.unit == "kW" else np.nan,
            dispatch.energy(dispatch.vented(node)) if vents else np.nan,
            wear.yearly_use(dispatch) if wear and item.asset.unit == "kWh" else np.nan,
            life if wear and life < wear.years else np.nan,
        )
