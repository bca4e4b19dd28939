"""The rows that a design may have: each asset with its name and its price."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._errors import Fault, InputError, suggest
from .._finance import annuity
from .._types import Array, Node
from ..components.adapters import behaviour_of, kind_of
from ..model.asset import Asset
from ..model.graph import Ends, Graph
from ..model.names import name_of
from ..model.program import Program
from .ageing import output_under
from .finance import Pricing, ownership_of, prices_by_size
from .levelise import levelised, owning, running
from .price_curve import PriceCurve
from .wear import Wear

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Item:
    """An asset as a client sees it.

    Attributes
    ----------
    node, name
        Its place on the site and its technology. For a link, ``node`` is the link's name.
    offer
        The name by which incentives find it.
    bus, carrier
        What takes its main output.
    lifetime
        None if that is not known. Its ``ep_costs`` are then all that is known of its price.
    price, annuity
        The capital for each unit of size, and the share of it that its ``ep_costs`` hold.
    curve
        How the price falls with the size, if it does. ``price`` is then its first.
    cash
        What the owner receives in each year for 1 of capital, by column of the cash flow.
    share
        The levelised cost of 1 of capital, after tax and before grants.
    granted
        The most of that share that grants pay.
    renewals
        The same asset at the prices of later stages. Each has the ``cash`` and the ``share`` of the
        replacements that are bought at its price.
    wear
        What its use adds, if that can wear it out.
    """

    asset: Asset
    node: str
    name: str
    offer: str
    kind: str
    bus: Node | None
    carrier: str
    lifetime: float | None
    price: float
    annuity: float
    curve: PriceCurve | None = None
    cash: dict[str, Array] = field(default_factory=dict, compare=False)
    share: float = 1.0
    granted: float = 0.0
    renewals: tuple["Item", ...] = ()
    wear: Wear | None = None

    @property
    def net_share(self) -> float:
        """The least by which the annual cost falls if its capital is 1 less."""
        return max(self.share - self.granted, 1e-6 * self.annuity)

    @property
    def output(self) -> Ends | None:
        """The flow that counts as what it makes."""
        node = self.asset.node
        if not self.is_plant or self.bus is None:
            return None
        return (node, self.bus) if self.bus in node.outputs else (self.bus, node)

    def availability(self, program: Program) -> Array:
        """The most output in each step, for each unit of size."""
        if self.asset.flow is None:
            return np.ones(len(program.calendar))
        return program.in_steps(program.graph.arcs[self.asset.flow].maximum)

    @property
    def is_link(self) -> bool:
        return behaviour_of(self.asset.node).kind == "link"

    @property
    def is_plant(self) -> bool:
        """Whether it is neither a link nor a further size of a plant."""
        return not self.is_link and not self.asset.part

    @property
    def fixed_cost(self) -> float:
        """The capital that is due once if anything is built."""
        return self.asset.offset / self.annuity

    def capital(self, size: float) -> float:
        """What it costs to reach a size."""
        new = max(size - self.asset.existing, 0)
        return new * self.price + self.fixed_cost * (new > 0) - self.discount(size)

    def payments(self, size: float) -> Iterator[tuple[str, Array]]:
        """What the owner receives in each year for a size, by column of the cash flow."""
        for item in self, *self.renewals:
            for column, cash in item.cash.items():
                yield column, item.capital(size) * cash

    def discount(self, size: float) -> float:
        """What a falling price takes off the capital at a size."""
        return self.curve.discount(max(size - self.asset.existing, 0)) if self.curve else 0.0


def items_of(graph: Graph, pricing: Pricing | None) -> list[Item]:
    """Plant first, then links and further sizes. A link that simply exists is none."""
    labels = {_label(asset): asset for asset in graph.all_assets}
    if pricing is not None:
        known = [*labels, *map(str, graph.nodes)]
        named = {"lifetimes": pricing.lifetimes, "capital_costs": pricing.capital_costs}
        if faults := [
            Fault(f"Nothing is labelled '{name}'", suggest(name, labels), key=f"finance.{key}")
            for key, given in named.items()
            for name in (given if isinstance(given, Mapping) else ())
            if name not in known
        ]:
            raise InputError(*faults)
    items = [_owned(_item(graph, asset, pricing), pricing) for asset in graph.all_assets]
    kept = (item for item in items if item.asset.invested or not item.is_link)
    return sorted(kept, key=lambda item: not item.is_plant)


def category_of(graph: Graph, ends: Ends) -> str:
    """The category of a flow's variable costs."""
    owner = graph.arcs[ends].owner
    if owner in graph.curtailment:
        return "curtailment"
    if "cost_category" in (tags := owner.custom_properties) or "technology" in tags:
        return str(tags.get("cost_category", "maintenance"))
    return "fuel" if graph.places.get(ends[1], ("", ""))[1] == "fuel" else "variable_costs"


def with_renewals(item: Item, offers: Sequence[Item], pricing: Pricing) -> Item:
    """An item whose replacements cost what ``offers`` ask for its size, in each year.

    A ``replacement_share`` says what a replacement costs, so it is not changed again.
    """
    if item.lifetime is None or "replacement_share" in item.asset.properties:
        return item
    terms = ownership_of(item.asset.properties, _label(item.asset))
    asked = [_price_terms(offer if offer.lifetime else item) for offer in offers]
    never_replaced = owning(item.lifetime, terms, pricing, 0.0)
    is_own = np.array([each == _price_terms(item) for each in asked])
    renewals: list[Item] = []
    for other in dict.fromkeys(each for each in asked if each != _price_terms(item)):
        in_force = np.array([each == other for each in asked])
        cash = owning(item.lifetime, terms, pricing, in_force)
        if not cash["replacements"].any():
            continue
        price, fixed_cost, curve = other
        renewal = replace(
            item,
            asset=replace(item.asset, offset=fixed_cost * item.annuity),
            price=price,
            curve=curve and replace(curve, name=f"renewal_{len(renewals)}_"),
        )
        cash = {column: cash[column] - never_replaced[column] for column in cash}
        renewals.append(_with_cash(renewal, cash, pricing))
    own = _with_cash(item, owning(item.lifetime, terms, pricing, is_own), pricing)
    return replace(own, renewals=tuple(renewals))


