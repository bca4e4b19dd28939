"""The power to quote for a store."""

from math import isclose
from typing import Any

from .record import Record, study_keys


def has_stated_power(result: Record, store: dict[str, Any]) -> bool:
    """Whether the ``power_kw`` of an item of ``build`` is a rating to order.

    Without a ``c_rate``, the model lets a store empty in an hour, which for a large one is no limit
    at all. That counts as a rating only where the design may rest on it: for a battery that stands
    by for events, a reserve, grid services or trips.
    """
    name = store["technology"]
    if not isclose(store["power_kw"], store["capacity"], rel_tol=1e-6):
        return True
    if any(key.endswith(f".{name}.c_rate") for key in study_keys(result)):
        return True
    series = result.tables["series"]
    is_electric = (series.loc[series["name"] == name, "use"] == "electricity").any()
    holds_power = result.tables["dispatch"].columns.str.endswith(("_reserve_kw", " sold_kw")).any()
    covers_losses = "contingencies" in result.tables or "grid_trips" in result.summary["costs"]
    return bool(is_electric and (holds_power or covers_losses))


def used_power(result: Record, name: str, folder: str = "") -> float:
    """The most kW that a store takes or gives, added up over its nodes.

    All operation counts, in events and in every future too, or else that in a stage's ``folder``.
    """
    series = result.tables["series"]
    dispatches = [
        table
        for file, table in result.tables.items()
        if file.startswith(folder) and file.endswith("dispatch")
    ]
    total = 0.0
    for _, flows in series[series["name"] == name].groupby("node"):
        peaks = (table.filter(flows["column"]).fillna(0).to_numpy(float) for table in dispatches)
        total += max(kw.max(initial=0) for kw in peaks)
    return total
