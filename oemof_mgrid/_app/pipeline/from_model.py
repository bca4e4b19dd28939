"""``oemof_mgrid.result_of``: tables, charts and a report for a model that is solved already."""

from dataclasses import replace
from typing import Any

from oemof import solph

from ..._errors import Fault, InputError
from ...components.solph_results import solution_of
from ...model.scope import Scope
from ...planning.goal import Goal
from ...planning.model_source import ModelSource
from ...planning.plan import Future, Plan
from ...planning.solve import Solution
from ..results.result import Result
from .findings import Findings
from .summary import result_from
from .terms import Terms


def result_of(solved: Any, *, name: str = "", currency: str = "") -> Result:
    """The tables, charts and report of a solved model. Nothing is solved again.

    Each bus is a node, but buses labelled ``lab.electricity``, ``lab.heat`` and ``lab.cooling``
    form the node ``lab``. For a business case and prices, use :func:`design`.

    Parameters
    ----------
    solved : Solution or solph.Model
        What :func:`solve` returned, or a model that any solver has solved.
    name, currency : str
        Labels for the report.

    Returns
    -------
    Result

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
    >>> result = mg.result_of(mg.solve(solph.Model(es), progress=False))
    >>> result.summary["checks_passed"], round(result.summary["costs"]["investment"])
    (True, 20000)
    """
    if isinstance(solved, solph.Model):
        solved = solution_of(solved) or solved
    plan = solved.plan if isinstance(solved, Solution) else _unproven(solved)
    source = plan.futures[0].source
    assert isinstance(source, ModelSource)
    dispatch = source.read(plan.dispatches[0].program.scope if plan.dispatches else Scope())
    plan = replace(plan, dispatches=[replace(dispatch, objective=dispatch.annual_cost)])
    findings = Findings(Terms(name, currency), plan, getattr(solved, "status", "solved"))
    result = result_from(findings)
    for key in "annual_cost", "objective_value", "lower_bound":
        if result.summary[key] is not None:
            result.summary[key] *= source.sign
    return result


def _unproven(model: Any) -> Plan:
    if not isinstance(model, solph.Model):
        cure = "Pass what oemof_mgrid.solve returned, or a solved solph.Model."
        raise InputError(Fault(f"A {type(model).__name__} is no solution", cure, key="solved"))
    if not getattr(model, "solver_results", None):
        raise InputError(Fault("The model is not solved", "Solve it first.", key="solved"))
    return Plan([Future(ModelSource(model, rows=False))], Goal(), [])
