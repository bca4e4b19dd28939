"""Service stops: the times in each year at which a generator's units stand still."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from .._types import Array
from .arguments import Arguments

Stops = Sequence[tuple[datetime, float]]
"""When each stop begins on the local clock, and its hours."""

LONGEST_HOURS = 8760


def start_of(given: Any) -> datetime:
    """A date, a time or the ISO text of either. Raises ValueError for anything else."""
    start = given
    if isinstance(given, str) and "-" in given:
        try:
            start = datetime.fromisoformat(given.strip())
        except ValueError:
            start = None
    if not isinstance(start, date) or start is pd.NaT:
        raise ValueError(f"{given!r:.60} is not a date. Write 2025-05-12, or 2025-05-12 08:00")
    if getattr(start, "tzinfo", None) is not None:
        raise ValueError("It has a time zone. Give the time on the site's clock, without one")
    return pd.Timestamp(start).to_pydatetime()


def checked_stops(check: Arguments, given: Any) -> Stops:
    """A component's argument ``service_stops``."""
    listed = list(given) if isinstance(given, Iterable) else [given]
    stops = []
    for stop in listed:
        if not (isinstance(stop, tuple | list) and len(stop) == 2):
            cure = "Give a list of starts with their hours, such as [('2025-05-12 08:00', 10)]."
            check.require(False, "service_stops", f"{stop!r:.60} is not a stop", cure)
            break
        hours = check.number("service_stops", stop[1], high=LONGEST_HOURS, above=True)
        try:
            stops.append((start_of(stop[0]), hours))
        except ValueError as error:
            message, _, cure = str(error).rpartition(". ")
            check.require(False, "service_stops", message, f"{cure}.")
    return stops


def in_service(stops: Stops, starts: pd.DatetimeIndex, hours: Any) -> Array:
    """For steps that begin at ``starts`` and last ``hours``: 0 if a stop touches it, else 1.

    A stop recurs on its date in every year. Where there is no 29 February, 1 March stands in.
    """
    clock = starts.tz_localize(None)
    begins = np.asarray((clock - clock[0]).total_seconds()) / 3600
    stopped = np.zeros(len(clock), bool)
    for start, length in stops:
        into_month = start - datetime(start.year, start.month, 1)
        for year in range(clock[0].year - 1, clock[-1].year + 1):
            at = (datetime(year, start.month, 1) + into_month - clock[0]).total_seconds() / 3600
            stopped |= (begins < at + length - 1e-9) & (begins + hours > at + 1e-9)
    return 1.0 - stopped
