"""What a later stage leaves as it is.

A stage is read as a study of its own, but its lifetimes and maintenance are those of what it buys.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..builder import Builder
from ..study import Study
from ..technologies.base import Ageing, Technology
from .plant import ageing_notes


def with_standing_plant(stages: Mapping[int, Study]) -> dict[int, Study]:
    """The stages by their years, with the ageing and the upkeep of the plant that stands."""
    if not stages:
        return {}
    first = stages[0]
    built = Builder(first.spec, first.offers, first.days, "linear", single_node=False)
    kept = {}
    for year, stage in stages.items():
        offers = {key: _aged(offer, key, stages) for key, offer in stage.offers.items()}
        outdated = set(ageing_notes(stage.spec, dict(stage.offers)))
        notes = [note for note in stage.notes if note not in outdated]
        kept[year] = replace(
            stage,
            offers=offers,
            notes=[*notes, *ageing_notes(stage.spec, offers)],
            existing_upkeep=built.charges["maintenance"],
        )
    return kept


def _aged(offer: Technology, key: tuple[str, str], stages: Mapping[int, Study]) -> Technology:
    """The offer, set to age from the first stage in which it can be bought."""
    if not isinstance(offer, Ageing):
        return offer
    on_offer = (year for year, stage in stages.items() if _may_stand(stage.offers[key]))
    year = next(on_offer, 0)
    aged = offer.model_copy()
    aged._first_stage = year, stages[year].offers[key].lifetime
    return aged


def _may_stand(offer: Technology) -> bool:
    return all(getattr(offer, limit, None) != 0 for limit in ("max_kw", "max_kwh"))
