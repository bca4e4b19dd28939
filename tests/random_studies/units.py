"""One site in W, kW and MW has one design, one cost and one figure of CO2."""

import numpy as np

from oemof_mgrid.components.formulation import formulate_graph
from oemof_mgrid.components.graph import graph_of
from oemof_mgrid.model import Program
from oemof_mgrid.model.problem import problem_of

from . import as_model
from .running import Fault


def in_other_units(trial, s):
    """In W and in MW it is the very program that it is in kW, and its ``solph.Model`` as dear.

    Equally cheap designs may differ. The same program has the same ones, with the same emissions.
    """
    in_kw = _numbers(trial.folder / "default", "kW")
    for unit in "W", "MW":
        trial.same(trial.run(f"in_{unit}", s, power_unit=unit), unit)
        for name, values in _numbers(trial.folder / "default", unit).items():
            alike = values.shape == in_kw[name].shape
            if not alike or not np.allclose(values, in_kw[name], rtol=1e-9, atol=0):
                trial.faults.append(Fault(f"another program in {unit}", f"Its {name} differ."))


def _numbers(folder, unit):
    """A site's program, with its rows evaluated at one point."""
    program = Program(graph_of(as_model.site_of(folder, "linear", unit).es))
    formulate_graph(program)
    problem = problem_of(program, program.total_cost())
    point = np.random.default_rng(0).uniform(1, 2, program.width)
    return {
        "costs": np.r_[problem.cost, problem.offset],
        "bounds": np.r_[problem.lower, problem.upper],
        "rows": abs(problem.matrix) @ point + np.abs(problem.row_upper),
        "emissions": program.emission_rate().at(point),
    }
