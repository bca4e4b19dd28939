"""Give a result that release 0.1 or 0.2 saved the keys, tables and columns of today's.

Nothing that was saved changes. What cannot be worked out from it is None, NaN or empty.
"""

from typing import Any

import numpy as np
import pandas as pd

Summary = dict[str, Any]
Tables = dict[str, pd.DataFrame]

_EARLIER_RELEASES = ("0.1.", "0.2.")
_PLANT_COLUMNS = ("capital", "lifetime", "existing", "max_capacity", "cycles", "worn_out_years")


def migrated(summary: Summary, tables: Tables) -> tuple[Summary, Tables]:
    """A loaded result, with what its release did not write. One of today's stays as it is."""
    release = summary.get("versions", {}).get("oemof-mgrid", "")
    if not release.startswith(_EARLIER_RELEASES):
        return summary, tables
    return _summary(summary, tables), _tables(tables)


def _summary(saved: Summary, tables: Tables) -> Summary:
    """The saved summary, with a default for each key that its release did not write."""
    case = saved.get("business_case", {})
    defaults = {
        "costs": {},
        "renewable_share": None,
        "lower_bound": None,
        "gap": None,
        "gap_of": None,
        "estimate_error": 0.0,
        "gap_money": case.get("gap_money"),
        "ended": None,
        "cures": [],
        "design_given": any("design was given" in note for note in case.get("notes", ())),
    }
    summary = _completed(saved, defaults)
    if "year" in saved:
        summary["year"] = _completed(saved["year"], {"renewable_share": None})
    if case:
        savings = _first_year_savings(case, tables)
        summary["business_case"] = _completed(case, {"first_year_savings": savings})
    if baseline := case.get("baseline"):
        summary["business_case"]["baseline"] = _completed(baseline, {"generators_alone": False})
    summary["build"] = [
        _completed(item, {"power_kw": None, "modules": None}) for item in saved["build"]
    ]
    return summary


def _first_year_savings(case: Summary, tables: Tables) -> float | None:
    """Year 1 of the cash flow, without the sums that come only once."""
    if not case["baseline"] or "cash_flow" not in tables:
        return None
    first = tables["cash_flow"].iloc[1]
    return float(first["net"] - first["replacements"] - first["salvage"])


def _tables(saved: Tables) -> Tables:
    no_costs = pd.DataFrame(columns=["component", "category", "annual_cost"])
    tables = _completed(saved, {"component_costs": no_costs})
    lacking = [name for name in _PLANT_COLUMNS if name not in saved["plant"]]
    tables["plant"] = saved["plant"].assign(**dict.fromkeys(lacking, np.nan))
    if "baseline/design" in saved and "unit" not in saved["baseline/design"]:
        offers = pd.concat(saved[name] for name in ("plant", "break_even") if name in saved)
        units = dict(zip(offers["technology"], offers["unit"], strict=True))
        before = saved["baseline/design"]
        tables["baseline/design"] = before.assign(unit=before["technology"].map(units))
    return tables


def _completed(saved: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A copy of ``saved``, followed by the defaults of the keys that it lacks."""
    return saved | {key: value for key, value in defaults.items() if key not in saved}
