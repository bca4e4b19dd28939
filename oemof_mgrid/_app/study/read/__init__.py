"""Read a study file with its tariff, network and series, and report all its faults at once."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ...._errors import Fault, InputError
from ....planning.rolling.options import calendar_fault
from ..builder import Builder
from ..reserve import reserve_notes
from ..schema.study import study_model
from ..study import Study
from . import shorthands
from .calendars import calendars_of, check_tariff
from .carriers import check_carriers, check_supply, declared
from .columns import read_columns, tariff_of, uses_of
from .demand import check_shiftable
from .draft import Draft
from .futures import check_stages, with_variants
from .grid_rules import check_grid_rules
from .heat import check_heat_networks, check_levels, check_routes, check_temperatures
from .imports import fill_cable_types, import_network
from .maintenance import serviced, with_maintenance
from .map_files import import_maps
from .networks import check_networks
from .overrides import apply, as_json, as_overrides
from .plant import ageing_notes, check_plant
from .plug_ins import plug_ins_of
from .positions import fill_lengths, note_loose_routes
from .references import check_lifetimes, check_names, offers_of
from .resilience import check_resilience
from .services import check_services
from .typical import fill_typical, typical_notes
from .wording import validate


def read_study(
    study: str | Path | Mapping[str, Any], overrides: Sequence[str] | Mapping[str, Any] = ()
) -> Study:
    """Read and check a study, with its tariff, network, series, futures and stages.

    Parameters
    ----------
    study : path or mapping
        A study file, or what it would hold. A mapping's files count from the working directory.
    overrides : sequence of str, or mapping
        Changes to it: texts of the form ``dotted.key=value``, or values by dotted key.

    Returns
    -------
    Study
        Pass it to :func:`design`, or take its ``energy_system()`` and extend that.

    Raises
    ------
    InputError
        With all its faults, each with its place and its cure.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = "".join(f"2025-03-03 {hour:02}:00,100\\n" for hour in range(24))
    >>> _ = Path("day.csv").write_text("time,load\\n" + rows)
    >>> _ = Path("study.yaml").write_text(
    ...     "{format: 1, series: day.csv, finance: {interest: 0.05},"
    ...     " nodes: {lab: {electricity: load}}, grid: {node: lab, tariff: {energy: 0.2}}}"
    ... )
    >>> str(read_study("study.yaml").energy_system().node["lab.electricity"])
    'lab.electricity'
    """
    if isinstance(study, Mapping):
        read = partial(_read, Path("study"), as_json(study))
    elif isinstance(study, str | PathLike):
        read = partial(_read, Path(study), None)
    else:
        cure = "Give the path of a study file, or a mapping."
        raise InputError(Fault(f"A {type(study).__name__} is no study", cure))
    return with_variants(read(as_overrides(overrides)), read)


def _read(path: Path, text: str | None, overrides: list[str]) -> Study:
    """Read one study without its futures and stages: expand, validate, read series, check."""
    draft = Draft(path, text)
    shorthands.list_series(draft)
    for override in overrides:
        apply(draft, override)
        shorthands.list_series(draft)
    shorthands.check_format(draft)
    shorthands.expand(draft)
    import_maps(draft)
    fill_cable_types(draft)
    import_network(draft)
    fill_lengths(draft)

    model = study_model(plug_ins_of(draft, report=True), declared(draft, report=True))
    fill_typical(draft, model)
    spec = validate(draft, model, draft.data)
    check_names(draft, spec)
    check_stages(draft, spec)
    offers = offers_of(draft, spec)
    check_carriers(draft, spec, offers)
    check_lifetimes(draft, spec, offers)
    check_networks(draft, spec, offers)
    check_heat_networks(draft, spec)
    check_levels(draft, spec, offers)

    tariff = tariff_of(draft, spec)
    check_grid_rules(draft, spec, tariff)
    check_services(draft, spec, offers)
    uses = [use for use in uses_of(draft, spec, offers) if isinstance(use[1], str)]
    columns = read_columns(draft, spec, uses)
    check_plant(draft, spec, offers, columns and columns.found.table)
    calendars = columns and calendars_of(draft, spec, columns, tariff)
    calendars = calendars and with_maintenance(serviced(offers), *calendars)
    if calendars and tariff:
        check_tariff(draft, tariff, *calendars)
    check_shiftable(draft, spec, (calendars[1] or calendars[0]) if calendars else None)
    for name in "rolling", "controller":
        asked = getattr(spec, name) not in (None, False, "none")
        if asked and calendars and (fault := calendar_fault(calendars[1] or calendars[0], name)):
            draft.fault((name,), *fault)
    check_resilience(draft, spec, offers, calendars or None)
    draft.raise_faults()
    assert columns and calendars, "no series without a fault"
    real_time = calendars[1] or calendars[0]
    note_loose_routes(draft, spec)
    check_temperatures(draft, spec, offers, real_time)
    draft.raise_faults()
    if spec.carriers or spec.heat_levels or spec.pipes:
        built = Builder(spec, offers, real_time, "linear", single_node=False)
        check_supply(draft, built)
        check_routes(draft, built)
        draft.raise_faults()
    inputs = {
        str(f): hashlib.sha256(f.read_bytes()).hexdigest() for f in dict.fromkeys(draft.files)
    }
    draft.notes += typical_notes(draft)
    draft.notes += reserve_notes(spec, offers)
    notes = list(dict.fromkeys([*draft.notes, *ageing_notes(spec, offers)]))
    at = Fault("", file=str(path), line=draft.line(("resilience",)))
    defaults = {".".join(map(str, key)): default for key, default in draft.defaults.items()}
    series = columns.found.as_tables()
    return Study(path, spec, offers, *calendars, inputs, notes, overrides, at, defaults, series)
