"""Whether plant fits its roof and its series.

The study may be a salvaged one, in which any required key or any entry is None.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...._analysis.ageing import last_year, output_under
from ..technologies.converters import HIGHEST_COP
from ..technologies.engines import CHP, HIGHEST_EFFICIENCY
from ..technologies.harvesters import Solar
from ..technologies.inverters import Inverter
from ..technologies.stores import StoreTechnology, power_name
from .draft import Draft, Location
from .references import Offers, place_of
from .typical import curve_efficiencies

_LOWEST_EFFICIENCY = 0.05


def check_plant(draft: Draft, spec: Any, offers: Offers, series: pd.DataFrame | None) -> None:
    """Check roofs, inverters, fuel curves, series of COPs, and the names of stores' powers."""
    _check_inverters(draft, offers)
    for node, own in (spec.nodes or {}).items():
        if getattr(own, "roof_m2", None) is not None:
            solar = {n: o for (at, n), o in offers.items() if at == node and isinstance(o, Solar)}
            _check_roof(draft, node, own.roof_m2, solar)
    for (node, name), offer in offers.items():
        column = getattr(offer, "cop_series", None)
        if series is not None and column in series:
            low = series[column].min()
            high = series[column].max()
            if low <= 0 or high > HIGHEST_COP:
                message = f"'{column}' runs from {low:g} to {high:g}"
                cure = f"A COP is above 0 and at most {HIGHEST_COP}, also in steps without load."
                draft.fault(place_of(draft, node, name, "cop_series"), message, cure)
        if isinstance(offer, CHP) and (efficiencies := curve_efficiencies(offer, draft)):
            _check_curve(draft, place_of(draft, node, name, "fuel_curve"), offer, efficiencies)
        apart = isinstance(offer, StoreTechnology) and offer.cost_per_kw is not None
        if apart and (node, power_name(name)) in offers:
            message = f"The power of '{name}' takes this name in the design"
            draft.fault(("technologies", power_name(name)), message, "Rename it.")


def ageing_notes(spec: Any, offers: Offers) -> Iterator[str]:
    """What the reader of a result must know of plant that ages. The study must be sound."""
    for (_, name), offer in offers.items():
        if loss := getattr(offer, "degradation", 0):
            year, lifetime = getattr(offer, "_first_bought", (0, offer.lifetime))
            share = output_under(spec.finance, loss, lifetime, year)
            years = last_year(spec.finance, lifetime, year)
            yield (
                f"'{name}' ages, and is modelled at {share:.1%} of new in every year. In its "
                f"year {years} it is down to {(1 - loss) ** (years - 1):.1%}, which events count."
            )


def _check_curve(draft: Draft, at: Location, engine: CHP, efficiencies: list[float]) -> None:
    if max(efficiencies) > 1 or efficiencies[-1] < _LOWEST_EFFICIENCY:
        shown = max(efficiencies) if max(efficiencies) > 1 else efficiencies[-1]
        cure = "Give what one unit burns in an hour, in the unit of its fuel."
        draft.fault(at, f"A unit would have an efficiency of {shown:.0%}", cure)
    elif max(efficiencies) * (1 + engine.heat_to_power) > HIGHEST_EFFICIENCY:
        draft.fault(at, "It would give more energy than its fuel holds", "Lower heat_to_power.")


def _check_inverters(draft: Draft, offers: Offers) -> None:
    with_a_store = set()
    for (node, name), offer in offers.items():
        if (inverter := getattr(offer, "inverter", None)) is None:
            continue
        at = place_of(draft, node, name, "inverter")
        if not isinstance(offers.get((node, inverter)), Inverter):
            cure = "Define it with type: inverter, and list it under that node's build."
            draft.fault(at, f"'{node}' has no inverter '{inverter}'", cure)
        elif isinstance(offer, StoreTechnology):
            if (node, inverter) in with_a_store:
                cure = "Give each battery an inverter of its own."
                draft.fault(at, f"Another battery at '{node}' has '{inverter}'", cure)
            with_a_store.add((node, inverter))


def _check_roof(draft: Draft, node: str, area: float, solar: dict[str, Any]) -> None:
    for name, offer in solar.items():
        if offer.m2_per_kw is None:
            message = f"'{node}' has a roof_m2, but nothing says how much of it '{name}' takes"
            cure = "Add m2_per_kw, or set it to 0 if it does not stand on the roof."
            draft.fault(place_of(draft, node, name, "m2_per_kw"), message, cure)
    covered = sum(offer.existing_kw * (offer.m2_per_kw or 0) for offer in solar.values())
    if covered > area:
        cure = "Give the whole roof, with what is covered already."
        draft.fault(("nodes", node, "roof_m2"), f"Existing plant covers {covered:g} m2", cure)
