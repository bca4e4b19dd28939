"""The results of several futures or stages as one."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._analysis.fuels import mean_fuels
from ...planning.plan import Future
from ..results.result import Result
from .operation import add_days_error

_MEANS = (
    "annual_cost",
    "co2_kg",
    "unserved_kwh",
    "purchased_kwh",
    "exported_kwh",
    "vented_heat_kwh",
)
_MEANT = {"future": "weighted means over", "stage": "levelised over"}
OPERATION = (
    "dispatch",
    "injections",
    "bills",
    "power_flow",
    "component_costs",
    "contingencies",
    "survival",
    "event_dispatch",
    "fuels",
    "reliability",
)
"""The tables that each future or stage has of its own."""


def leading(futures: Sequence[Future]) -> int:
    """The index of the future whose tables are shown: the last stage, or the weightiest."""
    return max(range(len(futures)), key=lambda n: (futures[n].scope.stage, futures[n].weight))


def merged(
    futures: Sequence[Future], results: list[Result], heads: Sequence[dict[str, Any]]
) -> Result:
    """Merge the results of futures or stages: weighted means, and the extremes of all.

    The tables at the top are those of one of them, so that they stay those of one site. ``heads``
    has the first cells of each one's row.
    """
    summaries = [result.summary for result in results]
    first = leading(futures)
    kind = "stage" if futures[first].scope.stage else "future"
    summary = summaries[first] | _expected(futures, summaries)
    summary.pop("year", None)
    if all("year" in own for own in summaries):
        summary["year"] = _expected(futures, [own["year"] for own in summaries])
        add_days_error(summary)
    tables = dict(results[first].tables)
    if "resilience" in summary:
        events = [own["resilience"] for own in summaries]
        summary["resilience"] = summary["resilience"] | {
            "critical_load_served": all(own["critical_load_served"] for own in events),
            "worst_unserved_kwh": max(own["worst_unserved_kwh"] for own in events),
        }
        chances = [own.get("survival_probability", 0) for own in events]
        summary["resilience"]["survival_probability"] = sum(
            future.weight * chance for future, chance in zip(futures, chances, strict=True)
        )
        hours = {own.get("survival_hours") for own in events}
        if len(hours) > 1 or None in hours:
            del summary["resilience"]["survival_probability"]
            summary["resilience"].pop("survival_hours", None)
    rows = []
    for number, (head, result) in enumerate(zip(heads, results, strict=True), 1):
        rows.append(head | _row(result.summary, kind) | {"folder": f"{kind}_{number}"})
        for name, table in result.tables.items():
            if name.removeprefix("year/") in OPERATION:
                tables[f"{kind}_{number}/{name.replace('/', '_')}"] = table
    note = (
        f"Costs, CO2 and energy are {_MEANT[kind]} {len(futures)} {kind}s; {kind}s.csv has each. "
        f"Dispatch, bills and plant figures are those of the {kind} '{futures[first].name}'."
    )
    passed = all(own["checks_passed"] for own in summaries)
    summary |= {
        f"{kind}s": rows,
        "checks_passed": passed,
        "warnings": _said(futures, kind, [own["warnings"] for own in summaries]),
        "notes": [note, *_said(futures, kind, [own["notes"] for own in summaries])],
    }
    return Result(summary, tables | {f"{kind}s": pd.DataFrame(rows)})


def _row(summary: dict[str, Any], kind: str) -> dict[str, Any]:
    """One row of ``futures.csv`` or ``stages.csv``.

    A stage's row has no annual cost, which would include what its purchases cost in later stages.
    """
    is_stage = kind == "stage"
    figures = [*_MEANS, "peak_purchase_kw", "checks_passed"]
    of_year = ["annual_cost", "co2_kg", "unserved_kwh"]
    if is_stage:
        figures.remove("annual_cost")
        of_year.remove("annual_cost")
    row = {name: summary[name] for name in figures}
    if not is_stage:
        row |= {f"cost_{name}": amount for name, amount in summary["costs"].items()}
    if "year" in summary:
        row |= {f"year_{name}": summary["year"][name] for name in of_year}
    return row


def _expected(futures: Sequence[Future], parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The weighted means of the futures' figures, with all their checks."""
    pairs = list(zip(futures, parts, strict=True))
    costs: dict[str, float] = {}
    unserved: dict[tuple[str, str], float] = {}
    for future, part in pairs:
        for name, amount in part["costs"].items():
            costs[name] = costs.get(name, 0) + future.weight * amount
        for short in part["unserved"]:
            key = short["node"], short["use"]
            unserved[key] = unserved.get(key, 0) + future.weight * short["kwh"]
    figures = {name: sum(f.weight * part[name] for f, part in pairs) for name in _MEANS} | {
        "costs": costs,
        "unserved": [{"node": n, "use": u, "kwh": kwh} for (n, u), kwh in unserved.items()],
        "fuels": mean_fuels((future.weight, part["fuels"]) for future, part in pairs),
        "peak_purchase_kw": max(part["peak_purchase_kw"] for part in parts),
        "checks": [
            check | {"name": f"{check['name']} ({future.name})"}
            for future, part in pairs
            for check in part["checks"]
        ],
    }
    shares = [(future.weight, part["renewable_share"]) for future, part in pairs]
    known = all(share is not None for _, share in shares)
    figures["renewable_share"] = sum(weight * share for weight, share in shares) if known else None
    if flows := [part["power_flow"] for part in parts if "power_flow" in part]:
        figures["power_flow"] = _extremes([future.weight for future in futures], flows)
    return figures


def _extremes(weights: list[float], flows: list[dict[str, Any]]) -> dict[str, Any]:
    """The figures of the most loaded future, with the voltages and mean losses of all."""
    merged = max(flows, key=lambda flow: flow.get("max_loading", 0))
    merged = merged | {"holds": all(flow["holds"] for flow in flows)}
    if all("max_loading" in flow for flow in flows):
        lowest = min(flows, key=lambda flow: flow["min_voltage_pu"])
        highest = max(flows, key=lambda flow: flow["max_voltage_pu"])
        merged |= {name: lowest[name] for name in ("min_voltage_pu", "min_voltage_at")}
        merged |= {name: highest[name] for name in ("max_voltage_pu", "max_voltage_at")}
        for name in "losses_kwh", "linear_losses_kwh":
            merged[name] = sum(w * flow[name] for w, flow in zip(weights, flows, strict=True))
    return merged


def _said(futures: Sequence[Future], kind: str, texts: list[list[str]]) -> list[str]:
    """Merge notes: one that all futures share comes once, any other with its future's name."""
    common = [text for text in texts[0] if all(text in own for own in texts)]
    return common + [
        f"{kind.capitalize()} '{future.name}': {text}"
        for future, own in zip(futures, texts, strict=True)
        for text in own
        if text not in common
    ]
