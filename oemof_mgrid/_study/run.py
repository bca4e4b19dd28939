"""``oemof_mgrid.run_study``."""

import hashlib
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from .._components.ac.bus import FLOW_SETTINGS
from .._components.arguments import Arguments
from .._errors import MgridWarning
from .._optimise.progress import control_for
from .._optimise.solve import check_options, status_of
from .._results.folder import check_folder
from .._results.result import Result, save_or_rescue
from .._solver.control import Control
from .._solver.other import find_solver
from .design import Operation, Options, Run, design_on, operate
from .futures import run_futures
from .futures_read import Future, read_futures
from .futures_summary import result_of_futures
from .given_design import read_design
from .read import read_study
from .resilience import add_resilience, guarded
from .site import offers_of
from .study import Design, Study
from .summary import result_of
from .year import design_for_year, replayed


@dataclass(frozen=True)
class Task:
    """All that a run reads, so that it can be solved where the files are not.

    ``design`` is a given one, and ``inputs`` has the hash of each file.
    """

    study: Study
    futures: list[Future]
    design: Design | None
    inputs: dict[str, str]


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
    solver
        With ``method="direct"``: Pyomo's name of a solver to use in place of HiGHS.
    overrides
        Changes to the study, each as ``dotted.key=value``.
    fix
        A ``design.csv``: only its operation is optimised.
    replay
        Where the series is a year, replay the design over it and size again until it holds.

    Look at ``result.summary["warnings"]``: curtailed load and failed checks are named there.
    """
    options = Options(single_node, flow, method, gap, time_limit, threads, replay, solver=solver)
    check(options)
    control = control_for(time_limit, threads, progress)
    task = prepare(Path(study), overrides, options, None if fix is None else Path(fix))
    if out is not None:
        check_folder(Path(out))
    with control.catching_ctrl_c():
        result, _ = solve(task, options, control)
        if out is not None:
            save_or_rescue(result, Path(out))
    return result


def check(options: Options, solver_here: bool = True) -> None:
    """Raise InputError unless the options are valid, and their solver is here if it must be."""
    check_options(options.gap, options.time_limit, options.threads, options.method)
    with Arguments("options") as found:
        cure = f"Choose from: {', '.join(FLOW_SETTINGS)}."
        found.require(options.flow in FLOW_SETTINGS, "flow", f"{options.flow!r} is not known", cure)
        fits = options.solver is None or options.method == "direct"
        found.require(fits, "solver", "The decomposition needs HiGHS", "Add --method direct.")
    if options.solver is not None and solver_here:
        find_solver(options.solver)


def prepare(path: Path, overrides: Sequence[str], options: Options, fix: Path | None) -> Task:
    """Read and check a study, its futures, and the design in the file ``fix``."""
    study = read_study(path, overrides)
    futures = read_futures(study)
    design = None if fix is None else read_design(fix, offers_of(study, options.single_node))
    files = [*study.files, *(file for f in futures for file in f.study.files), *filter(None, [fix])]
    inputs = {str(f): hashlib.sha256(f.read_bytes()).hexdigest() for f in dict.fromkeys(files)}
    return Task(study, futures, design, inputs)


def solve(
    task: Task,
    options: Options,
    control: Control,
    near: Operation | None = None,
    analyse: bool = True,
) -> tuple[Result, Operation | None]:
    """The result, and the design days' operation if another run can start ``near`` it.

    Unless ``analyse``, there is no baseline, and there are no break-even or marginal prices.
    """
    control.solver, days = options.solver, None
    if task.futures:
        result = _for_futures(task, options, control)
    else:
        run = execute(_detached(task.study, analyse), options, control, task.design, near)
        result, days = result_of(run), run.days if run.year is None else None
    result.summary["inputs"] = task.inputs
    result.summary["options"]["set"] = task.study.overrides
    return result, days


def _detached(study: Study, analyse: bool) -> Study:
    """The study without its files, whose hashes the task has."""
    if not analyse:
        finance = study.spec.finance.model_copy(update={"analysis": "none"})
        study = replace(study, spec=study.spec.model_copy(update={"finance": finance}))
    return replace(study, files=[])


@contextmanager
def _noting() -> Iterator[list[str]]:
    """Our warnings, as a list that is filled on leaving."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MgridWarning)
        yield notes
    notes += [str(w.message) for w in caught if w.category is MgridWarning]


def _year_fails(run: Run) -> bool:
    return run.year is not None and bool(run.year.attempt.faults or not run.year_holds)


def _for_futures(task: Task, options: Options, control: Control) -> Result:
    futures = [replace(future, study=_detached(future.study, False)) for future in task.futures]
    with _noting() as notes:
        found = run_futures(futures, options, control, task.design)
    status = status_of(found.whole, options.gap, control)
    if any(map(_year_fails, found.runs)):
        status = control.stopped or "not_converged"
    for run in found.runs:
        run.status, run.seconds = status, round(time.monotonic() - control.started, 2)
        run.notes += notes
    return result_of_futures(found)


def execute(
    study: Study,
    options: Options,
    control: Control,
    design: Design | None = None,
    near: Operation | None = None,
) -> Run:
    """Design a study that has been read, or operate a given ``design``."""
    with _noting() as notes:
        run = _run(guarded(study, options), options, control, design, near)
        run.status = status_of(run.days.attempt, options.gap, control)
        if _year_fails(run):
            run.status = control.stopped or "not_converged"
        add_resilience(run, control)
    run.notes += notes
    run.seconds = round(time.monotonic() - control.started, 2)
    return run


def _run(
    study: Study, options: Options, control: Control, design: Design | None, near: Operation | None
) -> Run:
    year = study.year if options.replay else None
    if design is not None:
        days = operate(study, study.days, design, options, control, prove=True)
    elif year is not None and options.flow != "paper":
        return design_for_year(study, year, options, control)
    else:
        days = design_on(options.site(study, study.days), options, control, near=near)
    if year is None:
        return Run(options, days)
    return Run(options, days, replayed(study, year, days, options, control))
