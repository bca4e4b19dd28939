"""What a design needs to know besides its graph."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._analysis.finance import Finance
from ..._errors import Fault
from ..._keys import Count, Number, Section, key
from ..._resilience.options import Resilience
from ...planning.options import Options
from ...planning.rolling.options import Rolling

MOST_ALTERNATIVES = 20


class CloseDesigns(Section):
    """Designs that differ much from the best one, and cost little more."""

    count: Count = key(5, "The most to show, from 1 to 20.", ge=1, le=MOST_ALTERNATIVES)
    margin: Number = key(0.01, "How much more they may cost, as a fraction.", gt=0, lt=1)


@dataclass(frozen=True)
class Terms:
    """The settings that a study leaves on its energy system, as the defaults of ``design``.

    Attributes
    ----------
    objective
        ``cost``, ``co2``, or a mapping with a weight for each.
    nodes
        The site's nodes in their order, also those that have no bus.
    assumptions, inputs, overrides
        The study's keys, the hash of each of its files, and the changes made to it.
    tables
        What was read from its files, for the result.
    resilience_at
        Where the study states its resilience, for messages.
    controller
        As the argument of ``design``, or ``typical`` for the best rule if the steps are a year.
    """

    name: str = ""
    currency: str = ""
    objective: Any = "cost"
    co2_limit_kg: float | None = None
    finance: Finance | None = None
    resilience: Resilience | None = None
    flow: str | None = None
    nodes: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[tuple[str, str]] = ()
    inputs: dict[str, str] = field(default_factory=dict)
    overrides: Sequence[str] = ()
    tables: Mapping[str, Any] = field(default_factory=dict)
    resilience_at: Fault | None = None
    rolling: Rolling | None = None
    alternatives: CloseDesigns | None = None
    controller: str | bool = False


def terms_of(system: Any) -> Terms:
    """The terms that an energy system or a model carries, or else the defaults."""
    return getattr(getattr(system, "es", system), "design_terms", None) or Terms()


@dataclass(frozen=True)
class Case:
    """One future's system. If that is on design days, ``year`` may be the real time behind them.

    Events then happen in that year, and with ``replay`` the design is operated over it.
    A stage has the year of its ``start``, and may change some keys of the ``finance``. ``key``
    says where the user has stated it.
    """

    system: Any
    year: Any = None
    weight: float = 1.0
    name: str = ""
    key: str = ""
    start: int | None = None
    finance: Mapping[str, Any] = field(default_factory=dict)


class Blueprint(ABC):
    """Something that builds its own systems, as a study does."""

    @abstractmethod
    def _cases(self, options: Options) -> list[Case]:
        """One for each future or stage."""
