"""The files that a run may write, so that one in their way is found before anything is solved."""

from collections.abc import Sequence
from typing import Any

from ..results.folder import PAGE, WORKBOOK
from .futures import OPERATION
from .terms import MOST_ALTERNATIVES, Case, terms_of

_OF_A_YEAR = ("dispatch", "injections", "bills", "power_flow")
_OF_ANY_RUN = (
    *("design", "plant", "nodes", "links", "series", "assumptions", "cash_flow"),
    *("break_even", "limits", "marginal_prices", "prices_by_node"),
    *OPERATION,
    *(f"year/{name}" for name in _OF_A_YEAR),
    *(f"baseline/{name}" for name in ("design", "bills", "fuels")),
)


def files_of(cases: Sequence[Case], alternatives: Any, rolling: Any, controller: Any) -> list[str]:
    """The paths, within its folder, of all files that a run may write.

    ``alternatives``, ``rolling`` and ``controller`` are the arguments of ``design``.
    """
    terms = terms_of(cases[0].system)
    tables = [*_OF_ANY_RUN, *terms.tables]
    is_staged = cases[0].start is not None
    if is_staged:
        tables += ["schedule", "baseline/schedule"]
    if len(cases) > 1:
        kind = "stage" if is_staged else "future"
        own = [*OPERATION, *(f"year_{name}" for name in _OF_A_YEAR)]
        tables.append(f"{kind}s")
        tables += [f"{kind}_{n}/{name}" for n in range(1, len(cases) + 1) for name in own]
    if alternatives is not None or terms.alternatives is not None:
        tables += ["alternatives", "ranges"]
        tables += [f"alternative_{n}/design" for n in range(1, MOST_ALTERNATIVES + 1)]
    if rolling is not False and (rolling is not None or terms.rolling is not None):
        tables += ["rolling/dispatch", "rolling/bills"]
    if (terms.controller if controller is None else controller) not in (False, "none"):
        tables += ["controller/rules", "controller/dispatch", "controller/bills"]
    return [PAGE, WORKBOOK, *(f"{name}.csv" for name in tables)]
