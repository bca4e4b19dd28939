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
from .design import Options, Run, design_on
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

    Look at ``result.summary["warnings"]``: curtailed load and failed checks are named there.
    """
    started = time.monotonic()
    check_options(gap, time_limit, threads, method)
    with Arguments("options") as check:
        cure = f"Choose from: {', '.join(FLOW_SETTINGS)}."
        check.require(flow in FLOW_SETTINGS, "flow", f"{flow!r} is not known", cure)
    options = Options(single_node, flow, method, gap, time_limit, threads)
    read = read_study(study, overrides)
    if out is not None:
        check_folder(Path(out))
    control = control_for(time_limit, threads, progress)
    with control.catching_ctrl_c(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MgridWarning)
        run = Run(options, design_on(options.site(read, read.days), options, control))
        run.notes += [str(w.message) for w in caught if w.category is MgridWarning]
        run.status = status_of(run.days.attempt, gap, control)
        run.seconds = round(time.monotonic() - started, 2)
        result = result_of(run)
        if out is not None:
            result.save(out)
    return result
