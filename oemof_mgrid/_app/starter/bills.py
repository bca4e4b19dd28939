"""Totals from a site's bills, as ``mgrid init`` takes them in place of a meter."""

import re
from dataclasses import dataclass, replace
from typing import Any

from ..._errors import Fault, InputError
from ..readers.options import checked
from ..readers.sources import ProfileUse

_FLAGS = {"electricity": "--", "heat": "--heat-"}


@dataclass(frozen=True)
class Bills:
    """The flags as they were typed. None leaves one unset."""

    kwh: str | None = None
    profile: str | None = None
    heat_kwh: str | None = None
    heat_profile: str | None = None
    year: int | None = None
    holidays: str | None = None

    def entries(self) -> dict[str, dict[str, Any]]:
        """By use, the keys of each standard load profile that is asked for. Raises InputError."""
        electric = {"profile": self.profile, "year": self.year, "holidays": self.holidays}
        found = {}
        for use, kwh, given in (
            ("electricity", self.kwh, electric),
            ("heat", self.heat_kwh, {"profile": self.heat_profile}),
        ):
            keys = {key: value for key, value in given.items() if value is not None}
            if kwh is not None:
                found[use] = _entry(use, kwh, keys)
            elif keys:
                flag = _FLAGS[use]
                message = f"It goes with {flag}kwh"
                cure = "Add that, or leave this out."
                raise InputError(Fault(message, cure, key=f"{flag}{next(iter(keys))}"))
        return found


def _entry(use: str, kwh: str, keys: dict[str, Any]) -> dict[str, Any]:
    flag = _FLAGS[use]
    entry = {"profile": "commercial"} | keys | {"use": use, "kwh": _totals(kwh, f"{flag}kwh")}
    try:
        checked(ProfileUse, **entry)
    except InputError as error:
        faults = (replace(fault, key=f"{flag}{fault.key or 'profile'}") for fault in error.faults)
        raise InputError(*faults) from None
    return entry


def _totals(text: str, flag: str) -> float | list[float]:
    """Parse a flag's one total or twelve. Raises InputError where it is ambiguous."""
    parts = re.split(r"\s*[,;]\s*|\s+", text.strip())
    cure = "Give the year's kWh, or twelve with commas between them. Group no thousands: 250000."
    plain = all(re.fullmatch(r"\d{1,13}(\.\d+)?", part, re.ASCII) for part in parts)
    thousands = re.search(r"\d\s+\d", text) and re.search(r"\d,\d", text)  # 21,000 22,500
    if not plain or thousands or len(parts) not in (1, 12):
        raise InputError(Fault(f"{text!r:.60} is not one total or twelve", cure, key=flag))
    if grouped := [part for part in parts if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", part)]:
        raise InputError(Fault(f"'{grouped[0]}' can be read in two ways", cure, key=flag))
    if not any(totals := [float(part) if "." in part else int(part) for part in parts]):
        raise InputError(Fault("It is 0", cure, key=flag))
    return totals if len(totals) > 1 else totals[0]
