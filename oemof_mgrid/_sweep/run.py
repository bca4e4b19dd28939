"""``oemof_mgrid.run_sweep`` and ``oemof_mgrid.run_pareto``."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._components.arguments import Arguments
from .._errors import Fault, InfeasibleError, InputError, NoSolutionError, suggest
from .._planning.options import Options
from .cases import Case, Source, grid_of
from .job import Chain
from .runner import Runner


def run_sweep(
    study: str | Path,
    vary: Mapping[str, Iterable[Any]] | Sequence[str],
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool = False,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Design a study for every combination of some keys' values, as ``mgrid sweep`` does.

    Returns the table of ``sweep.csv``. Cases that ``out`` already holds are not solved again.

    Parameters
    ----------
    vary
        The values of each dotted key, or texts of the form ``dotted.key=v1,v2``.
    workers
        How many cases are solved at once; by default, one for each core.
    scheduler
        The address of a ``dask.distributed`` scheduler, to solve the cases there.
    reports
        Also work out each case's business case, page and workbook.
    **options
        Those of :func:`run_study`, such as ``gap`` or ``overrides``. They apply to each case.
    """
    source, grid = _source(study, reports, options), grid_of(vary)
    with Runner(source, Path(out), workers, scheduler, progress) as runner:
        runner.solve(source.cases(grid))
    return runner.table


def run_pareto(
    study: str | Path,
    out: str | Path,
    *,
    points: int = 10,
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool = False,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """The least cost for evenly spaced caps on CO2, as ``mgrid pareto`` finds it.

    The first of the ``points`` is the cheapest design and the last the cleanest. By default they
    are solved one after another, each from the cuts and the design of the one before. The rest
    is as for :func:`run_sweep`.
    """
    with Arguments("options") as found:
        found.number("points", points, 2, 1000, whole=True)
    source, chain = _source(study, reports, options), Chain()
    with Runner(source, Path(out), workers, scheduler, progress, chain) as runner:
        cheapest, cleanest = ends = source.cases([{"objective": "cost"}, {"objective": "co2"}])
        if source.task(cheapest).study.futures:
            raise InputError(Fault("A curve is for one future", "Add --set futures={}."))
        runner.solve(ends[::-1])  # so that the chain goes on from the cheapest
        runner.cases = ends
        most, least = (_emitted(runner, case) for case in ends)
        if most - least <= max(source.options.gap * abs(most), 1e-3):
            runner.say("The cheapest design is also the cleanest: there is no trade-off.")
        elif points > 2:
            caps = _rounded(np.linspace(most, least, int(points)))[1:-1]
            between = source.cases({"objective": "cost", "co2_limit_kg": c} for c in caps if c)
            try:
                runner.solve(between)
            finally:
                runner.cases = [cheapest, *between, cleanest]
    return runner.table


def _emitted(runner: Runner, case: Case) -> float:
    row = runner.store.row(case)
    if "error" in row:
        kind = InfeasibleError if row["status"] == "infeasible" else NoSolutionError
        raise kind(f"The curve has no end with {case}. {row['error']}")
    return row["co2_kg"]


def _rounded(caps: Any) -> list[str | None]:
    """To a thousandth of their spacing. None for a cap below zero, which a study cannot state."""
    digits = 3 - math.floor(math.log10(caps[0] - caps[1]))
    return [f"{round(cap, digits):.{max(digits, 0)}f}" if cap >= 0 else None for cap in caps]


def _source(study: str | Path, reports: bool, options: dict[str, Any]) -> Source:
    known = [*(field.name for field in fields(Options)), "overrides", "fix"]
    if unknown := [name for name in options if name not in known]:
        raise InputError(*(Fault("Unknown option", suggest(n, known), key=n) for n in unknown))
    overrides, fix = options.pop("overrides", None) or (), options.pop("fix", None)
    overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    return Source(Path(study), Options(**options), overrides, fix and Path(fix), reports)
