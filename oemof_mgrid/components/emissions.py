"""Emissions and costs over weighted days, which solph's own helpers do not weight."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as po
from pyomo.common.modeling import unique_component_name

from .. import _compat
from .._errors import Fault, InputError
from ..model.program import Program
from ..model.pyomo_view import PyomoView
from .arguments import Arguments
from .graph import graph_of_model
from .system import calendar_of_model

EMISSION_LIMIT = "emission_limit"
"""Rows whose names begin so are lifted for the baseline, and to find the least emissions."""


def emissions(model: Any) -> Any:
    """The model's emissions in kg, as a Pyomo expression; call it for its value after a solve.

    Flows emit what ``custom_properties={"emission_factor": ...}`` says, as in solph: kg for each
    unit of the model's energy.

    Parameters
    ----------
    model : solph.Model
        Its steps count with their lengths and weights.

    Returns
    -------
    Pyomo expression

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> output = solph.Flow(custom_properties={"emission_factor": 0.5})
    >>> es.add(
    ...     site,
    ...     solph.components.Source("engine", outputs={site: output}),
    ...     solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> solution = mg.solve(model := solph.Model(es), progress=False)
    >>> round(mg.emissions(model)())
    438000
    """
    program = Program(graph_of_model(model))
    total = program.energy(program.emission_rate())
    if not program.width:
        cure = "Give flows custom_properties={'emission_factor': kg_per_kwh}."
        raise InputError(Fault("No flow has an emission factor", cure))
    return PyomoView(model, program).total([total])


def emission_limit(model: Any, limit: float) -> Any:
    """Cap the model's emissions at ``limit`` kg, and return the constraint.

    ``solph.constraints.emission_limit`` counts each design day once, whatever its weight.

    Parameters
    ----------
    model : solph.Model
        It gets the constraint.
    limit : float
        kg over all its steps, weights included.

    Returns
    -------
    Pyomo constraint

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> output = solph.Flow(custom_properties={"emission_factor": 0.5})
    >>> es.add(
    ...     site,
    ...     solph.components.Source("engine", outputs={site: output}),
    ...     solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> float(mg.emission_limit(solph.Model(es), 400_000).ub)
    400000.0
    """
    with Arguments("emission_limit") as check:
        check.number("limit", limit, -np.inf)
    constraint = po.Constraint(expr=emissions(model) <= limit)
    model.add_component(unique_component_name(model, EMISSION_LIMIT), constraint)
    return constraint


def variable_costs(model: Any) -> pd.DataFrame:
    """What each flow's ``variable_costs`` come to in each step of a solved model.

    Unlike ``Results["variable_costs"]``, this counts each step's length and weight.

    Parameters
    ----------
    model : solph.Model
        It must be solved.

    Returns
    -------
    DataFrame
        Money, with a row for each step and a column for each flow that has a price. A tariff's
        charges are no flow's price, and are left out.

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> output = solph.Flow(variable_costs=0.1)
    >>> es.add(
    ...     site,
    ...     solph.components.Source("engine", outputs={site: output}),
    ...     solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> solution = mg.solve(model := solph.Model(es), progress=False)
    >>> round(mg.variable_costs(model).to_numpy().sum())
    87600
    """
    hours = calendar_of_model(model).weighted_hours
    columns = {
        ends: np.array([model.flow[(*ends, t)].value for t in model.TIMESTEPS], float) * prices
        for ends, flow in model.flows.items()
        if (prices := _compat.per_step(flow.variable_costs, len(hours)) * hours).any()
    }
    return pd.DataFrame(columns, index=model.es.timeindex[:-1])
