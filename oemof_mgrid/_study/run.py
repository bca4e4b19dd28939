"""``oemof_mgrid.run_study``."""

import time
import warnings
from collections.abc import Sequence
from pathlib import Path

from .._components.ac.bus import FLOW_SETTINGS
from .._components.arguments import Arguments
from .._errors import MgridWarning
from .._optimise.progress import control_for
from .._optimise.solve import check_options, status_of
from .._results.result import Result, check_folder
from .._solver.control import Control
from .design import Options, Run, design_on, operate
from .given_design import read_design
from .site import offers_of
from .study import Design, Study
from .year import design_for_year, replayed
from .read import read_study
from .summary import result_of


def run_study(
    study: str | Path,
    out: str | Path | None = None,
    *,
    single_node: bool = False,
    flow: str = "exact",
    method: str = "auto",
    gap: float = 0.0005,
    time_limit: float | None = None,
    threads: int | None = None,
    overrides: Sequence[str] = (),
    fix: str | Path | None = None,
    replay: bool = True,
    progress: bool = True,
) -> Result:
    """Design the microgrid of a study file, as ``mgrid run`` does.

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
    overrides
        Changes to the study, each as ``dotted.key=value``.
    fix
        A ``design.csv``: only its operation is optimised.
    replay
        Where the series is a year, replay the design over it and size again until it holds.

    Look at ``result.summary["warnings"]``: curtailed load and failed checks are named there.
    """
    started = time.monotonic()
    check_options(gap, time_limit, threads, method)
    with Arguments("options") as check:
        cure = f"Choose from: {', '.join(FLOW_SETTINGS)}."
        check.require(flow in FLOW_SETTINGS, "flow", f"{flow!r} is not known", cure)
    options = Options(single_node, flow, method, gap, time_limit, threads, replay)
    read = read_study(study, overrides)
    design = None if fix is None else read_design(Path(fix), offers_of(read, single_node))
    if out is not None:
        check_folder(Path(out))
    control = control_for(time_limit, threads, progress)
    with control.catching_ctrl_c(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MgridWarning)
        run = _run(read, options, control, design)
        run.files += [Path(fix)] if fix else []
        run.notes += [str(w.message) for w in caught if w.category is MgridWarning]
        run.status = status_of(run.days.attempt, gap, control)
        if run.year is not None and (run.year.attempt.faults or not run.year_holds):
            run.status = control.stopped or "not_converged"
        run.seconds = round(time.monotonic() - started, 2)
        result = result_of(run)
        if out is not None:
            result.save(out)
    return result


def _run(study: Study, options: Options, control: Control, design: Design | None) -> Run:
    year = study.year if options.replay else None
    if design is not None:
        days = operate(study, study.days, design, options, control)
    elif year is not None and options.flow != "paper":
        return design_for_year(study, year, options, control)
    else:
        days = design_on(options.site(study, study.days), options, control)
    if year is None:
        return Run(options, days)
    return Run(options, days, replayed(study, year, days, options, control))
