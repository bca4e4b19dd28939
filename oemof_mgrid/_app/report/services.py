"""What is sold to the grid's services."""

import pandas as pd

from .html import TEXT, WHOLE, Table
from .record import Record, operated

_SOLD = " sold_kw"
_LEAST_KW = 1e-3
_COLUMNS = {
    "service": ("Service", TEXT),
    "hours": ("Hours held", WHOLE),
    "mean_kw": ("Mean in those hours, kW", WHOLE),
    "highest_kw": ("Highest, kW", WHOLE),
}


def services(result: Record) -> Table | None:
    """A row for each service: for how long it is held, and with how many kW."""
    steps = operated(result, "dispatch")
    rows = []
    for column in (column for column in steps if column.endswith(_SOLD)):
        kw = steps[column]
        hours = steps["hours"] * steps["weight"] * (kw > _LEAST_KW)
        mean = kw @ hours / hours.sum() if hours.any() else 0.0
        name = column.removesuffix(_SOLD).removeprefix("service ")
        rows.append((name, hours.sum(), mean, kw.max()))
    return Table(pd.DataFrame(rows, columns=list(_COLUMNS)), _COLUMNS) if rows else None
