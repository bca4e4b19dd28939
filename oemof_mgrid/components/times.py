"""Parts of the year that a component names as a tariff's rules do."""

from typing import Any

from pydantic import ValidationError

from .._errors import Fault, InputError
from .._tariff.periods import Periods
from .._tariff.rules import Timed
from .._tariff.tariff import Tariff
from .._tariff.values import DAY_GROUPS
from .._types import Array
from ..model.program import Program
from .arguments import Arguments

_FREE = Tariff.model_validate({"energy": 0})


def checked_times(check: Arguments, **keys: Any) -> Timed:
    """The times given by ``months``, ``days`` and ``hours``. None stands for all."""
    try:
        return Timed(**{name: value for name, value in keys.items() if value is not None})
    except ValidationError as error:
        for item in error.errors():
            check.require(False, str(item["loc"][0]), item["msg"].removeprefix("Value error, "), "")
        return Timed()


def steps_within(program: Program, times: Timed, tariff: Tariff | None, key: str) -> Array:
    """A mask of the steps that begin within some times. The tariff's holidays are Sundays."""
    periods = Periods(tariff or _FREE, program.calendar)
    if periods.undated and (len(times.months) < 12 or times.days != "all"):
        cure = "Give the energy system a time index with dates, or use a Calendar."
        message = "It names months or days, but the steps have no dates"
        raise InputError(Fault(message, cure, key=key))
    if not periods.dated and times.days not in DAY_GROUPS:
        message = "It names single days of the week, which design days do not have"
        raise InputError(Fault(message, "Give weekdays or weekends, or use real time.", key=key))
    return periods.within(times)


def share_of_year(program: Program) -> float:
    """How much of a yearly sum falls to the steps of a program."""
    periods = Periods(_FREE, program.calendar, prorated=True)
    return periods.years_in(list(range(len(periods.months))))
