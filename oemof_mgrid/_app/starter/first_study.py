"""A study that runs as it stands, from a meter export or the totals on bills, and a tariff."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from math import ceil
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd

from ..._errors import CAUTION, Fault, InputError
from ..._tariff.tariff import Tariff
from ..._tariff.urdb import read_tariff
from ..readers.meters.meter import Meter, read_meter
from ..readers.options import option
from ..readers.series.standard import standard_load
from ..study.read import read_study
from ..study.study import Study
from .bills import Bills
from .catalogue import catalogue_for
from .files import as_yaml, packaged, refuse_existing, write_new

_ELSEWHERE = "Name another file with --out."
_MOST_FILLED = 0.01
"""The share of the load's steps that may be filled in without the user's word."""
_REASONS = {
    "first_day": "costs are annual, so the latest whole year is used",
    "gaps": "a few readings are missing: they are filled from like times",
    "negatives": "the meter also exports: the load counts as 0 then",
}


@dataclass(frozen=True)
class SiteFiles:
    """What a site has on hand. ``options`` are those of ``read_meter``; None leaves one unset."""

    meter: list[Path]
    tariff: Path
    weather: Path | None = None
    prices: Path | None = None
    column: str | None = None
    waive: list[str] = field(default_factory=list)
    power_factor: float | None = None
    options: dict[str, Any] = field(default_factory=dict)
    price_options: dict[str, Any] = field(default_factory=dict)
    shift_hours: float | None = None
    bills: Bills = field(default_factory=Bills)


def write_first_study(site: SiteFiles, out: Path) -> list[str]:
    """Write the study, if it proves valid. Returns what the user should know of it."""
    refuse_existing([out], _ELSEWHERE)
    if out.suffix.lower() == ".json":
        raise InputError(Fault("The study is YAML, with comments", "End it in .yaml.", str(out)))
    _check_load(site)
    if site.meter and site.meter[0].suffix.lower() in (".json", ".yaml", ".yml"):
        cure = "Name the meter file first: mgrid init METER TARIFF."
        raise InputError(Fault("This looks like a tariff", cure, str(site.meter[0])))
    tariff = read_tariff(site.tariff, site.waive, power_factor=site.power_factor)
    meter = read_meter(site.meter, column=site.column, **site.options) if site.meter else None
    for path in filter(None, (site.weather, site.prices)):
        if not path.is_file():
            raise InputError(Fault("There is no such file", "Check the path.", str(path)))
    given = {key: value for key, value in site.options.items() if value is not None}
    faults: list[Fault] = []
    for added in _additions(meter, given) if meter else [{}]:
        write_new({out: _text(site, out, meter, tariff, added)}, _ELSEWHERE)
        try:
            study = read_study(out)
            if "gaps" in added:
                _require_few_gaps(study, site)
        except BaseException as error:
            out.unlink()
            if not isinstance(error, InputError):
                raise
            faults = error.faults
            if isinstance(error, _TooManyGaps):
                break
        else:
            told = [f"Set {key}: {value}, since {_REASONS[key]}." for key, value in added.items()]
            return [
                *(meter.describe().splitlines()[:2] if meter else ()),
                *told,
                *study.notes,
                *_cautions(site, meter),
            ]
    raise InputError(*(_without_study(fault, out) for fault in faults))


class _TooManyGaps(InputError):
    """So much of the load would be made up that the user must decide."""


def _require_few_gaps(study: Study, site: SiteFiles) -> None:
    """Raise unless ``gaps: fill`` makes up only a small share of the study's load."""
    unfilled = read_study(study.path, ["series.0.gaps=zero"])
    filled, measured = (
        each.series["read/values"]["site_electricity"] for each in (study, unfilled)
    )
    share = (filled != measured).mean()
    if share > _MOST_FILLED:
        message = f"{share:.1%} of the readings are missing, too many to fill unasked"
        cure = f"Export them again, or set {option('gaps', 'fill or zero')}."
        raise _TooManyGaps(Fault(message, cure, str(site.meter[0])))


def _check_load(site: SiteFiles) -> None:
    """The load comes from a meter or from bills, and each has flags of its own."""
    profiles = site.bills.entries()
    if bool(site.meter) == ("electricity" in profiles):
        message = "A meter and --kwh both give the load" if site.meter else "Nothing gives the load"
        cure = "Use either mgrid init METER TARIFF, or mgrid init TARIFF --kwh TOTAL."
        raise InputError(Fault(message, cure))
    if "heat" in profiles and site.weather is None:
        cure = "Name a weather file with --weather."
        raise InputError(Fault("Heat follows the air temperature", cure, key="--heat-kwh"))
    if site.meter:
        return
    shared = {"timezone", "interval_minutes"}
    if site.prices:
        shared.add("date_order")
    for key, value in (site.options | {"column": site.column}).items():
        if value is not None and key not in shared:
            flag = f"--{key.replace('_', '-')}"
            raise InputError(Fault("There is no meter to read", "Leave it out.", key=flag))


