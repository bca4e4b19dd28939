"""Whether a result's CO2 means anything. A source without an emission factor counts as clean."""

from .record import Record, study_keys
from .verdict import operation_of


def without_factor(result: Record) -> list[str]:
    """The fuels that are burnt, and the grid if it is bought from, that were given no factor.

    A system built in Python does not say. There, all of them are named if nothing is emitted.
    """
    figures = operation_of(result)
    burnt = (own["fuel"] for own in figures.get("fuels", ()) if own["kwh"])
    sources = {f"fuels.{fuel}": fuel for fuel in burnt}
    if figures.get("purchased_kwh"):
        sources["grid"] = "the grid"
    if not (keys := study_keys(result)):
        return [] if figures["co2_kg"] else list(sources.values())
    stated = [key.partition(".set.")[2] or key for key in keys]
    return [name for section, name in sources.items() if f"{section}.co2" not in stated]


def has_co2(result: Record) -> bool:
    """False if its CO2 is zero only for want of emission factors."""
    return bool(operation_of(result)["co2_kg"]) or not without_factor(result)
