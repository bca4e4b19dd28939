"""What one solve hands on to the next."""

from dataclasses import dataclass

from .block import Block
from .cut_pool import CutPool


@dataclass
class WarmStart:
    """A solve reads and renews it.

    Attributes
    ----------
    blocks
        If given, it keeps the last search's days with their cuts, by their fingerprints. The next
        search reuses those that are unchanged, as when only prices of plant or a CO2 cap differ.
    cuts
        Those of the last search, if that was a decomposition, and if it ``keeps_cuts``.
    """

    blocks: dict[bytes, Block] | None = None
    cuts: CutPool | None = None
    keeps_cuts: bool = True
