"""What a client asks of a design: what it saves, and why it is this one."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._errors import MgridError, MgridWarning
from .._results.result import Result
from .._solver.control import Control
from .._solver.problem import Infeasible, Unsuitable
from .business.baseline import Baseline, solve_baseline
from .business.case import business_case
from .design import Run
from .outline import assets, build_list, outline
from .reasons.explain import explain

_GRACE = 5.0
"""Seconds that the analysis gets even when the search has used up the time limit."""


def add_decision(run: Run, result: Result) -> None:
    """Add the business case and the reasons to a run's summary and tables.

    The design matters more than any of it: what the solver cannot work out becomes a note.
    """
    summary, tables, notes = result.summary, result.tables, result.summary["notes"]
    accounts = (run.year or run.days).accounts
    limit = run.options.time_limit
    left = None if limit is None else max(limit - run.seconds, min(_GRACE, limit))
    control = Control(left, run.options.threads, patient=False)
    skipped = ""
    if accounts.site.study.spec.finance.analysis == "none":
        skipped = "finance.analysis is none"
    elif run.status == "interrupted":
        skipped = "the run was interrupted"

    with _noted("The description of the site", notes, control):
        summary["build"] = build_list(assets(accounts))
        tables |= outline(accounts, tables.get("year/power_flow", tables.get("power_flow")))
    why = f": {skipped}" if skipped else ""
    baseline = Baseline(None, f"No savings are given, for the baseline was not worked out{why}.")
    with control.catching_ctrl_c():
        if not skipped:
            with _noted("The baseline", notes, control):
                baseline = solve_baseline(run, control)
        with _noted("The business case", notes, control):
            summary["business_case"], more = business_case(run, baseline)
            tables |= more
        if accounts.site.study.spec.objective == "co2":
            notes.append("Cost is not the objective, so no break-even or marginal price is given.")
        elif not skipped:
            control.patient = True
            if accounts.site.study.spec.resilience is not None:
                notes.append(
                    "Marginal prices and the worth of limits are those of normal operation. With "
                    "a resilience section, no break-even prices are given."
                )
            with _noted("The analysis of prices and limits", notes, control):
                tables.update(explain(run, control))


@contextmanager
def _noted(what: str, notes: list[str], control: Control) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MgridWarning)  # the run has given them already
            yield
    except (MgridError, Infeasible, Unsuitable) as error:
        why = {"time_limit": "The time limit was reached.", "interrupted": "It was interrupted."}
        cause = why.get(control.stopped or "", str(error) or "It has no solution.")
        notes.append(f"{what} is incomplete. {cause}")
