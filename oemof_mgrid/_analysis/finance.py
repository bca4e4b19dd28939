"""How money at different times is compared."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from .._errors import Fault, InputError, suggest
from .._finance import annuity
from .._keys import Amount, Count, Fraction, Name, Number, Positive, Section, key
from .._types import Array
from ..model.wear import years_of

Rate = Annotated[Number, Field(gt=-0.5, lt=0.5)]
Macrs = Literal["macrs_3", "macrs_5", "macrs_7", "macrs_10", "macrs_15", "macrs_20"]


def _falling(prices: dict[float, float]) -> dict[float, float]:
    for (small, dearer), (large, cheaper) in pairwise(sorted(prices.items())):
        if cheaper > dearer:
            raise ValueError(
                f"The price rises from size {small:g} to {large:g}. Give the mean price for each "
                "kW or kWh at each size, not the whole price"
            )
        if large * cheaper < small * dearer:
            raise ValueError(
                f"Size {large:g} would cost less in all than size {small:g}. Give the mean price "
                "of the whole purchase, not that of the last kW or kWh"
            )
    return prices


PriceBySize = Annotated[
    dict[Positive, Amount],
    Field(min_length=2, json_schema_extra={"propertyNames": {"description": "size"}}),
    AfterValidator(_falling),
]
"""The mean price for each unit of a purchase, by the size of the purchase."""


class Escalation(Section):
    """Yearly rises of prices, as fractions: above inflation if the interest is a real rate."""

    electricity: Rate = key(0, "Of the whole grid bill, export included.")
    fuel: Rate = key(0, "Of all fuels that have no rate of their own.")
    fuels: dict[Name, Rate] = key({}, "Of single fuels, by name.")
    maintenance: Rate = key(0, "Of fixed and variable maintenance.")
    carbon_tax: Rate = key(0, "Of the carbon tax.")
    other: Rate | None = key(
        None,
        "Of all else: plant that is bought later, salvage, lost load and other costs. "
        "Default: that of maintenance.",
    )

    @model_validator(mode="after")
    def _other_follows_maintenance(self) -> "Escalation":
        if self.other is None:
            vars(self)["other"] = self.maintenance
        return self

    def rate_of(self, group: str) -> float:
        """The rise of one group of costs, such as ``fuel``. One that has no key is ``other``."""
        return getattr(self, group, self.other)  # type: ignore[return-value]

    @property
    def is_level(self) -> bool:
        """Whether nothing rises or falls."""
        return not any(any(rate.values()) if isinstance(rate, dict) else rate for _, rate in self)


class Incentive(Section):
    """A grant in year 0 or a payment for output, for one technology at all nodes together."""

    technology: Name = key(..., "One of the study's technologies.")
    fraction: Fraction = key(0, "A grant: this share of the first investment.")
    per_kw: Amount = key(0, "A grant for each kW built, or kWh of storage.")
    limit: Amount | None = key(None, "The most that the grant can be.")
    per_kwh: Amount = key(0, "Paid for each kWh of main output, in the money of its day.")
    indexation: Rate = key(0, "The yearly rise of per_kwh, as in the contract.")
    years: Count | None = key(None, "For how long per_kwh is paid. Default: the horizon.", ge=1)

    @model_validator(mode="after")
    def _pays(self) -> "Incentive":
        if not {"fraction", "per_kw", "per_kwh"} & self.model_fields_set:
            raise ValueError("It pays nothing. Give fraction, per_kw or per_kwh")
        if self.years is not None and "per_kwh" not in self.model_fields_set:
            raise ValueError("years applies to per_kwh only; grants are paid once. Remove it")
        if self.indexation and "per_kwh" not in self.model_fields_set:
            raise ValueError("indexation applies to per_kwh only; grants are paid once. Remove it")
        if self.limit is not None and not {"fraction", "per_kw"} & self.model_fields_set:
            raise ValueError("limit applies to fraction and per_kw only. Remove it")
        return self


class Loan(Section):
    """Repaid in equal yearly sums. It appears in the cash flow, and does not change the design."""

    fraction: Fraction = key(..., "Of the capital after grants, beyond that of doing nothing.")
    interest: Number = key(..., "The nominal rate, as in the contract.", gt=-0.5, lt=1)
    years: Count = key(..., "Its term.", ge=1)


class Finance(Section):
    interest: Number = key(..., "The real discount rate, as a fraction.", gt=-0.5, lt=1)
    horizon_years: Count = key(25, "The length of the cash flow.", ge=1, le=100)
    escalation: Escalation = key(Escalation(), "How running costs rise.")
    price_year: Count = key(1, "The year, 0 or 1, that has the study's running costs.", le=1)
    incentives: list[Incentive] = key([], "Grants, and payments for output.")
    tax_rate: Fraction = key(0, "On profit, so that costs and depreciation lower the tax.", lt=1)
    inflation: Rate = key(
        0,
        "It wears away depreciation, tax credits, payments for output and loans. "
        "Leave it 0 if all rates are nominal.",
    )
    salvage: Literal["annuities", "straight_line", "none"] = key(
        "annuities",
        "What plant is worth at the horizon: the annuities of its remaining life, the share of "
        "its life that is left, or nothing.",
    )
    capital_limit: Amount | None = key(None, "The most to pay in year 0, before grants.")
    loans: list[Loan] = key([], "They change neither the design nor the net present value.")
    analysis: Literal["quick", "thorough", "none"] = key(
        "quick",
        "thorough: find break-even prices by a full search, which takes several runs' time. "
        "none: no baseline, break-even prices or marginal prices.",
    )

    _start_year: int = PrivateAttr(0)
    _modelled_years: float = PrivateAttr(1.0)

    @field_validator("loans")
    @classmethod
    def _repaid(cls, loans: list[Loan], info: ValidationInfo) -> list[Loan]:
        if (total := sum(loan.fraction for loan in loans)) > 1 + 1e-9:
            raise ValueError(f"The fractions add up to {total:g}. Lower them to at most 1")
        longest = max((x.years for x in loans), default=0)
        horizon = info.data.get("horizon_years")
        if horizon is not None and longest > horizon:
            raise ValueError(
                f"A loan of {longest} years outlasts the horizon of {horizon}. Lower its years, "
                "or raise horizon_years"
            )
        return loans

    @property
    def annuity(self) -> float:
        """The yearly payment over the horizon that is worth 1 in year 0."""
        return annuity(self.interest, self.horizon_years)

    @property
    def modelled_years(self) -> float:
        """The time that the model's costs are for. The cash flow repeats it through the year."""
        return self._modelled_years

    @property
    def capital_recovery(self) -> float:
        """The part of the annuity that falls on that time."""
        return self.annuity * self.modelled_years

    def for_steps_of(self, hours: float) -> Self:
        """The same terms for a model whose costs, the ``ep_costs`` too, are for so many hours."""
        scaled = self.model_copy()
        scaled._modelled_years = years_of(hours)
        return scaled

    @property
    def calendar_years(self) -> Array:
        """Each year of its cash flow, counted from the start of the project."""
        return self._start_year + np.arange(self.horizon_years + 1)

    def between(self, start: int, end: int) -> Self:
        """The same terms for some years of the horizon, whose cash flow begins in ``start``."""
        part = self.model_copy(update={"horizon_years": end - start})
        part._start_year = start
        return part


