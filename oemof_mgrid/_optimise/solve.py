"""``oemof_mgrid.solve``: the fast solver for any solph model."""

import warnings
from typing import Any

import numpy as np
from oemof import solph

from .._algebra.program import Program
from .._checks.flow import flow_checks
from .._components.arguments import Arguments
from .._components.base import MicrogridBlock
from .._components.system import calendar_of
from .._errors import Fault, InputError, MgridWarning
from .._resilience.guard import Guard
from .._resilience.options import Resilience
from .._resilience.report import Assessment, assess
from .._resilience.system import System
from .._solver.control import Control
from .._solver.from_pyomo import Compiled
from .._solver.problem import Problem
from .corrections import Memory
from .loop import Attempt, Optimiser
from .progress import control_for, figures
from .secure import SecureOptimiser, cost_without_events

METHODS = ("auto", "direct")


class Solution(solph.Results):
    """solph's ``Results``, with what the search has proven.

    Attributes
    ----------
    status
        ``optimal``: within the gap asked for. ``time_limit`` or ``interrupted``: stopped early.
        ``not_converged``: a check still fails, and a warning has said which. ``feasible``: it
        holds, but the gap asked for could not be proven.
    cost
        The objective's value, without the tiny costs that break ties.
    lower_bound, gap
        No solution costs less than the bound. The gap is a fraction of ``cost``.
    gap_of
        Which model the bound is a bound on.
    method, note
        ``decomposition`` or ``direct``, and the reason if the decomposition did not suit.
    resilience
        If that was asked for: its ``cost``, whether it ``holds``, and the tables
        ``contingencies``, ``survival`` and ``dispatch``.
    """

    resilience: Assessment | None = None

    def __init__(self, model: Any, attempt: Attempt, status: str, sign: int) -> None:
        self.status, self.method, self.note = status, attempt.method, attempt.note
        self.cost, self.lower_bound = sign * attempt.cost, sign * attempt.bound
        self.gap, self.gap_of = attempt.gap, attempt.gap_of
        self._solved = attempt.solved
        model.solver_results = model.es.results = {
            "termination_condition": status,
            "best_feasible_objective": self.cost,
            "best_objective_bound": self.lower_bound,
        }
        super().__init__(model)


def check_options(gap: float, time_limit: float | None, threads: int | None, method: str) -> None:
    """Raise InputError unless these are valid options of a solve."""
    with Arguments("options") as check:
        check.number("gap", gap, high=1)
        if time_limit is not None:
            check.number("time_limit", time_limit, above=True)
        if threads is not None:
            check.number("threads", threads, 1, 1024, whole=True)
        check.require(
            method in METHODS, "method", f"{method!r} is not known", "Use auto or direct."
        )


def status_of(attempt: Attempt, gap: float, control: Control) -> str:
    if attempt.faults:
        return "not_converged"
    return "optimal" if attempt.gap <= gap * 1.001 + 1e-6 else control.stopped or "feasible"


def audited(status: str, passed: bool) -> str:
    """The status of a result, given whether it has passed its audit."""
    return status if passed or status not in ("optimal", "feasible") else "not_converged"


def solve(
    model: Any,
    *,
    gap: float = 0.0005,
    time_limit: float | None = None,
    threads: int | None = None,
    method: str = "auto",
    progress: bool = True,
    resilience: Resilience | None = None,
) -> Solution:
    """Solve a ``solph.Model`` with HiGHS, by decomposition into days where that suits it.

    The solution is loaded into the model, so ``solph.processing.results(model)`` works too.
    At the time limit or on Ctrl-C, the best design so far is returned with its true gap.

    Parameters
    ----------
    gap
        Stop once the cost is proven to be within this fraction of the optimum.
    time_limit
        Seconds for the search. Making its best design exact may take a little longer.
    threads
        By default all cores. The result does not depend on it.
    method
        ``direct`` hands the whole model to HiGHS.
    progress
        Print the best cost, the bound and the gap to standard error.
    resilience
        Outages and single losses through which the design must serve its critical load.

    Raises
    ------
    InfeasibleError
        No solution exists.
    NoSolutionError
        None was found in time.
    """
    check_options(gap, time_limit, threads, method)
    with Arguments("solve") as check:
        cure = "Pass solph.Model(energy_system)."
        check.require(isinstance(model, solph.Model), "model", "Not a solph.Model", cure)
        known = resilience is None or isinstance(resilience, Resilience)
        check.require(known, "resilience", "Not a Resilience", "Pass Resilience(...).")
    guard = None if resilience is None else Guard(System(model.es), resilience)
    if guard is not None and not (guard.scenarios or guard.islanding):
        cure = "Name an event, or add a GridConnection to see how long its outages are survived."
        raise InputError(Fault("There is nothing to work out", cure, key="solve.resilience"))
    control = control_for(time_limit, threads, progress, lambda: source.compiled.sign)
    source, fared = _PyomoSource(model, with_sizes=guard is not None), None
    plain, steps = (
        Optimiser(model.es, source.build, control, method == "direct"),
        len(source.calendar),
    )
    with control.catching_ctrl_c():
        secure = guard is not None and guard.scenarios
        optimiser = SecureOptimiser(plain, guard, np.arange(steps)) if guard and secure else plain
        attempt = optimiser.run(gap)
        status, compiled = status_of(attempt, gap, control), source.compiled
        if guard is not None:
            fared = assess(guard, attempt.solved, np.arange(steps))
            without = cost_without_events(plain, guard, attempt, gap)
            fared.cost = None if without is None else attempt.cost - without
            source.build(attempt.solved.program.memory)
    compiled.load(attempt.solved.x)
    control.say(
        f"{figures(attempt.cost, attempt.bound, compiled.sign)}   {status}, {attempt.method}"
    )
    doubts: list[str | None] = [*attempt.faults]
    for flow in flow_checks(attempt.solved):
        doubts.append(flow.validity_warning())
        if flow.grid.buses[0].flow != "exact" and (breaches := flow.breaches()):
            doubts.append(f"In exact AC flow: {breaches[0]} Set flow='exact' on the slack bus.")
    doubts += fared.warnings if fared else []
    if model.dual is not None:
        doubts.append("oemof_mgrid.solve returns no duals.")
    for text in filter(None, doubts):
        warnings.warn(text, MgridWarning, stacklevel=2)
    solution = Solution(model, attempt, status, compiled.sign)
    solution.resilience = fared
    return solution


class _PyomoSource:
    """States a Pyomo model again after each correction.

    ``with_sizes``, its program also lists the invested capacities of stock flows.
    """

    def __init__(self, model: Any, with_sizes: bool = False) -> None:
        self.model, self.with_sizes = model, with_sizes
        self.block = model.component(MicrogridBlock.__name__)
        self.calendar = calendar_of(model.es)
        self._memory: Memory | None = None

    def build(self, memory: Memory) -> tuple[Program, Problem]:
        block = self.block
        if memory is not self._memory:
            if block is not None and (memory or block._view.program.memory):
                block._reformulate(memory)
            for ends in self.model.flows if self.with_sizes else ():
                block._view.program.capacity(*ends)
            self.compiled, self._memory = Compiled(self.model, self.calendar, block), memory
        return Program(
            self.calendar
        ) if block is None else block._view.program, self.compiled.problem
