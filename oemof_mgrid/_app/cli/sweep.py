"""``mgrid sweep`` and ``mgrid pareto``: many runs of one study."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..._errors import NoSolutionError
from .output import FAILED_RESULT, printable
from .run_options import (
    Fix,
    Flow,
    Gap,
    Method,
    Overrides,
    Proof,
    Quiet,
    Replay,
    SingleNode,
    Solver,
    StudyPath,
    TimeLimit,
)
from .startup import lasting_imports

Out = Annotated[Path, typer.Option(metavar="DIR", help="For the results; finished cases are kept.")]
Threads = Annotated[
    int | None, typer.Option(help="For each case. Default: its share of the cores.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Solve on this dask.distributed cluster.")
]
Reports = Annotated[
    bool, typer.Option("--reports", help="Give each case its business case, page and workbook.")
]
_SHOWN = 40


def sweep(
    study: StudyPath,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=V1,V2", help="A key and its values; repeat to combine keys."),
    ],
    out: Out = Path("sweep"),
    workers: Annotated[
        int | None, typer.Option(help="Cases at once. Default: one for each core.")
    ] = None,
    scheduler: Scheduler = None,
    reports: Reports = False,
    single_node: SingleNode = False,
    flow: Flow = "exact",
    method: Method = "auto",
    solver: Solver = None,
    gap: Gap = 0.0005,
    time_limit: TimeLimit = None,
    threads: Threads = None,
    overrides: Overrides = None,
    fix: Fix = None,
    replay: Replay = True,
    proof: Proof = "year",
    quiet: Quiet = False,
) -> None:
    """Design a study for every combination of some keys' values."""
    given = dict(locals())
    with lasting_imports():
        from ..sweep.run import run_sweep

    _show(run_sweep, **given)


def pareto(
    study: StudyPath,
    points: Annotated[int, typer.Option(help="With the cheapest and the cleanest design.")] = 10,
    out: Out = Path("pareto"),
    workers: Annotated[
        int | None, typer.Option(help="Points at once. Default: 1, each building on the last.")
    ] = None,
    scheduler: Scheduler = None,
    reports: Reports = False,
    single_node: SingleNode = False,
    flow: Flow = "exact",
    method: Method = "auto",
    solver: Solver = None,
    gap: Gap = 0.0005,
    time_limit: TimeLimit = None,
    threads: Threads = None,
    overrides: Overrides = None,
    replay: Replay = True,
    proof: Proof = "year",
    quiet: Quiet = False,
) -> None:
    """Trace the least cost against CO2, from the cheapest design to the cleanest."""
    given = dict(locals())
    with lasting_imports():
        from ..sweep.run import run_pareto

    _show(run_pareto, **given)


def _show(run: Callable[..., Any], out: Path, quiet: bool, **arguments: Any) -> None:
    """Run a sweep or a curve, print its table and warnings, and set the exit code."""
    try:
        table = run(out=out, progress=not quiet, **arguments)
    except KeyboardInterrupt:
        text = f"Interrupted. Finished cases are in {out}; the same command does the rest."
        typer.echo(printable(text), err=True)
        raise typer.Exit(130) from None
    from ..report.sweep import Cases
    from ..report.verdict import FAILED
    from ..results.folder import index_in
    from ..sweep.store import MARK

    mark = index_in(out, MARK) or {}
    text = Cases(table, mark["varied"], mark["currency"]).text(_SHOWN)
    typer.echo(printable(f"{text}\n\nThe table and the page are in {out}"))
    doubts = table["error"].astype("string").fillna(table["warnings"].astype("string")).fillna("")
    named = [f"Warning: case {n}: {text}" for n, text in enumerate(doubts, 1) if text]
    if len(named) > _SHOWN:
        named[_SHOWN:] = [f"Warning: sweep.csv has {len(named) - _SHOWN} more such cases."]
    for line in named:
        typer.echo(printable(line), err=True)
    if table["annual_cost"].isna().all():
        raise NoSolutionError("No case has a design.")
    if (table["verdict"][table["annual_cost"].notna()] == FAILED).any():
        raise typer.Exit(FAILED_RESULT)
