"""The fields of a record of OpenEI's Utility Rate Database, and checked access to them."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from .._errors import Fault, suggest
from .._types import Array
from .values import LARGEST

BILLED = {
    *("energyratestructure", "energyweekdayschedule", "energyweekendschedule"),
    *("demandratestructure", "demandweekdayschedule", "demandweekendschedule", "demandrateunit"),
    *("flatdemandstructure", "flatdemandmonths", "flatdemandunit", "demandunits", "demandwindow"),
    *("coincidentratestructure", "coincidentrateschedule", "coincidentrateunit"),
    *("lookbackpercent", "lookbackrange", "lookbackmonths", "demandratchetpercentage"),
    *("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge"),
    *("mincharge", "minchargeunits", "minmonthlycharge", "annualmincharge"),
    *("fueladjustmentsmonthly", "dgrules", "usenetmetering", "demandreactivepowercharge"),
}
DESCRIPTIVE = re.compile(
    r"id|label|name|utility(name|info)?|eiaid|uri|source(parent|reference)?|country|sector"
    r"|approved|isdefault|revisions|super[sc]edes|(start|end|effective)date|latestupdate"
    r"|description|servicetype|phasewiring|voltage\w*|peakkw\w*|fixedchargeeaaddl"
    r"|(demand|energy|service)(min|max)|\w*(comments|attrs|keyvals|labels)"
)
"""Names, dates, free text, who is eligible, and further meters: none changes one meter's bill."""

OTHER_WAIVERS = {"sell", "tierunits"}

_ALIASES = {  # older versions of the API, and the bulk download
    "coincidentschedule": "coincidentrateschedule",
    "ratename": "name",
    "demandhist": "peakkwcapacityhistory",
    "energyhist": "peakkwhusagehistory",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
    "coincidentrateunits": "coincidentrateunit",
}


def plain(name: Any) -> str:
    """A field's name as the API spells it."""
    name = re.sub(r"[\s_]", "", str(name).lower())
    name = re.sub("sched$", "schedule", re.sub("strux$", "structure", name))
    return _ALIASES.get(name, name)


def is_blank(value: Any) -> bool:
    """Whether a field says nothing, or nothing but zero."""
    if isinstance(value, list):
        return all(map(is_blank, value))
    return not value or (isinstance(value, str) and not value.strip("0. "))


