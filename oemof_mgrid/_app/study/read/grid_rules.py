"""Whether the rules of the grid connection fit the plant and the tariff.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from typing import Any

from ..technologies.stores import StoreTechnology
from .draft import Draft
from .references import refer


def check_grid_rules(draft: Draft, spec: Any, tariff: Any) -> None:
    """Report rules on export and charging that do not fit the plant or the tariff."""
    if (grid := spec.grid) is None:
        return
    for key in "no_export", "no_grid_charging":
        for n, name in enumerate(getattr(grid, key) or ()):
            at = ("grid", key, n)
            known = refer(draft, at, name, "technology", spec.technologies)
            if not known or (offer := spec.technologies[name]) is None:
                continue
            if "electricity" not in (offer.use, *(getattr(offer, "outputs", None) or ())):
                draft.fault(at, f"'{name}' supplies no electricity", "Remove it from the list.")
            elif key == "no_grid_charging" and not isinstance(offer, StoreTechnology):
                draft.fault(at, f"'{name}' is no store", "Remove it from the list.")
    if grid.net_metering_limit_kw is not None:
        limit = ("grid", "net_metering_limit_kw")
        if tariff and not tariff.net_metering:
            cure = "Give the tariff net_metering: monthly or annual, or remove the limit."
            draft.fault(limit, "The tariff nets nothing", cure)
        if grid.export_limit_kw == 0:
            cure = "Raise export_limit_kw, or set it to null for no limit."
            draft.fault(limit, "Nothing may be exported", cure)