def _without_study(fault: Fault, out: Path) -> Fault:
    """A fault in the terms of the command, since no study is left to point into."""
    if fault.message.startswith("There is no series"):
        fault = replace(fault, cure=f"{fault.cure} Or name its file with --prices.")
    return replace(fault, file=None, line=None) if fault.file == str(out) else fault


def _additions(meter: Meter, given: dict[str, Any]) -> Iterator[dict[str, str]]:
    """The options that the study may need beyond the user's, from the fewest up."""
    year = {}
    end = (meter.kw.index[-1] + timedelta(minutes=meter.interval_minutes)).normalize()
    if (start := end - pd.DateOffset(years=1)) > meter.kw.index[0]:
        year["first_day"] = f"{start:%Y-%m-%d}"
    repairs = {"gaps": "fill", "negatives": "zero"}
    for keys in [], ["gaps"], ["negatives"], ["gaps", "negatives"]:
        if not given.keys() & keys and ("negatives" not in keys or meter.export_kwh):
            yield year | {key: repairs[key] for key in keys}


def _cautions(site: SiteFiles, meter: Meter | None) -> Iterator[str]:
    if meter and meter.export_kwh:
        yield (
            f"{CAUTION}The meter exports {meter.export_kwh:,.0f} kWh, so the site generates "
            "already. The study's load is what it buys, not what it uses."
        )
    if site.weather is None:
        yield f"{CAUTION}PV is not offered, since it needs a weather file (--weather)."
    yield "Prices are US figures for a site of this size, and limits are assumed: put in your own."


def _text(
    site: SiteFiles, out: Path, meter: Meter | None, tariff: Tariff, added: dict[str, str]
) -> str:
    """The study file's text. ``added`` are options of the meter beyond the user's."""
    profiles = site.bills.entries()
    if meter is None:
        profiles["electricity"] |= _steps(site)
    peak = ceil(meter.peak_kw if meter else standard_load(**profiles["electricity"]).max())
    heated = "heat" in profiles
    path = _from_study(site.tariff, out)
    rate = {"waive": site.waive, "power_factor": site.power_factor}
    rate = {key: value for key, value in rate.items() if value}
    paid = tariff._pays_for_export()
    export = f"{peak}  # assumed: the present peak" if paid else "0  # the tariff pays nothing"
    return Template(packaged("site.template")).substitute(
        name=as_yaml(f"Site of {site.meter[0].name}" if meter else "Site without a meter"),
        series="\n".join([*_series(site, out, added), *_profiles(profiles)]),
        technologies="\n".join(_technologies(peak, site.weather is not None, heated)),
        unless_heated="" if heated else "# ",
        peak=peak,
        tariff=as_yaml({"file": path, **rate} if rate else path),
        export=export,
    )


def _steps(site: SiteFiles) -> dict[str, int]:
    minutes = site.options.get("interval_minutes")
    return {} if minutes is None else {"interval_minutes": minutes}


def _from_study(path: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), out.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _series(site: SiteFiles, out: Path, added: dict[str, str]) -> Iterator[str]:
    """The lines under the study's key ``series``, for the meter, the prices and the weather."""

    def options(*keys: str) -> Iterator[str]:
        for key in keys:
            if (value := site.options.get(key)) is not None and key not in added:
                yield f"    {key}: {as_yaml(value)}"

    if paths := [_from_study(path, out) for path in site.meter]:
        yield f"  - file: {as_yaml(paths if len(paths) > 1 else paths[0])}"
        yield f"    columns: {{site_electricity: {as_yaml(site.column or 'import')}}}"
        yield from options(*site.options)
        yield from (f"    {key}: {value}  # {_REASONS[key]}" for key, value in added.items())
    if site.prices:
        yield f"  - file: {as_yaml(_from_study(site.prices, out))}"
        yield from options(*sorted({"timezone", "date_order"} - site.price_options.keys()))
    for key, value in site.price_options.items():
        if site.prices or (key == "scale" and site.meter):
            yield f"    {key}: {as_yaml(value)}"
    if site.weather:
        yield f"  - weather: {as_yaml(_from_study(site.weather, out))}"
        yield from options("timezone")
        if site.shift_hours:
            yield f"    shift_hours: {site.shift_hours:g}"
        yield "    pv: {pv_yield: {}}           # faces the equator; or give tilt and azimuth"
    else:
        yield "  # PV needs a weather file (EPW, NSRDB or PVGIS). Name one, and uncomment pv below."
        yield "  # - weather: site.epw"


def _profiles(entries: dict[str, dict[str, Any]]) -> Iterator[str]:
    for use, keys in entries.items():
        yield f"  - name: site_{use}  # a standard load profile, scaled to the bills"
        yield from (f"    {key}: {as_yaml(value)}" for key, value in keys.items())


def _technologies(peak: int, sunny: bool, heated: bool) -> Iterator[str]:
    offered = {"battery": True, "pv": sunny, "boiler": heated, "engine": heated}
    for name, keys in catalogue_for(peak).items():
        if "temperature" in keys and not sunny:  # only a weather file has that
            continue
        indent = "  " if offered.get(name) else "  # "
        yield f"{indent}{name}:"
        for key, value in keys.items():
            yield f"{indent}  {key}: {as_yaml(value) if key == 'source' else value}"
