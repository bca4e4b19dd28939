"""A limit on the size of the generators that may be net-metered."""

from typing import Any

import numpy as np

from ..._errors import Fault, InputError
from ..._types import Array
from ...model.declarations import Trade
from ...model.dispatch import Dispatch
from ...model.expression import Expr
from ...model.program import Program
from ...model.records import Role

NETS = "_grid_nets"
NOT_NETTED = "_grid_not_netted"
_BEYOND = 1e-4
"""A design that gives up net metering exceeds the limit by at least this share of it."""


def keeps_to_limit(limit: float, installed: float) -> bool:
    """Whether so many kW are net-metered. A solver's rounding does not count."""
    return installed <= limit * (1 + _BEYOND / 2)


def not_netted(
    program: Program, trade: Trade, installed: Expr, limit: float, export: Expr, most: Array
) -> Expr:
    """The export that earns the export price: none if the design keeps to the limit, else all.

    That is one yes-or-no decision of the design. ``most`` bounds the export in each step.
    """
    node = trade.node
    smallest, largest = (float(kw[0]) for kw in program.bounds(installed))
    if not np.isfinite([largest, *most]).all():
        cure = "Give a maximum size to every generator and store."
        message = "Exceeding it is a yes-or-no decision, which needs a bound on the export"
        raise InputError(Fault(message, cure, key=f"{node}.net_metering_limit_kw"))
    nets = program.declare((NETS, node), Role.SIZE, 0, 1, True)
    limit = max(limit, smallest)
    program.at_most("grid_netting", node, installed, limit + (1 - nets) * (largest - limit))
    program.at_most("grid_netting", node, (1 - nets) * (limit * (1 + _BEYOND)), installed)
    sold = program.part_of_flow(NOT_NETTED, node, trade.sale, most)
    program.at_most("grid_netting", node, sold, (1 - nets) * most)
    program.at_most("grid_netting", node, export - sold, nets * most)
    return sold


def misbooked_export(dispatch: Dispatch, trade: Trade, nets: bool) -> Any:
    """The kW exported in each step that were booked as on the other side of the limit."""
    if (NETS, trade.node) not in dispatch.program.variables:
        return 0.0
    due = 0 if nets else dispatch.flow(*trade.sale)
    return np.abs(dispatch.values(NOT_NETTED, trade.node) - due)
