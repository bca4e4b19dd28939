"""The short forms that a study may use, expanded to what the schema takes."""

from dataclasses import replace
from typing import Any

from ...._errors import Fault, InputError
from ...._keys import Efficiency, Section, key
from ...._tariff.urdb import read_tariff
from ..schema.study import FORMAT
from .draft import Draft
from .wording import validate


class TariffFile(Section):
    """A tariff in a file of its own."""

    file: str = key(..., "A URDB record, or a tariff in YAML or JSON.")
    waive: list[str] | str = key([], "URDB fields to leave out of the bill.")
    power_factor: Efficiency | None = key(None, "The site's, for a URDB rate that bills kVA.")


def check_format(draft: Draft) -> None:
    """Refuse a later format at once: its keys would only be misjudged."""
    given = draft.get("format")
    if isinstance(given, int | float) and given > FORMAT:
        message = f"The study has format {given}, and this version reads format {FORMAT}"
        draft.faults.clear()
        draft.fault(("format",), message, "Upgrade: pip install --upgrade oemof-mgrid")
        draft.raise_faults()
    if "format" not in draft.data:
        draft.fault(("format",), "It is missing", f"Add `format: {FORMAT}`.", spoils=True)
    draft.data.pop("$schema", None)


def list_series(draft: Draft) -> None:
    if isinstance(draft.get("series"), str | dict):
        draft.data["series"] = [draft.data["series"]]
        draft.moved["series", 0] = ("series",)


def expand(draft: Draft) -> None:
    """Expand the short forms of series, nodes and the tariff in place."""
    if isinstance(series := draft.get("series"), list):
        series[:] = [{"file": item} if isinstance(item, str) else item for item in series]
        if not series:
            draft.fault(("series",), "It is empty", "Name a file of series.", spoils=True)
    if isinstance(nodes := draft.get("nodes"), dict):
        nodes.update({name: {} for name, node in nodes.items() if node is None})
    if isinstance(slack := draft.get("network", "slack"), list):
        cure = "Name one node: a network has exactly one slack, which holds the voltage."
        draft.fault(("network", "slack"), f"It lists {len(slack)} slacks", cure, spoils=True)
    _tariff(draft)


def _tariff(draft: Draft) -> None:
    """Replace a reference to a tariff file by the tariff that it holds."""
    location = ("grid", "tariff")
    given: Any = draft.get(*location)
    if isinstance(given, str):
        given = {"file": given}
    if not isinstance(given, dict) or "file" not in given:
        return
    source = validate(draft, TariffFile, given, location)
    named = (*location, "file") if (*location, "file") in draft.overridden else location
    if source.file and (path := draft.find(named, source.file)):
        try:
            tariff = read_tariff(path, source.waive, power_factor=source.power_factor)
        except InputError as error:
            draft.faults += [replace(f, file=f.file or str(path)) for f in error.faults]
        else:
            draft.data["grid"]["tariff"] = tariff
            draft.files.append(path)
            draft.imported[location] = Fault("", file=str(path))
            return
    draft.faulty.add(location)
    draft.data["grid"]["tariff"] = None
