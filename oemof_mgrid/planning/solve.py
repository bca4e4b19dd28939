"""``oemof_mgrid.solve``: the fast solver for any solph model."""

import warnings
from collections.abc import Sequence
from typing import Any

from oemof import solph

from .._compat import meta_results
from .._errors import Fault, InputError, MgridWarning
from .._resilience.assessment import Assessment, assess
from .._resilience.contingency_set import ContingencySet
from .._resilience.options import Resilience
from .._resilience.system import System
from .._solver.control import Control, Overdue
from .._solver.solver import Method
from ..components.ac.flow_check import flow_checks
from ..components.arguments import Arguments
from ..components.solph_results import Results, publish
from ..model.dispatch import Dispatch
from ..model.refinement import Refinement
from ..model.scope import Scope
from .coupling import coupling
from .duals import load_duals
from .goal import Goal
from .hand_over import hand_over
from .model_source import ModelSource
from .options import Options, check_refinements
from .plan import Future, Plan
from .planner import Planner, last
from .progress import controlled, figures
from .pyomo_rows import NotLinearError
from .steps import like_steps


class Solution(Results):
    """solph's ``Results``, with what the search has proven.

    Attributes
    ----------
    status : str
        ``optimal``: within the gap asked for. ``time_limit`` or ``interrupted``: stopped early.
        ``not_converged``: a check still fails, and a warning has said which. ``feasible``: it
        holds, but the gap no longer closed before it reached the one asked for.
    cost : float
        The objective's value, without the tiny costs that break ties.
    lower_bound, gap : float
        No solution costs less than the bound. The gap is a fraction of ``cost``.
    gap_of : str
        Which model the bound is a bound on.
    method, note : str
        ``decomposition`` or ``direct``, and why the decomposition did not suit if it did not,
        with the constraints that tie the days together.
    plan : oemof_mgrid.planning.Plan
        The design with its dispatch in kW, and its proof.
    resilience : object or None
        If that was asked for: its ``cost``, whether it ``holds``, and the tables
        ``contingencies``, ``survival``, ``reliability`` and ``dispatch``.

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=200), variable_costs=0.1)
    >>> es.add(
    ...     site,
    ...     solph.components.Source("engine", outputs={site: output}),
    ...     solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> solution = mg.solve(solph.Model(es), progress=False)
    >>> solution.status, round(solution["invest"].iloc[0, 0])
    ('optimal', 100)
    """

    resilience: Assessment | None = None

    def __init__(self, source: ModelSource, plan: Plan, status: str) -> None:
        model = source.model
        sign = source.sign
        self.status = status
        self.method = plan.proof.method
        self.note = plan.proof.note
        self.cost = sign * plan.cost
        self.lower_bound = sign * plan.lower_bound
        self.gap = plan.gap
        self.gap_of = plan.proof.bound_of.value
        self.plan = plan.without_cuts()
        model.solver_results = {
            "termination_condition": status,
            "best_feasible_objective": self.cost,
            "best_objective_bound": self.lower_bound,
        }
        model._mgrid_solution = self
        model.es.results = model.solver_results | meta_results(status, self.cost, self.lower_bound)
        super().__init__(model, plan.dispatches[0])

    def report_as(self, record: Any) -> None:
        """Let another record of this solve be the model's ``solver_results``."""
        self._solver_results = record
        self._model.solver_results = record


