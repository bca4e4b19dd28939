"""``oemof_mgrid.run_study``."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...planning.progress import clock_running
from ..pipeline.design import design
from ..results.result import Result
from .read import read_study


def run_study(
    study: str | Path,
    out: str | Path | None = None,
    *,
    single_node: bool = False,
    flow: str = "exact",
    method: str = "auto",
    solver: str | None = None,
    gap: float = 0.0005,
    time_limit: float | None = None,
    threads: int | None = None,
    overrides: Sequence[str] = (),
    fix: str | Path | None = None,
    replay: bool = True,
    proof: str = "year",
    rolling: bool | str | Mapping[str, Any] | None = None,
    controller: bool | str | None = None,
    progress: bool = True,
) -> Result:
    """Design the microgrid of a study file, as ``mgrid run`` does: :func:`read_study`, then
    :func:`design`.

    Parameters
    ----------
    study, out
        The study file, and the folder to save the result in, if any.
    single_node
        Add up all loads and limits at one node, without lines or pipes.
    flow
        ``exact``, ``linear`` or ``paper``.
    method, gap, time_limit, threads, progress
        As for :func:`solve`.
    solver
        With ``method="direct"``: Pyomo's name of a solver to use in place of HiGHS.
    overrides
        Changes to the study, each as ``dotted.key=value``.
    fix
        A ``design.csv``: only its operation is optimised.
    replay
        Where the series is a year, design for all of it. False sizes on averaged days.
    proof, rolling, controller
        As for :func:`design`.

    Returns
    -------
    Result
        Look at ``summary["warnings"]``: curtailed load and failed checks are named there.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = "".join(f"2025-03-03 {hour:02}:00,100\\n" for hour in range(24))
    >>> _ = Path("day.csv").write_text("time,load\\n" + rows)
    >>> _ = Path("study.yaml").write_text(
    ...     "{format: 1, series: day.csv, finance: {interest: 0.05},"
    ...     " nodes: {lab: {electricity: load}}, grid: {node: lab, tariff: {energy: 0.2}}}"
    ... )
    >>> round(run_study("study.yaml", progress=False).summary["annual_cost"])
    175200
    """
    with clock_running(time.monotonic()):
        return design(
            read_study(study, overrides),
            out,
            fix=fix,
            flow=flow,
            method=method,
            solver=solver,
            gap=gap,
            time_limit=time_limit,
            threads=threads,
            single_node=single_node,
            replay=replay,
            proof=proof,
            rolling=rolling,
            controller=controller,
            progress=progress,
        )
