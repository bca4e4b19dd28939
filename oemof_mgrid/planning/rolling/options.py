"""How a design is to be operated without foresight."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np
from pydantic import ValidationError, model_validator

from ..._calendar import Calendar
from ..._errors import Fault, InputError, suggest
from ..._keys import Count, Fraction, Positive, Section, key

Rule = Literal[
    "peak_shaving", "self_consumption", "time_of_use", "load_following", "cycle_charging"
]
ControllerChoice = Literal["best", "none"] | Rule | bool
"""What may be asked for: the best of the rules that can matter, none, or one by its name."""


class Rolling(Section):
    """Operate the design again with a forecast, to see how much of its savings that keeps."""

    forecast: Literal["persistence", "noise", "perfect"] = key(
        "persistence",
        "Of loads and yields: the last like day, the truth with errors, or the truth.",
    )
    horizon_hours: Positive = key(48, "The most that a plan looks ahead.", le=8784)
    update_hours: Positive = key(1, "Between plans. So far ahead, the truth is known.", le=4392)
    load_error: Fraction = key(0.1, "With noise: the standard deviation, as a share of a load.")
    yield_error: Fraction = key(0.3, "With noise: the same for a yield.")
    seed: Count = key(0, "With noise: picks the errors.")

    @model_validator(mode="after")
    def _looks_ahead(self) -> "Rolling":
        if self.horizon_hours < 2 * self.update_hours:
            raise ValueError("horizon_hours is below twice update_hours. Raise it")
        return self

    def settings(self) -> dict[str, Any]:
        """The keys that apply to its forecast."""
        noise = {"load_error", "yield_error", "seed"}
        return self.model_dump(exclude=None if self.forecast == "noise" else noise)


def rolling_of(given: Any, own: Rolling | None) -> Rolling | None:
    """The argument ``rolling`` of ``design``, laid over a study's ``own``."""
    if given is None or given is False:
        return own if given is None else None
    keys = {} if given is True else {"forecast": given} if isinstance(given, str) else given
    if not isinstance(keys, Mapping):
        cure = "Give True, a forecast such as 'persistence', or a mapping of keys."
        raise InputError(Fault(f"{given!r:.60} is not valid", cure, key="rolling"))
    try:
        return Rolling.model_validate((own.model_dump() if own else {}) | dict(keys))
    except ValidationError as error:
        raise InputError(*map(_fault, error.errors())) from None


def controller_of(given: Any, own: str | bool, calendar: Calendar) -> str:
    """``best``, ``none`` or a rule, from the argument ``controller`` and a study's ``own`` choice.

    A study that makes none has ``typical``: the best rule wherever the steps are a real year.
    """
    chosen = own if given is None else given
    if isinstance(chosen, bool):
        chosen = "best" if chosen else "none"
    if given is None and own == "typical":
        return "best" if calendar._is_a_year and not calendar_fault(calendar) else "none"
    known = ("best", "none", *get_args(Rule))
    if not isinstance(chosen, str) or chosen not in known:
        cure = f"Choose from: {', '.join(known)}."
        raise InputError(Fault(f"{chosen!r:.60} is not known", cure, key="controller"))
    if chosen != "none" and (fault := calendar_fault(calendar, "controller")):
        raise InputError(Fault(*fault, key="controller"))
    return chosen


def _fault(item: Any) -> Fault:
    name = ".".join(map(str, ("rolling", *item["loc"])))
    if item["type"] == "extra_forbidden":
        return Fault("Unknown key", suggest(item["loc"][0], Rolling.model_fields), key=name)
    return Fault(item["msg"].removeprefix("Value error, "), key=name)


def calendar_fault(calendar: Calendar, name: str = "rolling") -> tuple[str, str] | None:
    """Why these steps cannot be operated one after the other, and the cure for the key ``name``."""
    per_day = 24 / calendar.hours[0]
    if calendar.design_days:
        subject = "A horizon rolls over" if name == "rolling" else "A controller runs in"
        return (
            f"{subject} real time, and this run has only design days",
            f"Give a whole year of series, and leave out --no-replay. Or leave out {name}.",
        )
    if np.ptp(calendar.hours) > 1e-9 or abs(per_day - round(per_day)) > 1e-6:
        return "It needs steps of one length that divides a day", "Resample the series."
    if len(calendar) < 2 * round(per_day):
        return "It needs two days or more", "Give a longer series."
    return None
