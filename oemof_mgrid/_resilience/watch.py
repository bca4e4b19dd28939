"""What the referee keeps in view for each loss, and how often it looks."""

from dataclasses import dataclass, field

import numpy as np

from .._types import Array, Node
from .probe import Probe
from .scenarios import Scenario
from .strips import Strip

_LONGEST_REST = 12


@dataclass
class Loss:
    """A scenario, and for each generator the column that says how many units of it are lost."""

    scenario: Scenario
    units: dict[Node, int]


@dataclass(eq=False)
class Watch:
    """A probe under one loss. ``sizes`` takes the terms to its sizes.

    Each time it passes, it rests for longer.
    """

    scenario: Scenario
    probe: Probe
    sizes: Array
    stores: list[int]
    strip: Strip | None = None
    passes: int = 0
    rest: int = 0
    failed: bool = False

    def at(self, terms: Array) -> Array:
        return (self.sizes @ terms).clip(0)

    def is_due(self) -> bool:
        self.rest -= 1
        return self.rest < 0

    def note(self, passed: bool) -> None:
        self.failed |= not passed
        self.passes = (self.passes + 1) * passed
        self.rest = min(self.passes, _LONGEST_REST)


@dataclass(eq=False)
class Case:
    """A loss, with watches on its ``hardest`` single steps and on the ``strips`` of its starts."""

    loss: Loss
    present: list[int]
    """The terms of which one is above 0 if there is anything to lose; none if there always is."""
    steps: Array = field(default_factory=lambda: np.zeros(0, int))
    hardest: Watch | None = None
    scout: Watch | None = None
    strips: dict[int, Watch] = field(default_factory=dict)
    lasting: dict[int, Watch] = field(default_factory=dict)
