"""What every page is drawn from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A run's figures and tables. ``Result`` adds the ways to show, save and load them."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def operated(result: Record, name: str) -> pd.DataFrame:
    """The year's table of that name if there is one, or else that of the sizing."""
    return result.tables.get(f"year/{name}", result.tables[name])


def study_keys(result: Record) -> dict[str, str]:
    """The study's keys with their values. Empty for a system that was built in Python."""
    return dict(result.tables.get("assumptions", pd.DataFrame()).itertuples(index=False))
