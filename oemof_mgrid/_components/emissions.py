"""Emissions and costs over weighted days, which solph's own helpers do not weight."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as po
from pyomo.common.modeling import unique_component_name

from .. import _compat
from .._algebra.expression import Expr, add
from .._algebra.program import Program
from .._algebra.to_pyomo import PyomoView
from .._errors import Fault, InputError
from .._types import Array
from .arguments import Arguments, series
from .system import calendar_of


def emission_factors(es: Any) -> dict[tuple[Any, Any], Array]:
    """kg for each kW of flow in each step, weights included, for the flows that emit."""
    hours = calendar_of(es).weighted_hours
    name = "emission_factor"
    return {
        (a, b): series(f"{a} -> {b}", name, flow.custom_properties[name], len(hours)) * hours
        for (a, b), flow in es.flows().items()
        if name in flow.custom_properties
    }


def emitted(es: Any, program: Program) -> Expr:
    """The system's emissions, in kg."""
    return add((program.flow(*ends) * kg).sum() for ends, kg in emission_factors(es).items())


def emissions(model: Any) -> Any:
    """The model's emissions in kg, as a Pyomo expression; call it for its value after a solve.

    Flows emit what ``custom_properties={"emission_factor": kg_per_kwh}`` says, as in solph.
    """
    program = Program(calendar_of(model.es))
    total = emitted(model.es, program)
    if not program.size:
        cure = "Give flows custom_properties={'emission_factor': kg_per_kwh}."
        raise InputError(Fault("No flow has an emission factor", cure))
    return PyomoView(model, program).total([total])


def emission_limit(model: Any, limit: float) -> Any:
    """Cap the model's emissions at ``limit`` kg, and return the constraint.

    ``solph.constraints.emission_limit`` counts each design day once, whatever its weight.
    """
    with Arguments("emission_limit") as check:
        check.number("limit", limit, -np.inf)
    constraint = po.Constraint(expr=emissions(model) <= limit)
    model.add_component(unique_component_name(model, "emission_limit"), constraint)
    return constraint


def variable_costs(model: Any) -> pd.DataFrame:
    """What each flow's ``variable_costs`` come to in each step of a solved model.

    Unlike ``Results["variable_costs"]``, this counts each step's length and weight.
    """
    hours = calendar_of(model.es).weighted_hours
    columns = {
        ends: np.array([model.flow[(*ends, t)].value for t in model.TIMESTEPS], float) * prices
        for ends, flow in model.flows.items()
        if (prices := _compat.per_step(flow.variable_costs, len(hours)) * hours).any()
    }
    return pd.DataFrame(columns, index=model.es.timeindex[:-1])
