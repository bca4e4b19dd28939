"""A result as ``mgrid run`` prints it: one screen, which leaves the rest to the report."""

import textwrap

from ..._wording import enumerated
from ..report.controller import controller_cards
from ..report.emissions import has_co2, without_factor
from ..report.names import amount
from ..report.outages import outages
from ..report.overview import Card, Purchase, cards, purchases
from ..report.planning import scope_of_figures
from ..report.record import Record
from ..report.rolling import without_foresight
from ..report.verdict import cost_name, operation_of, verdict_of

_COLUMNS = 80
_ROWS = 22
"""With the line that names the folder, and the prompt, that fills a screen of 24."""
_LEAST_PURCHASES = 3
_MOST_LINES = 4  # of one paragraph


def described(result: Record) -> list[str]:
    """The lines that ``mgrid run`` prints for a result."""
    name = result.summary["name"]
    head = _wrapped(f"{name}: {verdict_of(result)}" if name else str(verdict_of(result)))
    ruled = (f"{card.label}: {_value(card)}. {card.remark}." for card in controller_cards(result))
    events = " ".join(outages(result)) if "resilience" in result.summary else ""
    said = [scope_of_figures(result), events, *ruled, *without_foresight(result), _checks(result)]
    tail = [*_figures(result), "", *(line for text in said for line in _wrapped(text))]
    room = max(_ROWS - len(head) - len(tail) - 2, _LEAST_PURCHASES)
    return [*head, "", *_design(result, room), "", *tail]


def _wrapped(text: str) -> list[str]:
    breaks = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.wrap(text, _COLUMNS, max_lines=_MOST_LINES, **breaks)  # type: ignore[arg-type]


def _design(result: Record, room: int) -> list[str]:
    """What to build, in at most ``room`` lines."""
    items = purchases(result)
    shown = items if len(items) <= room else items[: room - 1]
    lines = _aligned([_purchase(item, len(result.tables["nodes"]) > 1) for item in shown])
    if more := len(items) - len(shown):
        lines.append(f"The report has {more} more to build.")
    return lines or ["Build nothing."]


def _purchase(item: Purchase, with_place: bool) -> tuple[str, str]:
    what = f"{item.what} ({item.key})" if item.key else item.what
    size = ", ".join(filter(None, [item.size, item.power]))
    if with_place:
        size += (
            f" at {item.places[0][0] if len(item.places) == 1 else f'{len(item.places)} places'}"
        )
    return f"{item.when}: {what}" if item.when else what, size


def _figures(result: Record) -> list[str]:
    """The figures of the report's first screen. The cost has all its digits."""
    cost = amount(result, operation_of(result)["annual_cost"])
    rows = [
        (card.label, cost if card.label.startswith(cost_name(result)) else _value(card))
        for card in cards(result)
    ]
    if has_co2(result) and (unknown := without_factor(result)):
        label, tonnes = rows.pop()
        rows.append((label, f"{tonnes}, without {enumerated(unknown, 3)}"))
    return _aligned([(label.replace("CO₂", "CO2"), value) for label, value in rows])


def _value(card: Card) -> str:
    """A card's figure with its unit, or else why there is none."""
    if card.value[-1].isdigit():
        return f"{card.value} {card.unit}".strip()
    return f"{card.value}. {card.remark.partition('. ')[0]}"


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    width = max((len(label) for label, _ in rows), default=0)
    return [f"{label:<{width}}  {value}" for label, value in rows]


def _checks(result: Record) -> str:
    if verdict_of(result).failed:
        return "The result has FAILED: see its verdict and the warnings."
    if unchecked := result.summary.get("not_checked"):
        return f"NOT all checks were run. The run did not check {'; '.join(unchecked)}."
    return "All checks passed."