def solve(
    model: Any,
    *,
    gap: float = 0.0005,
    time_limit: float | None = None,
    threads: int | None = None,
    method: str = "auto",
    progress: bool = True,
    resilience: Resilience | None = None,
    solver: str | None = None,
    refinements: Sequence[Refinement] = (),
) -> Solution:
    """Solve a ``solph.Model`` with HiGHS, by decomposition into days where that suits it.

    The solution is loaded into the model, so ``solph.processing.results(model)`` works too.
    The AC flow is the exact one, unless a slack bus has a ``flow`` of its own.
    At the time limit or on Ctrl-C, the best design so far is returned with its true gap.
    After ``model.receive_duals()``, the duals are those of the LP with all integers fixed.

    Parameters
    ----------
    model : solph.Model
        Any linear model, with or without our components.
    gap : float
        Stop once the cost is proven to be within this fraction of the optimum.
    time_limit : float, optional
        Seconds for the whole call, which it keeps to within 10% or five seconds.
    threads : int, optional
        By default all cores. The result does not depend on it.
    method : {"auto", "direct"}
        ``direct`` hands the whole model to HiGHS.
    progress : bool
        Print the best cost, the bound and the gap to standard error.
    resilience : Resilience, optional
        Outages and single losses through which the design must serve its critical load.
    solver : str, optional
        With ``method="direct"``: Pyomo's name of a solver to use in place of HiGHS. It gets a
        model with SOS sets or nonlinear rows as it stands, without the exact flow or events.
    refinements : list of Refinement
        Further checks that the solution must pass, each with the rows that mend it.

    Returns
    -------
    Solution
        solph's ``Results``, with the status, the cost and the gap.

    Raises
    ------
    InfeasibleError
        No solution exists. The message names the bus and the hours.
    NoSolutionError
        None was found in time.

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=200), variable_costs=0.1)
    >>> es.add(
    ...     site,
    ...     solph.components.Source("engine", outputs={site: output}),
    ...     solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> round(mg.solve(solph.Model(es), progress=False).cost)
    107600
    """
    Options(method=method, solver=solver, gap=gap, time_limit=time_limit, threads=threads).check()
    check_refinements("solve", refinements)
    with Arguments("solve") as check:
        cure = "Pass solph.Model(energy_system)."
        check.require(isinstance(model, solph.Model), "model", "Not a solph.Model", cure)
        known = resilience is None or isinstance(resilience, Resilience)
        check.require(known, "resilience", "Not a Resilience", "Pass Resilience(...).")
        check.require(
            resilience is None or getattr(model, "dual", None) is None,
            "resilience",
            "Duals would leave out what the events ask for",
            "Leave out receive_duals(); design() gives marginal prices.",
        )
    with controlled(time_limit, threads, progress, lambda: source.sign) as control:
        events = None
        assessment = None
        try:
            source = ModelSource(model)
        except NotLinearError:
            if solver is None or resilience is not None or refinements:
                raise
            source = ModelSource(model, rows=False)
            plan = hand_over(source, solver, gap, control)
        else:
            if resilience is not None:
                events = _events(source, resilience, control)
            planner = Planner(gap, control, Method(method == "direct", solver))
            future = Future(source, Scope(flow=source.flow), events, refinements=refinements)
            plan = _planned(planner, source, future)
            if events is not None:
                assessment = _assessed(planner, plan, events)
            _load(source, plan.dispatches[0])
        if source.block is not None:
            publish(source.block, plan.dispatches[0])
        status = plan.status
        doubts = _doubts(plan, assessment)
        if events is not None and assessment is None:
            status = control.stopped or status
            doubts.append("The run was stopped before it checked the design in its events.")
        control.say(
            f"{figures(plan.cost, plan.lower_bound, source.sign)}   {status}, {plan.proof.method}"
        )
    for text in doubts:
        warnings.warn(text, MgridWarning, stacklevel=2)
    solution = Solution(source, plan, status)
    solution.resilience = assessment
    return solution


def _events(source: ModelSource, resilience: Resilience, control: Control) -> ContingencySet:
    """The events that the design must survive. Raises InputError if there are none."""
    events = ContingencySet(System(source.graph, source.flow, control.check), resilience)
    if not (events.scenarios or events.islanding):
        cure = "Name an event, or add a GridConnection to see how long its outages are survived."
        raise InputError(Fault("There is nothing to work out", cure, key="solve.resilience"))
    return events


def _planned(planner: Planner, source: ModelSource, future: Future) -> Plan:
    """Find the best plan. If the decomposition did not suit, its note names what ties the days."""
    plan = last(planner.rounds([future], Goal())).without_cuts()
    fell_back = plan.proof.method == "direct" and not planner.method.direct
    if fell_back and plan.proof.note and (ties := coupling(plan.dispatches[0].program, source)):
        planner.control.say(ties)
        return plan.proven(note=f"{plan.proof.note} {ties}")
    return plan


def _load(source: ModelSource, dispatch: Dispatch) -> None:
    """Put a solution into the model, with its duals if the model receives them."""
    source.load(dispatch)
    if source.model.dual is not None:
        source.model.dual.clear()
        load_duals(source, dispatch)


def _doubts(plan: Plan, assessment: Assessment | None) -> list[str]:
    """What the user must be warned of."""
    doubts: list[str | None] = [*plan.proof.faults]
    for flow in flow_checks(plan.dispatches[0]):
        doubts.append(flow.validity_warning())
        if flow.grid.flow != "exact" and (breaches := flow.breaches()):
            doubts.append(f"In exact AC flow: {breaches[0]} Set flow='exact' on the slack bus.")
    if assessment is not None:
        doubts += assessment.warnings
        doubts += [note for note in assessment.notes if " is incomplete. " in note]
    return [text for text in doubts if text]


def _assessed(planner: Planner, plan: Plan, events: ContingencySet) -> Assessment | None:
    """Check the plan in its events, and find what they cost. None if there is no time for it."""
    [dispatch] = plan.dispatches
    step_of = like_steps(dispatch.graph, dispatch.program)
    try:
        assessment = assess(events, dispatch, step_of, planner.control.finishing())
    except Overdue:
        return None
    without = planner.cost_without_events(plan, Goal())
    assessment.cost = None if without is None else plan.cost - without
    return assessment
