"""Names that mean something in every study."""

USES = ("electricity", "heat", "cooling")
"""The carriers that need not be declared."""
WHOLE_SITE = "all"
"""The name of the one node of the single-node aggregate."""
