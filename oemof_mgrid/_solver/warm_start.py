"""What one solve hands on to the next."""

from dataclasses import dataclass, field

from .block import Block
from .lp import Basis


@dataclass
class WarmStart:
    """A solve reads and renews it.

    Attributes
    ----------
    blocks
        If given, it keeps the last search's days with their cuts, by their fingerprints. The next
        search reuses those that are unchanged, as when only prices of plant or a CO2 cap differ.
    bases
        Those at which the last search's blocks ended. They fit blocks of the same shape.
    lost
        The share that whole units have added to the cost of the last search's relaxed design.
    """

    blocks: dict[bytes, Block] | None = None
    bases: list[Basis] = field(default_factory=list)
    lost: float | None = None
