"""Typical equipment, for the keys that a study leaves out and for a first study."""

from typing import Any, NamedTuple


class Default(NamedTuple):
    """A typical value for a key, and where it comes from. It is a number, or a curve."""

    value: Any
    source: str

    @property
    def text(self) -> str:
        """The value as a study file would have it."""
        if not isinstance(self.value, dict):
            return f"{self.value:.0f}" if self.value >= 1000 else f"{self.value:.4g}"
        return "{" + ", ".join(f"{at}: {value:g}" for at, value in self.value.items()) + "}"


BATTERY = {
    # The source has 0.96 for the converter and 0.975 for the cells' round trip: 0.948 each way.
    "charge_efficiency": Default(0.95, "REopt.jl"),
    "discharge_efficiency": Default(0.95, "REopt.jl"),
    "min_level": Default(0.2, "REopt.jl"),
    "c_rate": Default(0.5, "Offgridders"),  # its input template, for discharging
    "cycle_life": Default(3500, "DER-VET"),  # at full depth; it has 4,375 at 80%
}
THERMAL_STORE = {"loss_per_hour": Default(0.0004, "REopt.jl")}  # there a share of a tank's size
_TRIPS = Default(8, "REopt.jl")  # 1,100 running hours between failures
DIESEL_SET = {
    "min_load": Default(0.3, "tier_spatial_planning"),  # REopt.jl has 0.15, and OnSSET 0.4
    "life_hours": Default(40_000, "HOMER"),  # 20,000 to 80,000 if liquid-cooled, in prime duty
    "trips_per_year": _TRIPS,
}
CHP_UNIT = {
    "min_load": Default(0.25, "REopt.jl"),
    # Its gas engines get a major overhaul after ten years of constant running, and then run on.
    # That is upkeep, as in REopt.jl, so the plant is taken to last for two such periods.
    "life_hours": Default(160_000, "MWM"),
    "trips_per_year": _TRIPS,
}
# Between REopt.jl's air-source unit, with 0.64 at -8 degrees and 0.38 at -21, and the 0.7 at -15
# that ENERGY STAR asks for cold climates.
HEAT_PUMP = {"capacity_at": Default({"-20": 0.45, "-10": 0.65, "7": 1}, "REopt.jl and ENERGY STAR")}
FLEET = {"efficiency": BATTERY["charge_efficiency"]}
NETWORK = {"load_power_factor": Default(0.95, "eDisGo")}  # its low-voltage loads

_NO_LOAD_LITRES_PER_RATED_KW = 0.08145  # an hour
_LITRES_PER_KWH = 0.246
_CHP_TOTAL_EFFICIENCY = 0.79  # REopt.jl's reciprocating engine: 36% power and 43% hot water


def diesel_efficiency(at_full_load: float, load: float) -> Default:
    """A diesel set's efficiency at part load: the usual fuel curve, scaled to the set's own."""
    full = _NO_LOAD_LITRES_PER_RATED_KW + _LITRES_PER_KWH
    part = _NO_LOAD_LITRES_PER_RATED_KW / load + _LITRES_PER_KWH
    return Default(at_full_load * full / part, "OnSSET")


def recovered_heat(efficiency: float) -> dict[str, Default]:
    """A CHP's ``heat_to_power``, if it leaves any heat to recover."""
    heat = _CHP_TOTAL_EFFICIENCY - efficiency
    return {"heat_to_power": Default(heat / efficiency, "REopt.jl")} if heat > 0 else {}