def _price_terms(item: Item) -> tuple[float, float, PriceCurve | None]:
    return item.price, item.fixed_cost, item.curve


def _with_cash(item: Item, cash: dict[str, Array], pricing: Pricing) -> Item:
    share = -sum(levelised(part, pricing) for part in cash.values()) * pricing.modelled_years
    return replace(item, cash=cash, share=share)


def _owned(item: Item, pricing: Pricing | None) -> Item:
    _check_ageing(item, pricing)
    item = replace(item, wear=_wear(item, pricing))
    if pricing is None:
        return item
    if item.lifetime is None:
        rent = levelised(running("other", pricing), pricing)
        return replace(item, share=rent * (1 - pricing.tax_rate))
    terms = ownership_of(item.asset.properties, _label(item.asset))
    item = _with_cash(item, owning(item.lifetime, terms, pricing), pricing)
    granted = sum(own.fraction for own in pricing.incentives if own.technology == item.offer)
    return replace(item, granted=granted * pricing.capital_recovery)


def _wear(item: Item, pricing: Pricing | None) -> Wear | None:
    """Plant whose capital is not known has no dates of replacement."""
    asset = item.asset
    if asset.replacement is None:
        return None
    years = item.lifetime or asset.replacement.years
    terms = ownership_of(asset.properties, _label(asset))
    return Wear(asset, asset.replacement.price, years, terms, pricing, item.lifetime is not None)


def _check_ageing(item: Item, pricing: Pricing | None) -> None:
    """Ageing is part of the graph, so a study's must fit the finance under which it is sized."""
    properties = item.asset.properties
    if not (loss := properties.get("degradation")):
        return
    if "levelised_output" not in properties:
        cure = "Multiply the yield or the levels by oemof_mgrid.levelised_output(...) instead."
        raise InputError(Fault("It has no effect", cure, key=f"{_label(item.asset)}.degradation"))
    if pricing is not None:
        year, lifetime = properties.get("first_bought", (0, item.lifetime))
        share = output_under(pricing, loss, lifetime, year)
        if abs(share - properties["levelised_output"]) > _ROUNDING:
            message = f"The study has levelised the ageing of '{item.name}' on other terms"
            cure = "Change horizon_years, escalation and lifetimes in the study."
            raise InputError(Fault(message, cure, key="finance"))


def _label(asset: Asset) -> str:
    return f"{name_of(asset.node)} {asset.part}".rstrip()


def _item(graph: Graph, asset: Asset, pricing: Pricing | None) -> Item:
    node = asset.node
    tags = asset.node.custom_properties
    main = graph.assets[node][0].flow
    bus = main[1] if main and main[0] is node else next(iter([*node.outputs, *node.inputs]), None)
    place, carrier = graph.places.get(bus, (name_of(node), "energy"))
    place = name_of(node) if behaviour_of(node).kind == "link" else place
    technology = tags.get("technology", name_of(node))
    kind = kind_of(node)
    return Item(
        asset,
        tags.get("node", place),
        f"{technology} {asset.part}".rstrip(),
        tags.get("offer", technology),
        "storage_power" if asset.part and behaviour_of(node).kind == "storage" else kind,
        bus,
        carrier,
        *_priced(asset, pricing, graph.kw_per_unit),
    )


def _priced(
    asset: Asset, pricing: Pricing | None, kw: float
) -> tuple[float | None, float, float, PriceCurve | None]:
    """Its lifetime, price, annuity and curve."""
    if pricing is None:
        return None, asset.ep_costs, 1.0, None
    lifetime: Any = asset.properties.get("lifetime")
    if isinstance(given := pricing.lifetimes, Mapping):
        lifetime = given.get(_label(asset), given.get(name_of(asset.node), lifetime))
    else:
        lifetime = lifetime or given
    price = pricing.capital_costs.get(_label(asset), asset.properties.get("capital_cost"))
    key = f"finance.capital_costs.{_label(asset)}"
    if lifetime is None:
        if price is not None:
            raise InputError(Fault("It has no lifetime", "Add one to lifetimes.", key=key))
        return None, asset.ep_costs, 1.0, None
    share = annuity(pricing.interest, lifetime) * pricing.modelled_years
    if price is None:
        return lifetime, asset.ep_costs / share, share, None
    curve = None
    if isinstance(price, Mapping):
        if asset.unit == "kVA" or np.isinf(asset.maximum):
            cure = "Give it one price, or an Investment with a maximum."
            raise InputError(Fault("A price by size needs a largest size", cure, key=key))
        curve = PriceCurve.of(
            prices_by_size(price, _label(asset)), kw if asset.scales_with_power else 1
        )
        price = curve.prices[0]
    else:
        price /= kw if asset.scales_with_power else asset.unit_size or 1
    if price * share > asset.ep_costs * (1 + _ROUNDING):
        message = f"Its annuity is {price * share:.6g}, above the ep_costs of {asset.ep_costs:.6g}"
        cure = "Make ep_costs the annuity of the capital cost, plus any fixed maintenance."
        raise InputError(Fault(message, cure, key=key))
    return lifetime, price, share, curve
