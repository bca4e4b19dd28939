"""The ledgers of a design's futures or stages, as one account."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.dispatch import Dispatch
from .ledger import Ledger, Row
from .stages import StageLedger


@dataclass(frozen=True)
class Part:
    """A ledger whose cash flow begins in ``year``, and comes about with some ``chance``."""

    ledger: Ledger
    year: int = 0
    chance: float = 1.0


@dataclass(eq=False)
class Account:
    """Mostly there is one ledger. The ``weights`` are their shares in the figures of a year."""

    ledgers: Sequence[Ledger]
    weights: Sequence[float]

    def of(self, dispatches: Sequence[Dispatch]) -> "Account":
        """That of another design on the same terms."""
        pairs = zip(self.ledgers, dispatches, strict=True)
        return Account([replace(own, dispatch=each) for own, each in pairs], self.weights)

    def mean(self, figure: Callable[[Dispatch], float]) -> float:
        return float(np.dot([figure(ledger.dispatch) for ledger in self.ledgers], self.weights))

    @cached_property
    def costs(self) -> dict[str, float]:
        """The parts of the annual cost, by category."""
        costs: dict[str, float] = {}
        for ledger, weight in zip(self.ledgers, self.weights, strict=True):
            for category, amount in ledger.costs.items():
                costs[category] = costs.get(category, 0.0) + weight * amount
        return costs

    @property
    def annual_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def co2_kg(self) -> float:
        return self.mean(lambda dispatch: dispatch.co2_kg)

    @property
    def rows(self) -> list[Row]:
        """What stands in the end."""
        return self.ledgers[-1].rows

    @property
    def is_staged(self) -> bool:
        return isinstance(self.ledgers[0], StageLedger)

    @property
    def capital(self) -> float:
        """What is paid in year 0 for the plant whose price is known."""
        first = (part for part in self.parts() if not part.year)
        return sum(p.chance * float(np.nansum([r.capital for r in p.ledger.rows])) for p in first)

    def parts(self) -> Iterator[Part]:
        """Those whose cash flows add up to its own."""
        for ledger, weight in zip(self.ledgers, self.weights, strict=True):
            if isinstance(ledger, StageLedger):
                yield Part(ledger.purchase, ledger.stage.year)
                yield Part(ledger.operation, ledger.stage.year)
            else:
                yield Part(ledger, chance=weight)
