"""Names that mean something in every study."""

from typing import Literal

Use = Literal["electricity", "heat", "cooling"]
USES: tuple[Use, ...] = ("electricity", "heat", "cooling")
WHOLE_SITE = "all"
"""The name of the one node of the single-node aggregate."""
