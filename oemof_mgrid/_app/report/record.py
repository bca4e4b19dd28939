"""What every page is drawn from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A run's figures and tables. ``Result`` adds the ways to show, save and load them."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
