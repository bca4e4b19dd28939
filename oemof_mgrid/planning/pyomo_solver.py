"""``mg.solve`` behind Pyomo's interface for solvers, for ``model.solve(solver="mgrid")``.

The termination condition is ``optimal`` within the gap, ``feasible`` if that has stalled,
``maxTimeLimit`` or ``userInterrupt`` if it was stopped, and ``other`` if a check still fails. No
solution is loaded with ``infeasible``, ``unbounded`` or ``error``.
"""

import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from .. import __version__, _compat
from .._errors import Fault, InfeasibleError, InputError, MgridWarning, NoSolutionError, suggest
from .._solver.control import Overdue
from .._solver.direct import UNBOUNDED
from .solve import solve

_OPTIONS = ("gap", "time_limit", "threads")
_WITHOUT_EFFECT = (
    *("keepfiles", "logfile", "solnfile", "symbolic_solver_labels"),
    *("report_timing", "warmstart"),
)
"""Keywords of Pyomo's ``solve`` that concern files, a log or a start, and change no result."""

_ENDINGS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "feasible": (SolverStatus.ok, TerminationCondition.feasible),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "not_converged": (SolverStatus.warning, TerminationCondition.other),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
    "failed": (SolverStatus.error, TerminationCondition.error),
}


class MgridSolver:
    """What ``SolverFactory("mgrid")`` returns.

    Attributes
    ----------
    options : dict
        Any of ``gap``, ``time_limit`` and ``threads``, as for :func:`solve`.
    """

    name = "mgrid"

    def __init__(
        self, solver_io: str | None = None, options: Mapping[str, Any] | None = None
    ) -> None:
        """``solver_io`` has no effect, for no file is written."""
        self.options = Bunch(**(options or {}))

    def available(self, exception_flag: bool = True) -> bool:
        """Whether it can be run, which it always can."""
        return True

    def license_is_valid(self) -> bool:
        """It needs no licence."""
        return True

    def version(self) -> tuple[int, ...]:
        """The version of oemof-mgrid."""
        return tuple(int(part) for part in __version__.split(".")[:3])

    def __enter__(self) -> "MgridSolver":
        return self

    def __exit__(self, *raised: object) -> None:
        pass

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        **keywords: Any,
    ) -> SolverResults:
        """Solve a ``solph.Model``, load the solution into it, and report as Pyomo's solvers do.

        ``tee`` shows the progress. Where there is no solution, the termination condition says
        so, and a warning says why.
        """
        given = {"time_limit": timelimit, **self.options, **(options or {})}
        _check(given, keywords, load_solutions)
        numbers = {name: _number(value) for name, value in given.items() if value is not None}
        started = time.monotonic()
        try:
            solution = solve(model, progress=tee, **numbers)
        except NoSolutionError as error:
            warnings.warn(str(error), MgridWarning, stacklevel=2)
            return _report(_ending_of(error), str(error), started)
        results = _report(solution.status, solution.note, started)
        bounds = _compat.objective_bounds(solution.cost, solution.lower_bound)
        results.problem.lower_bound = bounds["Lower bound"]
        results.problem.upper_bound = bounds["Upper bound"]
        results.problem.name = model.name
        solution.report_as(results)
        return results


def _check(options: Mapping[str, Any], keywords: Mapping[str, Any], load_solutions: bool) -> None:
    """Raise an InputError for whatever is asked for and would not be done."""
    faults = [
        Fault("The solver mgrid has no such option", suggest(name, _OPTIONS), key=name)
        for name in options
        if name not in _OPTIONS
    ]
    faults += [
        Fault("The solver mgrid takes no such keyword", "Leave it out.", key=name)
        for name in keywords
        if name not in _WITHOUT_EFFECT
    ]
    if not load_solutions:
        message = "The solver mgrid always loads its solution"
        faults.append(Fault(message, "Leave it out.", key="load_solutions"))
    if faults:
        raise InputError(*faults)


def _number(value: Any) -> Any:
    """Read a number that is given as text, as options for a command line often are."""
    if isinstance(value, str):
        with suppress(ValueError):
            return int(value) if value.isdigit() else float(value)
    return value


def _ending_of(error: NoSolutionError) -> str:
    """The key in ``_ENDINGS`` for a solve that has no solution."""
    if isinstance(error, InfeasibleError):
        return "infeasible"
    if isinstance(error, Overdue):
        return "interrupted" if "interrupted" in str(error) else "time_limit"
    return "unbounded" if str(error) == UNBOUNDED else "failed"


def _report(ending: str, message: str, started: float) -> SolverResults:
    """Pyomo's record of how a solve has ended."""
    status, condition = _ENDINGS[ending]
    results = SolverResults()
    results.solver.name = "oemof-mgrid"
    results.solver.status = status
    results.solver.termination_condition = condition
    results.solver.termination_message = message
    results.solver.wallclock_time = time.monotonic() - started
    return results
