"""``mgrid run``: design a study's microgrid."""

import time
from pathlib import Path
from typing import Annotated

import typer

from .output import FAILED_RESULT, printable
from .run_options import (
    Controller,
    Fix,
    Flow,
    Gap,
    Method,
    Overrides,
    Proof,
    Quiet,
    Replay,
    Rolling,
    SingleNode,
    Solver,
    StudyPath,
    Threads,
    TimeLimit,
)
from .startup import lasting_imports


def run(
    study: StudyPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results.")] = Path("results"),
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
    rolling: Rolling = None,
    controller: Controller = None,
    quiet: Quiet = False,
) -> None:
    """Find the best design for a study, and check it."""
    started = time.monotonic()
    with lasting_imports():
        from ...planning.progress import clock_running
        from ..report.verdict import verdict_of
        from ..study.run import run_study
        from .run_text import described

    with clock_running(started):
        result = run_study(
            study,
            out,
            single_node=single_node,
            flow=flow,
            method=method,
            solver=solver,
            gap=gap,
            time_limit=time_limit,
            threads=threads,
            overrides=overrides or (),
            fix=fix,
            replay=replay,
            proof=proof,
            rolling=rolling,
            controller=controller,
            progress=not quiet,
        )
    where = f"Results are in {out}: open report.html, which also has the notes."
    typer.echo(printable("\n".join([*described(result), where])))
    for warning in result.summary["warnings"]:
        typer.echo(printable(f"Warning: {warning}"), err=True)
    if verdict_of(result).failed:
        raise typer.Exit(FAILED_RESULT)
