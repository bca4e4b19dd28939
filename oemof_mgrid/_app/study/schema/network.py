"""Lines, transformers and pipes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ...._keys import Amount, Count, Efficiency, Name, Number, Positive, Section, key, typical_key
from ...readers.networks.cables import CABLES

Bend = Annotated[list[Number], Field(min_length=2, max_length=2)]
_LENGTH = "Metres. Between nodes with coordinates, by default as on the map."
_VIA = "Its bends on the map, each as [longitude, latitude] or [x_m, y_m]."


class LinkSection(Section):
    start: Name = key(..., "A node.", alias="from")
    end: Name = key(..., "Another node.", alias="to")
    name: Name | None = key(None, "For the results. Default: its two nodes.")


def link_names(kind: str, links: Sequence[LinkSection]) -> list[str]:
    """A distinct name for each line, transformer or pipe."""
    seen: Counter[str] = Counter()
    names = []
    for link in links:
        name = link.name or f"{link.start}-{link.end}"
        seen[name] += 1
        names.append(f"{kind} {name}" + (f" ({seen[name]})" if seen[name] > 1 else ""))
    return names


def offered_for(link: str, offers: Mapping[str, Any]) -> list[str]:
    """The offers that may replace a link, which goes by one of the :func:`link_names`."""
    own = link.partition(" ")[2]
    return [name for name, o in offers.items() if o.replaces == "all" or own in o.replaces]


class Cable(Section):
    """A type of cable or overhead line."""

    r_ohm_per_km: Amount = key(..., "Resistance of one phase.")
    x_ohm_per_km: Amount = key(..., "Reactance of one phase.")
    max_current_a: Positive | None = key(..., "Ampacity; null for no limit.")
    c_nf_per_km: Amount = key(0, "Capacitance to earth.")
    g_us_per_km: Amount = key(0, "Conductance to earth, in microsiemens.")


class LineSection(LinkSection, Cable):
    """The reader fills in the keys of a cable ``type``; those given here win."""

    type: Name | None = key(None, "A cable type, in place of impedance and ampacity.")
    length_m: Positive = key(..., _LENGTH)
    via: list[Bend] = key([], _VIA)
    parallel: Count = key(1, "Circuits side by side.", ge=1)


class TransformerSection(LinkSection):
    """``from`` is the high-voltage side."""

    rating_kva: Positive = key(..., "Rated power.")
    vk_percent: Positive = key(..., "Short-circuit voltage.")
    vkr_percent: Amount = key(..., "The resistive part of the short-circuit voltage.")
    tap_percent: Number = key(0, "Raises the `from` winding's rated voltage.", ge=-50, le=50)
    start_kv: Positive | None = key(None, "Rated voltage; default: its node's.", alias="from_kv")
    end_kv: Positive | None = key(None, "Rated voltage; default: its node's.", alias="to_kv")
    no_load_kw: Amount = key(0, "Iron loss.")
    no_load_current_percent: Amount = key(0, "Magnetising current.", le=100)
    parallel: Count = key(1, "Transformers side by side.", ge=1)
    max_loading: Positive = key(1, "The fraction of its rating that it may carry.", le=3)


class _Offer(Section):
    lifetime: Positive = key(..., "Years.")
    replaces: Literal["all"] | list[Name] = key(
        [], "The existing ones that it may replace, by name or as from-to."
    )


class CableOffer(_Offer):
    """The price of a cable type, as an upgrade or for a candidate line."""

    cost_per_m: Amount = key(..., "For one metre of one circuit, laid.")
    fixed_cost: Amount = key(0, "Paid once for each line that gets it.")


class TransformerOffer(_Offer):
    """An upgrade. It keeps the old one's rated voltages, number in parallel and loading limit."""

    cost: Amount = key(..., "For one transformer, installed.")
    rating_kva: Positive = key(..., "Rated power.")
    vk_percent: Positive = key(..., "Short-circuit voltage.", le=100)
    vkr_percent: Amount = key(..., "The resistive part of the short-circuit voltage.", le=100)
    tap_percent: Number | None = key(None, "Default: the old one's.", ge=-50, le=50)
    no_load_kw: Amount = key(0, "Iron loss.")
    no_load_current_percent: Amount = key(0, "Magnetising current.", le=100)


