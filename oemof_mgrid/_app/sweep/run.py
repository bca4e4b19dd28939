"""``oemof_mgrid.run_sweep`` and ``oemof_mgrid.run_pareto``."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import Fault, InfeasibleError, InputError, NoSolutionError, suggest
from ...components.arguments import Arguments
from ...planning.options import Options
from .cases import StudySource, SweepCase, grid_of
from .function import FunctionSource, values_of
from .job import Chain, Task
from .runner import Runner, Source

_OF_DESIGN = (
    "finance",
    "resilience",
    "objective",
    "co2_limit_kg",
    "futures",
    "stages",
    "alternatives",
    "name",
    "currency",
)


def run_sweep(
    study: str | Path | Callable[..., Any],
    vary: Mapping[str, Iterable[Any]] | Sequence[str],
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool = False,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Design a study or a system for every combination of some values, as ``mgrid sweep`` does.

    Cases that ``out`` already holds are not solved again. A function's case counts as held if it
    builds the very same ``EnergySystem`` from the classes of solph and of this package. One that
    builds a ``Model``, or uses classes of your own, is always solved again.

    Parameters
    ----------
    study : str, Path or callable
        A study file, or a function that returns what :func:`design` takes. That is called with
        the varied values as keywords, in the process that solves the case.
    vary : mapping or sequence of str
        For a study, the values of each dotted key, or texts of the form ``dotted.key=v1,v2``.
        For a function, the values of each argument: a list, or a mapping that names them.
    out : str or Path
        The folder for the table, the page and each case's result.
    workers : int, optional
        How many cases are solved at once; by default, one for each core.
    scheduler : str, optional
        The address of a ``dask.distributed`` scheduler, to solve the cases there.
    reports : bool
        Also work out each case's business case, page and workbook.
    progress : bool
        Print a line as each case ends.
    **options
        For a study those of :func:`run_study`, such as ``gap`` or ``overrides``. For a function
        those of :func:`design`, such as ``finance``. They apply to each case.

    Returns
    -------
    DataFrame
        The table of ``sweep.csv``. Leave out the rows whose ``verdict`` is ``failed`` before you
        rank them.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> def build(price):
    ...     es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    ...     load = solph.Flow(nominal_capacity=100, fix=1)
    ...     grid = mg.GridConnection("grid", site, tariff=mg.Tariff(energy=price))
    ...     es.add(site, grid, solph.components.Sink("load", inputs={site: load}))
    ...     return es
    >>> with TemporaryDirectory() as out:
    ...     table = mg.run_sweep(build, {"price": [0.1, 0.2]}, out, workers=1, progress=False)
    >>> table["annual_cost"].round().tolist()
    [87600.0, 175200.0]
    """
    source = _source(study, vary, reports, options)
    grid = source.grid() if isinstance(source, FunctionSource) else grid_of(vary)
    with Runner(source, Path(out), workers, scheduler, progress) as runner:
        runner.solve(source.cases(grid))
    return runner.table


def run_pareto(
    study: str | Path | Callable[..., Any],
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

    Parameters
    ----------
    study : str, Path or callable
        A study file, or a function without arguments that returns what :func:`design` takes.
    out : str or Path
        The folder for the table, the page and each point's result.
    points : int
        The first is the cheapest design and the last the cleanest.
    workers : int, optional
        By default 1: each point then starts from the cuts and the design of the one before.
    scheduler, reports, progress, **options
        As for :func:`run_sweep`.

    Returns
    -------
    DataFrame
        The table of ``sweep.csv``, with each point's cap as ``co2_limit_kg``.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> def build():
    ...     es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    ...     load, green = solph.Flow(nominal_capacity=100, fix=1), solph.Flow(variable_costs=0.3)
    ...     es.add(
    ...         site,
    ...         mg.GridConnection("grid", site, tariff=mg.Tariff(energy=0.2), emission_factor=0.5),
    ...         solph.components.Source("hydro", outputs={site: green}),
    ...         solph.components.Sink("load", inputs={site: load}),
    ...     )
    ...     return es
    >>> with TemporaryDirectory() as out:
    ...     table = mg.run_pareto(build, out, points=3, progress=False)
    >>> table["annual_cost"].round(-2).tolist()
    [175200.0, 219000.0, 262800.0]
    """
    with Arguments("options") as found:
        found.number("points", points, 2, 1000, whole=True)
        for name in {"objective", "futures", "stages", "alternatives"} & options.keys():
            cure = "Leave it out: a curve is for one future, and sets its own objectives."
            found.require(options[name] is None, name, "It does not apply", cure)
    source = _source(study, {}, reports, options)
    chain = Chain()
    with Runner(source, Path(out), workers, scheduler, progress, chain) as runner:
        ends = source.cases([{"objective": "cost"}, {"objective": "co2"}])
        cheapest, cleanest = ends
        task = source.task(cheapest)
        if isinstance(task, Task) and task.study.futures:
            raise InputError(Fault("A curve is for one future", "Add --set futures={}."))
        if isinstance(task, Task) and task.study.stages:
            raise InputError(Fault("A curve is for one stage", 'Add --set "stages=[]".'))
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


def _emitted(runner: Runner, case: SweepCase) -> float:
    row = runner.store.row(case)
    if "error" in row:
        kind = InfeasibleError if row["status"] == "infeasible" else NoSolutionError
        raise kind(f"The curve has no end with {case}. {row['error']}")
    return row["co2_kg"]


def _rounded(caps: Any) -> list[str | None]:
    """The caps as text, to a thousandth of their spacing. None for a cap below zero."""
    digits = 3 - math.floor(math.log10(caps[0] - caps[1]))
    return [f"{round(cap, digits):.{max(digits, 0)}f}" if cap >= 0 else None for cap in caps]


def _source(study: Any, vary: Any, reports: bool, options: dict[str, Any]) -> Source:
    """Check the options, and wrap the study file or the function as a source of cases."""
    builds = callable(study) and not hasattr(study, "es")
    if not builds and not isinstance(study, str | os.PathLike):
        cure = "Pass the path of a study file, or a function that builds a system."
        raise InputError(Fault(f"A {type(study).__name__} cannot be varied", cure, key="study"))
    own = ["fix", *(_OF_DESIGN if builds else ["overrides"])]
    known = [*(field.name for field in fields(Options)), *own]
    if unknown := [name for name in options if name not in known]:
        raise InputError(*(Fault("Unknown option", suggest(n, known), key=n) for n in unknown))
    if builds:
        arguments = {name: options.pop(name, None) for name in own}
        if isinstance(fix := arguments["fix"], str | Path) and not Path(fix).is_file():
            raise InputError(Fault("There is no such file", "Give a design.csv.", str(fix)))
        options["flow"] = options.get("flow") or ""  # empty for the system's own
        return FunctionSource(study, values_of(vary), Options(**options), arguments, reports)
    overrides = options.pop("overrides", None) or ()
    fix = options.pop("fix", None)
    overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    return StudySource(Path(study), Options(**options), overrides, fix and Path(fix), reports)
