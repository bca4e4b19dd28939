"""Spinning reserve."""

from pydantic import model_validator

from ...._keys import Fraction, Positive, Section, key


class Reserve(Section):
    """Spare power that running generators, charged batteries and the grid hold in every step."""

    load: Fraction = key(0, "The share of the electric load that is served.")
    pv: Fraction = key(0, "The share of what PV supplies.")
    wind: Fraction = key(0, "The share of what wind turbines supply.")
    hours: Positive = key(1, "For how long a battery must be able to give its part.", le=24)
    grid: bool = key(True, "Whether the grid holds it too, up to import_limit_kw.")

    @model_validator(mode="after")
    def _asks_for_some(self) -> "Reserve":
        if not self.model_fields_set & {"load", "pv", "wind"}:
            raise ValueError("It has no share. Add load, pv or wind, such as load: 0.1")
        return self
