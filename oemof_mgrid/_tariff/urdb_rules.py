"""A URDB record in the terms of our own tariffs.

A lookback is a ratchet on flat demand and on limits in kWh per kW. Net metering is annual, and net
billing nets each step. Units in hp or kVA are converted. Buy All Sell All, tiered export prices,
and a schedule with an undefined period are refused. So are tiers in mixed units, unless
``tierunits`` is waived, which reads each limit literally.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from .._types import Array
from .urdb_record import UrdbRecord, is_blank

KW_PER_HP = 0.7457
_POWER_UNITS = [f"{unit}{daily}" for unit in ("kW", "hp", "kVA") for daily in ("", " daily")]
_ENERGY_UNITS = ["kWh", "kWh daily", *(f"kWh/{unit}" for unit in _POWER_UNITS)]
_INTERVALS = {"$/month": "per_month", "$/day": "per_day", "$/year": "per_year"}
_EXPORT_RULES = [
    "Net Metering",
    "Net Billing Instantaneous",
    "Net Billing Hourly",
    "Buy All Sell All",
]
_NO_LIMIT = 1e15

Rule = dict[str, Any]


def _times(mask: Array) -> Rule:
    """A mask by kind of day, month and hour, as the keys of a rule."""
    months = defaultdict(list)
    for m in range(12):
        same = (mask[0, m] == mask[1, m]).all()
        kinds = ("all",) if same else ("weekdays", "weekends")
        for days, row in zip(kinds, mask[:, m], strict=False):
            edges = np.flatnonzero(np.diff(np.r_[0, row, 0])).reshape(-1, 2).tolist()
            if edges:
                months[days, tuple(map(tuple, edges))].append(m + 1)
    first, *rest = ({"months": m, "days": d, "hours": h} for (d, h), m in months.items())
    return {**first, "also": rest}


def _priced(tiers: list[Rule]) -> Rule:
    return {"tiers": tiers} if len(tiers) > 1 else {"price": tiers[0]["price"]}


class Translation:
    """Makes the arguments of a ``Tariff``. What is wrong is noted on the record."""

    def __init__(self, record: UrdbRecord, power_factor: float | None) -> None:
        self.record = record
        self.power_factor = power_factor
        self.origin: dict[tuple[Any, ...], str] = {}  # the field that each rule came from

    def tariff(self) -> Rule:
        """The whole tariff."""
        record = self.record
        rules: Rule = {"energy": [], "export": [], "demand": []}
        for kind, key, rule in (*self._energy(), *self._demand()):
            self.origin[kind, len(rules[kind])] = key
            rules[kind].append(rule)
        if not rules["energy"]:
            rules["energy"] = 0.0
            record.remarks.append("The record has no energy prices.")
        self._ratchet(rules)
        if texts := [name for name in record.fields if name.endswith(("attrs", "keyvals"))]:
            record.remarks.append(f"Terms given only as text ({', '.join(texts)}) are not billed.")
        if (ended := record.day("enddate")) and ended < date.today():
            record.remarks.append(
                f"This rate ended on {ended}, so its prices are not today's. For a design, take "
                "the record that supersedes it."
            )
        return rules | {
            "name": str(record.fields.get("name", "")),
            "demand_window_minutes": record.scalar("demandwindow", 0, 1440) or None,
            "net_metering": self._net_metering(),
            "fixed": self._amounts(
                "fixedchargefirstmeter", "fixedchargeunits", per_month="fixedmonthlycharge"
            ),
            "minimum": self._amounts(
                "mincharge",
                "minchargeunits",
                per_month="minmonthlycharge",
                per_year="annualmincharge",
            ),
            "reactive": self._reactive(),
            "remarks": list(dict.fromkeys(record.remarks)),
        }

    def _periods(self, structure: str, *schedules: str) -> Iterator[tuple[str, list[Rule], Array]]:
        """Each period in use: its key, its tiers, and its mask by kind of day, month and hour."""
        record = self.record
        if not (periods := record.structure(structure)):
            used = [name for name in schedules if not is_blank(record.fields.get(name))]
            if used and structure not in (*record.waived, *record.fields):
                record.fault(structure, f"It is missing, but {used[0]} uses it", "Add it.")
            return
        shape = (12,) if structure == "flatdemandstructure" else (12, 24)
        tables = [record.schedule(name, structure, shape) for name in schedules]
        if all(table is not None for table in tables):
            table = np.broadcast_to(np.array(tables).reshape(len(tables), 12, -1), (2, 12, 24))
            for p in np.unique(table).tolist():
                yield f"{structure}.{p}", periods[p], table == p

    def _tiers(self, key: str, tiers: list[Rule]) -> list[tuple[float, float | None]]:
        """Each tier's price and limit."""
        record = self.record
        result = []
        for n, tier in enumerate(tiers):
            for name in tier.keys() - {"rate", "adj", "max", "unit", "sell"} - record.waived:
                record.fault(
                    f"{key}.{n}.{name}", "It is unknown", "Use rate, adj, max, unit or sell."
                )
            if tier.get("rate", 0) in (None, ""):
                record.fault(
                    f"{key}.{n}.rate", "It is empty", "Give the price, or 0 if it is free."
                )
            elif "rate" not in tier and "adj" not in tier:
                record.remarks.append(f"{key}.{n} has no rate: it is taken to be free.")
            price = sum(
                record.number(f"{key}.{n}.{name}", tier.get(name)) for name in ("rate", "adj")
            )
            limit = record.number(f"{key}.{n}.max", tier.get("max"), 0, np.inf)
            result.append((price, limit if 0 < limit < _NO_LIMIT else None))
        if result[-1][1] is not None:
            record.remarks.append(
                f"The last tier of {key} has a limit; its price is used above it too."
            )
        return [*result[:-1], (result[-1][0], None)]

    def _kw_each(self, key: str, unit: str) -> float:
        """kW in one of the unit's kW, hp or kVA."""
        if "kVA" not in unit:
            return KW_PER_HP if "hp" in unit else 1.0
        if self.power_factor is None:
            cure = "Give the site's: --power-factor 0.95, or power_factor beside the file's name."
            self.record.fault(key, f"Billing in {unit} needs a power factor", cure)
        self.record.remarks.append(f"kVA are taken to be kW divided by {self.power_factor}.")
        return self.power_factor or 1.0

    def _energy(self) -> Iterator[tuple[str, str, Rule]]:
        """Each energy and export rule, with its kind and the field that it comes from."""
        record = self.record
        fuel = np.array(record.monthly("fueladjustmentsmonthly"))
        schedules = "energyweekdayschedule", "energyweekendschedule"
        for key, given, mask in self._periods("energyratestructure", *schedules):
            tiers = self._energy_tiers(key, given)
            for extra in np.unique(fuel[mask.any(axis=(0, 2))]).tolist():
                adjusted = [tier | {"price": tier["price"] + extra} for tier in tiers]
                yield "energy", key, _times(mask & (fuel == extra)[:, None]) | _priced(adjusted)
            sells = [
                record.number(f"{key}.{n}.sell", tier["sell"])
                for n, tier in enumerate(given)
                if tier.get("sell") is not None and "sell" not in record.waived
            ]
            if len(set(sells)) > 1:
                record.refuse(key, "Its export price is tiered", "with exports unpaid", "sell")
            elif any(sells):
                yield "export", key, _times(mask) | {"price": sells[0]}
        if fuel.any() and "energyratestructure" not in record.fields:
            record.refuse("fueladjustmentsmonthly", "There are no energy prices to adjust")

    def _energy_tiers(self, key: str, given: list[Rule]) -> list[Rule]:
        """One period's energy tiers, with their limits in our units."""
        tiers = []
        units = []
        unit = "kWh"
        for n, (price, limit) in enumerate(self._tiers(key, given)):
            where = f"{key}.{n}.unit"
            unit = self.record.choice(where, given[n].get("unit"), _ENERGY_UNITS) or unit
            units.append(unit)
            tiers.append({"price": price})
            if limit is not None:
                if "/" in unit:
                    name = "up_to_kwh_per_kw_day" if "daily" in unit else "up_to_kwh_per_kw"
                else:
                    name = "up_to_kwh_per_day" if "daily" in unit else "up_to_kwh"
                tiers[-1][name] = limit / self._kw_each(where, unit)
        if len(tiers) > 2 and "/" in units[0] and "/" not in units[1] and not tiers[0]["price"]:
            # A free first block in kWh/kW is a heading: it caps the kWh tiers that follow it.
            inner = next((n for n in range(1, len(tiers)) if "/" in units[n]), len(tiers) - 1)
            tiers = [tiers[0] | tier for tier in tiers[1:inner]] + tiers[inner:]
            units = units[inner:]
        if len(set(units[:-1])) > 1:
            mixed = f"Its tiers mix {' and '.join(dict.fromkeys(units[:-1]))}"
            if "tierunits" in self.record.waived:
                self.record.remarks.append("Tiers mix units: each limit is read in its own.")
            else:
                why = f"{mixed}; in such records the limits are often entered wrongly"
                self.record.refuse(key, why, "each limit in its own unit", "tierunits")
        return tiers

    def _demand(self) -> Iterator[tuple[str, str, Rule]]:
        """Each flat, time-of-use and coincident demand rule, with its kind and its field."""
        record = self.record
        for name, structure, field, schedules in (
            ("flat", "flatdemandstructure", "flatdemandunit", ["flatdemandmonths"]),
            (
                "tou",
                "demandratestructure",
                "demandrateunit",
                ["demandweekdayschedule", "demandweekendschedule"],
            ),
            (
                "coincident",
                "coincidentratestructure",
                "coincidentrateunit",
                ["coincidentrateschedule"],
            ),
        ):
            if field not in (*record.fields, *record.waived):
                field = "demandunits"
            for key, given, mask in self._periods(structure, *schedules):
                unit = record.choice(field, record.fields.get(field), _POWER_UNITS) or "kW"
                for n, tier in enumerate(given):
                    record.choice(f"{key}.{n}.unit", tier.get("unit"), [unit])
                    if not is_blank(tier.get("sell")) and "sell" not in record.waived:
                        record.refuse(
                            f"{key}.{n}.sell", "Exported power earns nothing", waiver="sell"
                        )
                priced = self._tiers(key, given)
                if not any(price for price, _ in priced):
                    continue
                kw = self._kw_each(field, unit)
                tiers = [{"price": p / kw, "up_to_kw": top and top * kw} for p, top in priced]
                rule = {"name": name, "daily": "daily" in unit} | _times(mask) | _priced(tiers)
                yield "demand", key, rule
                if name == "coincident":
                    record.remarks.append(
                        "The record does not say when the utility's system peaks. The coincident "
                        "charge is billed on the site's own peak in its hours: the most it can be."
                    )

    def _ratchet(self, rules: Rule) -> None:
        """Put the record's ratchet on the flat demand rules, and on tiers in kWh per kW."""
        record = self.record
        field = "demandratchetpercentage"
        ratchet: Rule | None = None
        if any(fractions := record.monthly(field, 0, 1)):
            ratchet = {"fraction": fractions}
        if fraction := record.scalar("lookbackpercent", 0, 1):
            if ratchet:
                record.refuse(field, "The record has a second ratchet, in lookbackpercent")
            field = "lookbackpercent"
            flags = record.fields.get("lookbackmonths", [False] * 12)
            if not isinstance(flags, list) or len(flags) != 12:
                record.fault("lookbackmonths", "It is not a list of 12 values", "Give one a month.")
                return
            months = [m for m, flag in enumerate(flags, 1) if record.flag("lookbackmonths", flag)]
            reach = round(record.scalar("lookbackrange", 0, 120))
            if not (months or reach):
                record.refuse(field, "Neither lookbackrange nor lookbackmonths says how far back")
            ratchet = {
                "fraction": fraction,
                "lookback_months": reach or 11,
                "months": months or range(1, 13),
            }
        if ratchet is None:
            return
        flat = [rule for rule in rules["demand"] if rule["name"] == "flat"]
        for rule in flat:
            rule["ratchet"] = ratchet
        tiers = [t for rule in rules["energy"] or () for t in rule.get("tiers", ())]
        if any("_per_kw" in name for tier in tiers for name in tier):
            rules["tier_ratchet"] = ratchet
        elif not flat and rules["demand"]:
            record.refuse(field, "The record does not say which demand periods it applies to")

    def _reactive(self) -> Rule | None:
        """The charge on each month's highest kvar."""
        field = "demandreactivepowercharge"
        if not (price := self.record.scalar(field, 0)):
            return None
        if self.power_factor is None:
            why = (
                "Reactive power is billed, which needs the site's power factor (--power-factor "
                "0.95, or power_factor beside the file's name)"
            )
            self.record.refuse(field, why)
        self.record.remarks.append(
            "The record does not say whether some reactive power is free. All of each month's "
            "highest kvar is billed: the most it can be."
        )
        return {"price_per_kvar": price, "power_factor": self.power_factor}

    def _net_metering(self) -> str | None:
        record = self.record
        rule = record.choice("dgrules", record.fields.get("dgrules"), _EXPORT_RULES)
        if rule == "Buy All Sell All":
            record.refuse("dgrules", "Buy All Sell All needs a second meter", "one net meter")
        if rule == "Net Billing Hourly":
            record.remarks.append("Exports are netted in each step, where the rate nets each hour.")
        older = record.flag("usenetmetering", record.fields.get("usenetmetering"))
        return "annual" if rule == "Net Metering" or (older and rule is None) else None

    def _amounts(self, field: str, unit: str, **older: str) -> dict[str, float]:
        """A charge with its unit, and the fields that older records have in its place."""
        record = self.record
        amounts = {per: value for per, name in older.items() if (value := record.scalar(name))}
        if value := record.scalar(field):
            if unit not in record.fields:
                record.remarks.append(f"{field} has no {unit}: it is taken to be monthly.")
            per = _INTERVALS[record.choice(unit, record.fields.get(unit), _INTERVALS) or "$/month"]
            twice = amounts.get(per, value) != value
            if twice or (field.startswith("fixed") and amounts.keys() - {per}):
                record.refuse(older.get(per, older["per_month"]), f"It disagrees with {field}")
            amounts[per] = value
        return amounts
