"""Refuse a system that cannot fit the memory, before its equations are written."""

import psutil

from .._errors import Fault, InputError
from ..model.graph import Graph

_BASE = 0.3e9  # bytes
_BYTES = 1000  # for each flow and step; runs take up to three times as many
_IN_PYOMO = 3  # times as many
_BRANCH = 10  # flows that a line or a transformer counts as, besides its own


def require_memory(graph: Graph, steps: int, copies: int = 1, in_pyomo: bool = False) -> None:
    """Raise InputError unless a run on so many steps, futures or stages of a graph may fit."""
    branches = len(graph.branches)
    size = (len(graph.arcs) + _BRANCH * branches) * steps * copies
    needed = _BASE + size * _BYTES * (_IN_PYOMO if in_pyomo else 1)
    there = psutil.virtual_memory().total
    if needed <= there:
        return
    parts = f"{len(graph.arcs):,} flows and {branches:,} lines in {steps:,} steps"
    if copies > 1:
        parts += f", for each of {copies} futures or stages,"
    message = f"Its {parts} need at least {needed / 1e9:,.1f} GB, and there are {there / 1e9:,.1f}"
    cure = (
        f"Make it {needed / there:,.1f} times smaller: take longer steps, size on design days with "
        "--no-replay, merge nodes that have no plant, or offer plant at fewer nodes."
    )
    raise InputError(Fault(message, cure, key="system"))
