"""Costs that linear rows can only estimate, and that are settled once the flows are known."""

from dataclasses import replace

from .._types import Node
from ..model.dispatch import Dispatch
from ..model.expression import Expr
from ..model.program import Program
from .adapters import behaviour_of

_REST = "_rest_of_"


def book_estimate(program: Program, amount: Expr, node: Node, category: str) -> None:
    """Add a cost whose exact figure the node's ``costs`` gives, under the same category."""
    rest = program.scalar(_REST + category, node, 0, 0, unit="")
    program.cost(amount + rest, node, category)


def has_estimates(dispatch: Dispatch) -> bool:
    """Whether any cost of a solution was booked as an estimate."""
    return any(name.startswith(_REST) for name, _ in dispatch.program.variables)


def settled(dispatch: Dispatch) -> Dispatch:
    """A solution in which each estimate is made up to its exact figure; itself if it has none."""
    if not has_estimates(dispatch):
        return dispatch
    program = dispatch.program
    rests = [key for key in program.variables if key[0].startswith(_REST)]
    x = dispatch.x.copy()
    for name, node in rests:
        category = name.removeprefix(_REST)
        own = (cost for cost in program.costs if (cost.owner, cost.category) == (node, category))
        booked = sum(dispatch.value(cost.amount) for cost in own)
        exact = behaviour_of(node).costs(dispatch).get(category, 0.0)
        x[program.column((name, node))] += exact - booked
    return replace(dispatch, x=x)
