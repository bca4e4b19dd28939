"""Name what ties a program's days together, and so stands in the way of a decomposition."""

from collections import Counter

import numpy as np

from .._solver.presolve import days_touched
from .._solver.problem import SHARED
from ..model.problem import problem_of
from ..model.program import Program
from .model_source import ModelSource

_NAMED = 3


def coupling(program: Program, source: ModelSource) -> str:
    """Sentences on the constraints that join most days, and on long variables without a day.

    Both go by their names in the Pyomo model. The text is empty if there are none.
    """
    days = int(program.calendar.day.max()) + 1
    if days < 2:
        return ""
    problem = problem_of(program, program.total_cost())
    touched = np.diff(days_touched(problem.matrix, problem.day, days).indptr)
    ends = np.cumsum([len(rows.expr) for rows in program.rows])
    links: Counter[str] = Counter()
    for rows, counts in zip(program.rows, np.split(touched, ends), strict=False):
        name = rows.name
        if rows.origin >= 0:
            name = source.constraints[rows.origin][0][0].parent_component().name
        links[name] += int((counts - 1).clip(0).sum())
    dayless: Counter[str] = Counter()
    for (name, _), variable in program.variables.items():
        if len(variable.columns) > days:
            dayless[name] += int((problem.day[variable.columns] == SHARED).sum())
    sentences = []
    if named := _largest(links, "links"):
        sentences.append(f"The constraints that tie most days together: {named}.")
    if named := _largest(dayless, "entries"):
        cure = "Index them by model.TIMESTEPS if they have a step."
        sentences.append(f"The variables that belong to no day: {named}. {cure}")
    return " ".join(sentences)


def _largest(counts: Counter[str], unit: str) -> str:
    """List the few names with the highest counts above 0."""
    return ", ".join(f"'{name}' ({n:,} {unit})" for name, n in (+counts).most_common(_NAMED))
