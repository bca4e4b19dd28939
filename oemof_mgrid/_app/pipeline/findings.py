"""All that a run has found, from which a Result is made without another solve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..._analysis.baseline import Baseline
from ..._analysis.finance import Pricing
from ..._analysis.items import items_of
from ..._analysis.ledger import Ledger
from ..._analysis.stages import Stage, StageLedger
from ..._checks.audit import Check
from ..._resilience.assessment import Assessment
from ...planning.options import Options
from ...planning.plan import Plan
from ...planning.rolling.controller import Controlled
from ...planning.rolling.options import Rule
from ...planning.rolling.stated import Rolled
from .terms import Terms


@dataclass(frozen=True)
class Ruled:
    """A design under one rule of a controller: each future's run, their mean figures and checks."""

    rule: Rule
    runs: Sequence[Controlled]
    figures: dict[str, float]
    checks: Sequence[Check]


@dataclass(frozen=True)
class Findings:
    """The plans, and what has been worked out from them.

    Attributes
    ----------
    pricings
        The finance of each future.
    sized
        The design on the system's own steps.
    replay
        Its operation over the real year, if those are design days that stand for one.
    unchecked
        What there was no time to check of the design.
    assessments, resilience
        How the design fares in each future's events, and further keys for the summary.
    prices
        The tables of marginal prices, limits and break-even prices.
    rolled, rolling_seconds
        Each future's operation without foresight, if that was asked for, and the time it took.
    ruled, controller_seconds
        The outcome of each rule of a controller, the best first, and the time that they took.
    controller_margin
        What it costs a year that the design was enlarged for its controller, if it was.
    spare_unit
        A further unit that would pay under an island's controller, with what it would save.
    """

    terms: Terms
    sized: Plan
    status: str
    options: Options | None = None
    pricings: Sequence[Pricing | None] = (None,)
    replay: Plan | None = None
    unchecked: Sequence[str] = ()
    seconds: float = 0.0
    notes: Sequence[str] = ()
    assessments: Sequence[Assessment] = ()
    resilience: dict[str, float | None] = field(default_factory=dict)
    baseline: Baseline | None = None
    prices: dict[str, pd.DataFrame] = field(default_factory=dict)
    rolled: Sequence[Rolled] = ()
    rolling_seconds: float = 0.0
    ruled: Sequence[Ruled] = ()
    controller_seconds: float = 0.0
    controller_margin: float | None = None
    spare_unit: dict[str, Any] | None = None

    @property
    def operated(self) -> Plan:
        """The plan whose figures count: the replay, if there is one."""
        return self.replay or self.sized

    @property
    def is_given(self) -> bool:
        """Whether the design was given, and only its operation chosen."""
        return self.sized.futures[0].scope.shedding


def ledgers_of(findings: Findings, plan: Plan) -> list[Ledger]:
    """A ledger for each future or stage of a plan."""
    ledgers: list[Ledger] = []
    for future, each, pricing in zip(plan.futures, plan.dispatches, findings.pricings, strict=True):
        own = each, items_of(each.graph, pricing), pricing
        stage = future.repricing
        ledgers.append(StageLedger(*own, stage=stage) if isinstance(stage, Stage) else Ledger(*own))
    return ledgers
