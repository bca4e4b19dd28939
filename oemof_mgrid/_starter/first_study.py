"""A study that runs as it stands, from a meter export and a tariff."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from math import ceil
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from .._document import Document
from .._errors import Fault, InputError
from .._readers.meter import Meter, read_meter
from .._study.read import read_study
from .._study.read.draft import CAUTION
from .._tariff.rules import Tariff
from .._tariff.urdb import read_tariff
from .files import as_yaml, packaged, refuse_existing, write_new

_ELSEWHERE = "Name another file with --out."
_REASONS = {
    "first_day": "costs are annual, so the latest whole year is used",
    "gaps": "readings are missing: they are filled from like times",
    "negatives": "the meter also exports: the load counts as 0 then",
}


@dataclass(frozen=True)
class SiteFiles:
    """What a site has on hand. ``options`` are those of ``read_meter``; None leaves one unset."""

    meter: Path
    tariff: Path
    weather: Path | None = None
    prices: Path | None = None
    column: str | None = None
    waive: list[str] = field(default_factory=list)
    power_factor: float | None = None
    options: dict[str, Any] = field(default_factory=dict)


def write_first_study(site: SiteFiles, out: Path) -> list[str]:
    """Write the study, if it proves valid. Returns what the user should know of it."""
    refuse_existing([out], _ELSEWHERE)
    if out.suffix.lower() == ".json":
        raise InputError(Fault("The study is YAML, with comments", "End it in .yaml.", str(out)))
    tariff = read_tariff(site.tariff, site.waive, power_factor=site.power_factor)
    meter = read_meter(site.meter, column=site.column, **site.options)
    for path in filter(None, (site.weather, site.prices)):
        if not path.is_file():
            raise InputError(Fault("There is no such file", "Check the path.", str(path)))
    given = {key: value for key, value in site.options.items() if value is not None}
    faults: list[Fault] = []
    for added in _additions(meter, given):
        write_new({out: _text(site, out, meter, tariff, given, added)}, _ELSEWHERE)
        try:
            study = read_study(out)
        except BaseException as error:
            out.unlink()
            if not isinstance(error, InputError):
                raise
            faults = error.faults
        else:
            told = [f"Set {key}: {value}, since {_REASONS[key]}." for key, value in added.items()]
            return [
                *meter.describe().splitlines()[:2],
                *told,
                *study.notes,
                *_cautions(site, meter),
            ]
    raise InputError(*(_without_study(fault, out) for fault in faults))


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


def _cautions(site: SiteFiles, meter: Meter) -> Iterator[str]:
    if meter.export_kwh:
        yield (
            f"{CAUTION}The meter exports {meter.export_kwh:,.0f} kWh, so the site generates "
            "already. The study's load is what it buys, not what it uses."
        )
    if site.weather is None:
        yield f"{CAUTION}PV is not offered, since it needs a weather file (--weather)."
    yield "Prices of plant are general US figures, and limits are assumed: put in your own."


def _text(
    site: SiteFiles,
    out: Path,
    meter: Meter,
    tariff: Tariff,
    given: dict[str, Any],
    added: dict[str, str],
) -> str:
    def from_study(path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), out.parent.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.resolve().as_posix()

    peak = ceil(meter.peak_kw)
    technologies = Document("catalogue.yaml", text=packaged("catalogue.yaml")).data
    technologies["pv"]["max_kw"], technologies["battery"]["max_kwh"] = 2 * peak, 4 * peak
    rate = {"waive": site.waive, "power_factor": site.power_factor}
    rate = {key: value for key, value in rate.items() if value}
    clock = {key: given[key] for key in ("timezone", "date_order") if key in given}
    environment = Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=StrictUndefined
    )
    environment.filters["yaml"] = as_yaml
    return environment.from_string(packaged("site.yaml.j2")).render(
        name=site.meter.stem,
        meter=from_study(site.meter),
        column=site.column or "import",
        options=given | added,
        reasons={key: _REASONS[key] for key in added},
        prices=site.prices and {"file": from_study(site.prices), **clock},
        weather=site.weather and from_study(site.weather),
        technologies=technologies,
        offered=["pv", "battery"] if site.weather else ["battery"],
        peak=peak,
        tariff={"file": from_study(site.tariff), **rate} if rate else from_study(site.tariff),
        export=peak if tariff.export or tariff.export_price or tariff.net_metering else 0,
    )