class UrdbRecord:
    """One rate. Faults are collected in ``faults``; what the bill assumes, in ``remarks``."""

    def __init__(self, fields: dict[Any, Any], waive: Collection[str]) -> None:
        self.faults: list[Fault] = []
        self.remarks: list[str] = []
        self.waived = {plain(name) for name in waive}
        self.spelling: dict[str, Any] = {}
        self.fields: dict[str, Any] = {}
        for given, value in fields.items():
            if (name := plain(given)) in self.spelling:
                self.fault(name, f"It is given again as '{given}'", "Keep one.")
            self.spelling[name] = given
            if name in self.waived:
                self.remarks.append(f"{name} is waived: the bill leaves it out.")
            elif value not in (None, "", []):
                self.fields[name] = value
        known = {*BILLED, *OTHER_WAIVERS, *self.spelling}
        for name in sorted(self.waived - known):
            self.fault("waive", f"There is no field '{name}'", suggest(name, sorted(known)))
        for name, value in self.fields.items():
            if not (name in BILLED or DESCRIPTIVE.fullmatch(name) or is_blank(value)):
                self.refuse(name, "It is unknown, and may change the bill")

    def fault(self, key: str, message: str, cure: str) -> None:
        """Note what is wrong, once."""
        if (fault := Fault(message, cure, key=key)) not in self.faults:
            self.faults.append(fault)

    def refuse(self, key: str, why: str, then: str = "without it", waiver: str = "") -> None:
        """Refuse what cannot be billed, and say how to waive it."""
        name = waiver or key
        cure = (
            f"To bill {then}, waive it: --waive {name} on the command line, "
            f"waive: [{name}] beside file: in a study, or waive=['{name}'] in Python."
        )
        self.fault(key, why, cure)

    def number(self, key: str, value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
        """A number, which may come as text; 0 if it is absent or faulty."""
        if value in (None, ""):
            return 0.0
        with suppress(ValueError, TypeError, OverflowError):
            if not isinstance(value, bool) and low <= float(value) <= high:
                return float(value)
        if high < LARGEST:
            span = f" from {low:g} to {high:g}"
        else:
            span = " of at least 0" if low == 0 else ""
        self.fault(
            key, f"{value!r:.40} is not valid", f"Give a number{span}, with a decimal point."
        )
        return 0.0

    def scalar(self, name: str, low: float = -LARGEST, high: float = LARGEST) -> float:
        """A field that is one number."""
        return self.number(name, self.fields.get(name), low, high)

    def monthly(self, name: str, low: float = -LARGEST, high: float = LARGEST) -> list[float]:
        """A field with a number for each month."""
        values = self.fields.get(name, [0] * 12)
        if not isinstance(values, list) or len(values) != 12:
            self.fault(name, "It is not a list of 12 values", "Give one for each month.")
            return [0.0] * 12
        return [self.number(f"{name}.{n}", value, low, high) for n, value in enumerate(values)]

    def day(self, name: str) -> date | None:
        """A field that is a date: seconds since 1970, or text. None if it is absent or neither."""
        value = self.fields.get(name)
        if isinstance(value, dict):  # the bulk download has {"$date": ...}
            value = value.get("$date")
        with suppress(ValueError, TypeError, OverflowError, OSError):
            return datetime.fromtimestamp(float(value), UTC).date()  # type: ignore[arg-type]
        with suppress(ValueError):
            return datetime.fromisoformat(str(value)).date()
        return None

    def flag(self, key: str, value: Any) -> bool:
        """True or false, however it is spelt."""
        word = str(value).strip().lower()
        if word not in ("true", "false", "1", "0", "1.0", "0.0", "none"):
            self.fault(key, f"{value!r:.40} is not valid", "Give true or false.")
        return word in ("true", "1", "1.0")

    def choice(self, key: str, value: Any, known: Collection[str]) -> str | None:
        """One of the ``known`` words, in any case; None if it is absent or faulty."""
        if value in (None, ""):
            return None
        for word in known:
            if word.lower().split() == str(value).lower().split():
                return word
        self.fault(key, f"{value!r:.40} is not known", f"Choose from: {', '.join(known)}.")
        return None

    def structure(self, name: str) -> list[list[dict[str, Any]]]:
        """A rate structure: for each period, its tiers."""
        given = self.fields.get(name, [])
        periods = []
        for period in given if isinstance(given, list) else [None]:
            if isinstance(period, dict) and len(period) == 1:  # {"energyRateTiers": [...]}
                (period,) = period.values()
            if not isinstance(period, list) or not all(isinstance(t, dict) for t in period):
                cure = 'Give a list of periods, each a list of tiers: [[{"rate": 0.12}]].'
                self.fault(name, "It is not a rate structure", cure)
                return []
            periods.append([{plain(k): v for k, v in tier.items()} for tier in period])
        return periods

    def schedule(self, name: str, structure: str, shape: tuple[int, ...]) -> Array | None:
        """Which period of ``structure`` applies when; None if that is not clear."""
        periods = self.structure(structure)
        if name not in self.fields:
            if len(periods) == 1 and periods[0]:
                return np.zeros(shape, int)
            message = f"It is missing, and {structure} does not have exactly one period"
            self.fault(name, message, "Add it.")
            return None
        try:
            table = np.array(self.fields[name], float)
        except (TypeError, ValueError, OverflowError):
            table = np.zeros(0)
        if table.shape != shape or not (np.isfinite(table) & (table == table.round())).all():
            size = " rows of ".join(map(str, shape))
            self.fault(name, f"It is not {size} whole numbers", "Give the periods, counted from 0.")
            return None
        undefined = ~np.isin(table, [n for n, tiers in enumerate(periods) if tiers])
        if undefined.any():
            month = np.argwhere(undefined)[0][0] + 1
            self.fault(
                name,
                f"It uses period {table[undefined][0]:g} in month {month}, "
                f"which {structure} does not define",
                "Add that period's prices from the utility's rate sheet, or correct the schedule "
                "(periods count from 0).",
            )
            return None
        return table.astype(int)
