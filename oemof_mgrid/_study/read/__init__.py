"""Read a study file with its tariff, network and series, and report all its faults at once."""

from collections.abc import Sequence
from pathlib import Path

from ..resilience_check import check_resilience
from ..schema.study import StudyFile
from ..study import Study
from . import shorthands
from .calendars import calendars_of, check_tariff
from .columns import read_columns, tariff_of, uses_of
from .draft import Draft
from .imports import fill_cable_types, import_network
from .maintenance import maintenance_weeks, with_maintenance
from .networks import check_networks
from .overrides import apply
from .plant import check_plant
from .references import check_lifetimes, check_names, offers_of
from .wording import validate


def read_study(path: str | Path, overrides: Sequence[str] = ()) -> Study:
    """Read and check a study. ``overrides`` are ``dotted.key=value``."""
    overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    draft = Draft(Path(path))
    shorthands.list_series(draft)
    for override in overrides:
        apply(draft, override)
        shorthands.list_series(draft)
    shorthands.check_format(draft)
    shorthands.expand(draft)
    fill_cable_types(draft)
    import_network(draft)

    spec = validate(draft, StudyFile, draft.data)
    check_names(draft, spec)
    offers = offers_of(draft, spec)
    check_lifetimes(draft, spec, offers)
    check_networks(draft, spec, offers)

    tariff = tariff_of(draft, spec)
    uses = [use for use in uses_of(draft, spec, offers) if isinstance(use[1], str)]
    columns = read_columns(draft, spec, uses)
    check_plant(draft, spec, offers, columns and columns.found.table)
    weeks = maintenance_weeks(offers)
    calendars = columns and calendars_of(draft, spec, columns, tariff)
    calendars = calendars and with_maintenance(weeks, *calendars)
    if calendars and tariff:
        check_tariff(draft, tariff, *calendars)
    check_resilience(draft, spec, offers, calendars or None)
    draft.raise_faults()
    assert columns and calendars, "no series without a fault"
    averaged = [name for name in columns.found.table if columns.roles.get(name, "load") != "load"]
    averaged += weeks
    files, notes = list(dict.fromkeys(draft.files)), list(dict.fromkeys(draft.notes))
    return Study(draft.path, spec, offers, *calendars, averaged, files, notes, overrides)
