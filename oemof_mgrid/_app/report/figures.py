"""The charts as plotly figures, for Python."""

from plotly.graph_objects import Figure

from ..._errors import Fault, InputError, suggest
from .charts import all_charts
from .dispatch import balances, days_of, one_day
from .record import Record


def charts(result: Record) -> dict[str, Figure]:
    return {name: Figure(chart) for name, chart in all_charts(result).items()}


def dispatch_chart(result: Record, node: str, use: str | None, day: int | str) -> Figure:
    """One balance on one day. Raises InputError for an unknown node, use or day."""
    days = days_of(result)
    chosen = next((d for d in days if str(d.key) == str(day)), None)
    if chosen is None and day == 1:
        chosen = days[0]
    if chosen is None:
        keys = {d.table: [e.key for e in days if e.table == d.table] for d in (days[0], days[-1])}
        cure = f"Choose from {', or '.join(f'{k[0]} to {k[-1]}' for k in keys.values())}."
        raise InputError(Fault(f"There is no day {day}", cure, key="day"))
    found = balances(result, chosen.table)
    if not (uses := [u for n, u in found if n == node]):
        cure = suggest(node, dict.fromkeys(n for n, _ in found))
        raise InputError(Fault(f"Nothing flows at a node '{node}'", cure, key="node"))
    if use not in (None, *uses):
        raise InputError(Fault(f"No {use} flows at '{node}'", suggest(use, uses), key="use"))
    return Figure(one_day(result, found[node, use or uses[0]], chosen))