class Ownership(Section):
    """What owning costs. These are keys of a technology, or an Investment's custom properties."""

    depreciation: Annotated[Count, Field(ge=1)] | Macrs | list[Fraction] | None = key(
        None, "For tax: years of a straight line, a MACRS class, or the share of each year."
    )
    bonus_depreciation: Fraction = key(0, "The share that is written off at once, in year 1.")
    depreciable_share: Fraction | None = key(
        None,
        "The share of the first investment that is written off. "
        "Default: 1, less half the tax_credit under MACRS.",
    )
    tax_credit: Fraction = key(0, "The share of the first investment that comes back in year 1.")
    replacement_share: Amount = key(1, "The price of a replacement, as a share of the first.")

    @field_validator("depreciation")
    @classmethod
    def _whole(cls, given: Any) -> Any:
        if isinstance(given, list) and abs(sum(given) - 1) > 1e-3:
            raise ValueError(f"The shares add up to {sum(given):g}. Make them add up to 1")
        return given

    @property
    def _depreciable_basis(self) -> float:
        """Under US law, half of a credit comes off the basis: 26 U.S.C. 50(c)(3)."""
        if self.depreciable_share is not None:
            return self.depreciable_share
        is_macrs = isinstance(self.depreciation, str)
        return 1 - self.tax_credit / 2 if is_macrs else 1.0


def ownership_of(properties: Mapping[str, Any], label: str) -> Ownership:
    """The terms among an investment's custom properties. Raises InputError."""
    try:
        return Ownership(**{k: v for k, v in properties.items() if k in Ownership.model_fields})
    except ValidationError as error:
        raise InputError(_fault(error.errors()[0], label)) from None


def prices_by_size(given: Any, label: str) -> dict[float, float]:
    """An investment's ``capital_cost``, where that is a mapping. Raises InputError."""
    try:
        return TypeAdapter(PriceBySize).validate_python(given)
    except ValidationError as error:
        raise InputError(_fault(error.errors()[0], f"{label}.capital_cost")) from None


class Pricing(Finance):
    """The argument ``finance`` of ``design``: a study's keys, and what a graph does not say."""

    lifetimes: Positive | dict[str, Positive] = key({}, "Years: for all, or by label.")
    capital_costs: dict[str, Amount | PriceBySize] = key({}, "By label, for each unit of size.")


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
        # Of the two forms that a key may take, a mapping can only be meant as the mapping.
        meant = (e for e in error.errors() if not _is_other_form(e))
        raise InputError(*map(_fault, meant)) from None


def _is_other_form(error: Any) -> bool:
    in_union = re.search(r"[\[-]", str(error["loc"][-1]))
    return bool(in_union and error["type"] == "float_type" and isinstance(error["input"], Mapping))


def _fault(error: Any, root: str = "finance") -> Fault:
    place = [str(part) for part in error["loc"] if not re.search(r"[\[-]", str(part))]
    unknown = error["type"] == "extra_forbidden" and len(place) == 1
    cure = suggest(place[0], Pricing.model_fields) if unknown else ""
    return Fault(error["msg"].removeprefix("Value error, "), cure, key=".".join([root, *place]))
