"""How money at different times is compared."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator, model_validator

from .._errors import Fault, InputError, suggest
from .._finance import annuity
from .._keys import Amount, Count, Fraction, Name, Number, Positive, Section, key

Rate = Annotated[Number, Field(gt=-0.5, lt=0.5)]
Macrs = Literal["macrs_3", "macrs_5", "macrs_7", "macrs_10", "macrs_15", "macrs_20"]


class Escalation(Section):
    """Yearly rises above inflation, as fractions."""

    electricity: Rate = key(0, "Of the whole grid bill, export included.")
    fuel: Rate = key(0, "Of all fuels.")
    maintenance: Rate = key(0, "Of fixed and variable maintenance.")
    carbon_tax: Rate = key(0, "Of the carbon tax.")


class Incentive(Section):
    """A grant in year 0 or a payment for output, for one technology at all nodes together."""

    technology: Name = key(..., "One of the study's technologies.")
    fraction: Fraction = key(0, "A grant: this share of the first investment.")
    per_kw: Amount = key(0, "A grant for each kW built, or kWh of storage.")
    limit: Amount | None = key(None, "The most that the grant can be.")
    per_kwh: Amount = key(0, "Paid for each kWh of main output.")
    years: Count | None = key(None, "For how long per_kwh is paid. Default: the horizon.", ge=1)

    @model_validator(mode="after")
    def _pays(self) -> "Incentive":
        if not {"fraction", "per_kw", "per_kwh"} & self.model_fields_set:
            raise ValueError("It pays nothing. Give fraction, per_kw or per_kwh")
        if self.years is not None and "per_kwh" not in self.model_fields_set:
            raise ValueError("years applies to per_kwh only; grants are paid once. Remove it")
        if self.limit is not None and not {"fraction", "per_kw"} & self.model_fields_set:
            raise ValueError("limit applies to fraction and per_kw only. Remove it")
        return self


class Finance(Section):
    interest: Number = key(..., "The real discount rate, as a fraction.", gt=-0.5, lt=1)
    horizon_years: Count = key(25, "The length of the cash flow.", ge=1, le=100)
    escalation: Escalation = key(Escalation(), "How running costs rise.")
    price_year: Count = key(1, "The year, 0 or 1, that has the study's running costs.", le=1)
    incentives: list[Incentive] = key([], "Grants, and payments for output.")
    tax_rate: Fraction = key(0, "On profit, so that costs and depreciation lower the tax.", lt=1)
    inflation: Rate = key(0, "It wears depreciation away. Leave it 0 if all rates are nominal.")
    salvage: Literal["annuities", "straight_line", "none"] = key(
        "annuities",
        "What plant is worth at the horizon: the annuities of its remaining life, the share of "
        "its life that is left, or nothing.",
    )
    capital_limit: Amount | None = key(None, "The most to pay in year 0, before grants.")
    analysis: Literal["quick", "thorough", "none"] = key(
        "quick",
        "thorough: find break-even prices by a full search, which takes several runs' time. "
        "none: no baseline, break-even prices or marginal prices.",
    )

    @property
    def annuity(self) -> float:
        """The yearly payment over the horizon that is worth 1 in year 0."""
        return annuity(self.interest, self.horizon_years)


class Ownership(Section):
    """What owning costs. These are keys of a technology, or an Investment's custom properties."""

    depreciation: Annotated[Count, Field(ge=1)] | Macrs | list[Fraction] | None = key(
        None, "For tax: years of a straight line, a MACRS class, or the share of each year."
    )
    bonus_depreciation: Fraction = key(0, "The share that is written off at once, in year 1.")
    depreciable_share: Fraction = key(1, "The share of the first investment that is written off.")
    tax_credit: Fraction = key(0, "The share of the first investment that comes back in year 1.")
    replacement_share: Amount = key(1, "The price of a replacement, as a share of the first.")

    @field_validator("depreciation")
    @classmethod
    def _whole(cls, given: Any) -> Any:
        if isinstance(given, list) and abs(sum(given) - 1) > 1e-3:
            raise ValueError(f"The shares add up to {sum(given):g}. Make them add up to 1")
        return given


def ownership_of(properties: Mapping[str, Any], label: str) -> Ownership:
    """The terms among an investment's custom properties. Raises InputError."""
    try:
        return Ownership(**{k: v for k, v in properties.items() if k in Ownership.model_fields})
    except ValidationError as error:
        raise InputError(_fault(error.errors()[0], label)) from None


class Pricing(Finance):
    """The argument ``finance`` of ``design``: a study's keys, and what a graph does not say."""

    lifetimes: Positive | dict[str, Positive] = key({}, "Years: for all, or by label.")
    capital_costs: dict[str, Amount] = key({}, "By label, for each unit of size.")


def pricing_of(given: Any, known: Finance | None) -> Pricing | None:
    """The caller's keys on top of those that are ``known`` from a study. Raises InputError."""
    if given is None and known is None:
        return None
    if given is not None and not isinstance(given, Mapping):
        cure = "Give a mapping such as {'interest': 0.05, 'lifetimes': 20}."
        raise InputError(Fault("Not a mapping", cure, key="finance"))
    keys = dict(known or ()) | dict(given or {})
    for name in {"lifetimes", "capital_costs"} & keys.keys():
        if isinstance(keys[name], Mapping):
            keys[name] = {str(label): value for label, value in keys[name].items()}
    if known is not None and keys["interest"] != known.interest:
        message = f"The study has priced its plant at an interest of {known.interest:g}"
        raise InputError(Fault(message, "Change it in the study.", key="finance.interest"))
    try:
        return Pricing.model_validate(keys)
    except ValidationError as error:
        raise InputError(*map(_fault, error.errors())) from None


def _fault(error: Any, root: str = "finance") -> Fault:
    place = [str(part) for part in error["loc"] if not re.search(r"[\[-]", str(part))]
    unknown = error["type"] == "extra_forbidden" and len(place) == 1
    cure = suggest(place[0], Pricing.model_fields) if unknown else ""
    return Fault(error["msg"].removeprefix("Value error, "), cure, key=".".join([root, *place]))