class CandidateLine(LinkSection):
    """A route on which one of the ``types`` may be laid."""

    length_m: Positive = key(..., _LENGTH)
    via: list[Bend] = key([], _VIA)
    types: list[Name] = key(..., "Names from cable_offers.", min_length=1)
    fixed_cost: Amount = key(0, "The route's own cost, on top of the cable's.")
    parallel: Count = key(1, "Circuits side by side.", ge=1)


class NetworkSection(Section):
    nominal_kv: Positive | None = key(None, "Line-to-line voltage of nodes that give none.")
    frequency_hz: Positive = key(50, "Matters to cable capacitance only.")
    v_min: Amount = key(0.9, "Per unit, for nodes that give none.", le=1.2)
    v_max: Positive = key(1.1, "Per unit, for nodes that give none.", le=2)
    slack: Name | None = key(
        None, "Holds the voltage. Default: the grid's node, else the last that loads need."
    )
    slack_voltage: Positive = key(1, "Per unit.", ge=0.5, le=1.5)
    power_factor: Efficiency | None = key(None, "One power factor for every net injection.")
    load_power_factor: Efficiency = typical_key(
        1, "Without power_factor: that of the loads at nodes that give none."
    )
    pandapower: Name | None = key(None, "A pandapower file, whose buses become nodes.")
    cable_types: dict[Name, Cable] = key({}, "Types that lines may name, beside the built-in ones.")
    lines: list[LineSection] = key([], "Cables and overhead lines.")
    transformers: list[TransformerSection] = key([], "Two-winding transformers.")
    cable_offers: dict[Name, CableOffer] = key({}, "The cable types that may be bought.")
    transformer_offers: dict[Name, TransformerOffer] = key({}, "Upgrades, by name.")
    candidate_lines: list[CandidateLine] = key([], "Lines that may be built.")

    def cable(self, name: str) -> Cable:
        """A cable type: the study's own, or a built-in one."""
        return self.cable_types.get(name) or Cable.model_validate(CABLES[name])


class Pipe(LinkSection):
    """With ``type`` or ``types`` it is part of a heat or cooling network.

    Otherwise it has a ``capacity_kw``, and with a price and a ``lifetime`` is a candidate of any
    size up to that.
    """

    use: Name = key("heat", "What it carries: heat, cooling, or one of the study's carriers.")
    length_m: Amount = key(..., _LENGTH)
    via: list[Bend] = key([], _VIA)
    types: list[Name] = key([], "The sizes that may be laid, from its network's pipe_offers.")
    type: Name | None = key(None, "The size that is there. One of types may take its place.")
    capacity_kw: Amount | None = key(None, "Without a size: the most that either end can send.")
    loss_per_m: Amount = key(0, "The fraction of the heat sent that each metre loses.")
    loss_w_per_m: Amount = key(0, "The standing loss, all year; each end supplies half.")
    fixed_cost: Amount = key(0, "Of a candidate: paid once if it is built.")
    cost_per_m: Amount = key(0, "Of a candidate: for each metre, whatever its size.")
    cost_per_kw: Amount = key(0, "Of a candidate: for each kW, over its whole length.")
    lifetime: Positive | None = key(None, "Of a candidate: years.")

    @property
    def is_route(self) -> bool:
        """Whether it is part of a heat or cooling network."""
        return bool(self.types) or self.type is not None

    @model_validator(mode="after")
    def _of_one_kind(self) -> "Pipe":
        by_rating = {"capacity_kw", "loss_per_m", "loss_w_per_m", "cost_per_kw", "lifetime"}
        if not self.is_route and self.capacity_kw is None:
            raise ValueError("It has no size. Add capacity_kw, or types, or the type that is there")
        if self.is_route and (given := sorted(by_rating & self.model_fields_set)):
            raise ValueError(f"Its sizes settle {', '.join(given)}. Leave that out")
        if self.is_route and not self.length_m:
            raise ValueError("A pipe of a network needs a length. Give length_m above 0")
        return self

    @model_validator(mode="after")
    def _priced_whole(self) -> "Pipe":
        priced = {"fixed_cost", "cost_per_m", "cost_per_kw"} & self.model_fields_set
        if self.is_route:
            if priced and not self.types:
                raise ValueError("A pipe with a price is a candidate. Add its types")
            return self
        if priced and self.lifetime is None:
            raise ValueError("A pipe with a price is a candidate. Add its lifetime")
        if self.lifetime is not None and not priced:
            raise ValueError(
                "A pipe with a lifetime is a candidate. Add fixed_cost, cost_per_m or cost_per_kw"
            )
        return self
