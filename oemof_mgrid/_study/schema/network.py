"""Lines, transformers and pipes."""

from .base import Amount, Count, Efficiency, Name, Number, Positive, Section, key


class Link(Section):
    start: Name = key(..., "A node.", alias="from")
    end: Name = key(..., "Another node.", alias="to")
    name: Name | None = key(None, "For the results. Default: its two nodes.")


class Cable(Section):
    """A type of cable or overhead line."""

    r_ohm_per_km: Amount = key(..., "Resistance of one phase.")
    x_ohm_per_km: Amount = key(..., "Reactance of one phase.")
    max_current_a: Positive | None = key(..., "Ampacity; null for no limit.")
    c_nf_per_km: Amount = key(0, "Capacitance to earth.")
    g_us_per_km: Amount = key(0, "Conductance to earth, in microsiemens.")


class Line(Link, Cable):
    """The reader fills in the keys of a cable ``type``; those given here win."""

    type: Name | None = key(None, "A cable type, in place of impedance and ampacity.")
    length_m: Positive = key(..., "Metres.")
    parallel: Count = key(1, "Circuits side by side.", ge=1)


class Transformer(Link):
    """``from`` is the high-voltage side."""

    rating_kva: Positive = key(..., "Rated power.")
    vk_percent: Positive = key(..., "Short-circuit voltage.", le=100)
    vkr_percent: Amount = key(..., "The resistive part of the short-circuit voltage.", le=100)
    tap_percent: Number = key(0, "Raises the `from` winding's rated voltage.", ge=-50, le=50)
    start_kv: Positive | None = key(None, "Rated voltage; default: its node's.", alias="from_kv")
    end_kv: Positive | None = key(None, "Rated voltage; default: its node's.", alias="to_kv")
    no_load_kw: Amount = key(0, "Iron loss.")
    no_load_current_percent: Amount = key(0, "Magnetising current.", le=100)
    parallel: Count = key(1, "Transformers side by side.", ge=1)
    max_loading: Positive = key(1, "The fraction of its rating that it may carry.", le=3)


class Network(Section):
    nominal_kv: Positive | None = key(None, "Line-to-line voltage of nodes that give none.")
    frequency_hz: Positive = key(50, "Matters to cable capacitance only.")
    v_min: Amount = key(0.9, "Per unit, for nodes that give none.", le=1.2)
    v_max: Positive = key(1.1, "Per unit, for nodes that give none.", le=2)
    slack: Name | None = key(None, "Holds the voltage. Default: the grid's node, else the last.")
    slack_voltage: Positive = key(1, "Per unit.", ge=0.5, le=1.5)
    power_factor: Efficiency | None = key(None, "One power factor for every net injection.")
    load_power_factor: Efficiency = key(
        1, "Without power_factor: that of the loads at nodes that give none."
    )
    pandapower: Name | None = key(None, "A pandapower file, whose buses become nodes.")
    cable_types: dict[Name, Cable] = key({}, "Types that lines may name, beside the built-in ones.")
    lines: list[Line] = key([], "Cables and overhead lines.")
    transformers: list[Transformer] = key([], "Two-winding transformers.")


class Pipe(Link):
    length_m: Amount = key(..., "Metres.")
    capacity_kw: Amount = key(..., "The most heat that either end can send.")
    loss_per_m: Amount = key(0, "The fraction of the heat sent that each metre loses.")
