"""Two results side by side. They are ranked only if both hold, on one basis."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..._errors import Fault, InputError
from .charts import stacked_costs
from .emissions import has_co2
from .html import PU, TENTHS, TEXT, WHOLE, PageSection, Table, render, shown
from .names import amount, cost_part, money
from .outages import outages
from .overview import payback_years
from .record import Record, study_keys
from .sizes import compared_sizes, plant_sizes
from .verdict import ESTIMATE, LEVELS, Verdict, on_design_days, operation_of, period, verdict_of

_LONGEST_TITLE = 140
_ROWS = {
    "days_cost": ("Cost on its design days, {rate}", WHOLE),
    "gap_money": ("Most that a better design saves, {rate}", WHOLE),
    "capital_cost": ("Capital cost, {money}", WHOLE),
    "annual_savings": ("Savings on its own baseline, {rate}", WHOLE),
    "npv": ("Net present value, {money}", WHOLE),
    "irr": ("Internal rate of return", "{:.1%}"),
    "payback_years": ("Payback, years", TENTHS),
    "co2_kg": ("CO2, kg {per}", WHOLE),
    "renewable_share": ("Renewable share", "{:.1%}"),
    "unserved_kwh": ("Not served, kWh", TENTHS),
    "max_loading": ("Highest loading", "{:.1%}"),
    "min_voltage_pu": ("Lowest voltage, pu", PU),
    "max_voltage_pu": ("Highest voltage, pu", PU),
    "resilience_events": ("Events required", WHOLE),
    "resilience_worst_unserved_kwh": ("Not served in the worst, kWh", TENTHS),
    "resilience_cost": ("Cost of resilience, {rate}", WHOLE),
    **{f"survival_{h}": (f"Outages of {h} h survived", "{:.0%}") for h in (1, 4, 24, 72, 168)},
}


@dataclass(frozen=True)
class Comparison:
    """Two results, A and B, as text or as a page. ``names`` are their folders."""

    names: tuple[Path, Path]
    results: tuple[Record, Record]

    def __post_init__(self) -> None:
        a, b = self.names
        first, second = (result.summary["currency"] for result in self.results)
        if first and second and first != second:
            message = f"Its money is in {second}, and that of {a} in {first}"
            raise InputError(Fault(message, "Compare results in one currency.", str(b)))

    @cached_property
    def verdicts(self) -> list[Verdict]:
        return [verdict_of(result) for result in self.results]

    @cached_property
    def titles(self) -> list[str]:
        """A title for each result: the one or two settings that differ, or else its folder."""
        rows = self._settings()
        rows = rows[~rows["key"].str.match("SHA-256 of |--threads$|name$")]
        keys = list(rows["key"])
        own = [
            ", ".join(f"{k} = {v}" for k, v in zip(keys, rows[side].fillna("unset"), strict=True))
            for side in "AB"
        ]
        if not 0 < len(keys) <= 2 or max(map(len, own)) > _LONGEST_TITLE:
            own = [path.resolve().name for path in self.names]
            own = own if own[0] != own[1] else [str(path) for path in self.names]
        return [f"{side} ({name})" for side, name in zip("AB", own, strict=True)]

    @property
    def ranked(self) -> bool:
        a, b = self.verdicts
        return not a.failed and not b.failed and a.basis == b.basis

    @property
    def parts(self) -> list[dict[str, Any]]:
        return [operation_of(result) for result in self.results]

    def failures(self) -> list[str]:
        pairs = zip(self.titles, self.verdicts, strict=True)
        return [f"{title} has FAILED. {each.reason}" for title, each in pairs if each.failed]

    def conclusion(self) -> list[str]:
        """Paragraphs on which is cheaper, or why that cannot be said, and on each result."""
        a, b = self.verdicts
        if a.failed or b.failed:
            lines = ["They are not ranked: a failed design may owe its cost to what it fails at."]
        elif not self.ranked:
            lines = [
                f"They are not ranked: the cost of A rests on {a.basis}, and that of B on "
                f"{b.basis}. Run both in the same way."
            ]
        else:
            lines = self._ranking()
        tested = any(result.summary.get("resilience") for result in self.results)
        for side, path, result, each in zip(
            "AB", self.names, self.results, self.verdicts, strict=True
        ):
            said = [f"{side} is {path}."]
            if not each.failed:
                said.append(str(each))
            if tested:
                said += outages(result)
            lines.append(" ".join(said))
            lines += [f"Warning on {side}: {text}" for text in result.summary["warnings"]]
        return lines

    def _ranking(self) -> list[str]:
        """Say how much more or less B costs, and whether that is within the gap."""
        costs = [part["annual_cost"] for part in self.parts]
        more = costs[1] - costs[0]
        first = self.results[0]
        verb = "is estimated to cost" if ESTIMATE in (v.level for v in self.verdicts) else "costs"
        apart = amount(first, abs(more), period(first))
        side = "less" if more < 0 else "more"
        lines = [f"{self.titles[1]} {verb} {apart} {side} than {self.titles[0]}."]
        if round(more) == 0:
            lines = [f"{self.titles[0]} and {self.titles[1]} cost the same."]
        gaps = [result.summary["gap"] or 0 for result in self.results]
        if abs(more) <= max(gap * abs(cost) for gap, cost in zip(gaps, costs, strict=True)):
            lines.append("That is within the solver's gap, so it does not tell them apart.")
        return lines

    def tables(self) -> dict[str, Table]:
        """The tables of figures, sizes and differing inputs, by their titles."""
        heads = {"A": ("A", WHOLE), "B": ("B", WHOLE), "change": ("B - A", WHOLE)}
        figures = pd.DataFrame(self._figures(), columns=["row", *heads])
        figures = figures if self.ranked else figures.drop(columns="change")
        named = {"node": ("Node", TEXT), "technology": ("Technology", TEXT), "unit": ("Unit", TEXT)}
        settings = {"key": ("Key", TEXT), "A": ("A", TEXT), "B": ("B", TEXT)}
        sizes = self._sizes()
        return {
            "Figures": Table(figures, {"row": ("", TEXT)} | heads),
            "Sizes": Table(sizes, named | heads, keys=len(sizes.columns) - len(heads)),
            "Inputs that differ": Table(self._settings(), settings),
        }

    def _figures(self) -> list[tuple[str, ...]]:
        """The rows of the main table: a label, then A, B and their difference as text."""
        known = [_known(result) for result in self.results]
        costs = [part["costs"] for part in self.parts]
        rows: list[tuple[Any, ...]] = [
            (self._with_units("Cost, {rate}"), WHOLE, *(each["annual_cost"] for each in known))
        ]
        for category in costs[0] | costs[1]:
            amounts = [each.get(category, 0) for each in costs]
            if any(amounts):
                rows.append((2 * "\N{NO-BREAK SPACE}" + cost_part(category), WHOLE, *amounts))
        replayed = any("year" in r.summary and on_design_days(r) for r in self.results)
        for key, (label, look) in _ROWS.items():
            if replayed or key != "days_cost":
                rows.append((self._with_units(label), look, *(each.get(key) for each in known)))
        levels = [LEVELS[each.level] for each in self.verdicts]
        texts = [("Verdict", *levels, ""), ("Basis", *(each.basis for each in self.verdicts), "")]
        for label, look, a, b in rows:
            if a is not None or b is not None:
                change = None if None in (a, b) else b - a
                texts.append((label, shown(a, look), shown(b, look), shown(change, look)))
        return texts

    def _with_units(self, label: str) -> str:
        """A row's label, with the currency and the period of both results filled in."""
        currency = next(filter(None, (result.summary["currency"] for result in self.results)), "")
        first, second = map(period, self.results)
        per = first if first == second else ""
        rate = f"{currency} {per}".strip()
        return label.format(money=currency, per=per, rate=rate).rstrip(", ")

    def _sizes(self) -> pd.DataFrame:
        """The capacities by node, or by technology alone if the two have no node in common."""
        designs = map(plant_sizes, self.results)
        keys = ["node", "technology", "unit"]
        a, b = (set(result.tables["nodes"]["node"]) for result in self.results)
        sizes = [d.groupby(keys if a & b else keys[1:])["capacity"].sum() for d in designs]
        table = pd.concat(sizes, axis=1, keys=["A", "B"]).astype(float).fillna(0).sort_index()
        return table.assign(change=table["B"] - table["A"]).reset_index()

    def _settings(self) -> pd.DataFrame:
        """The study keys, options and input files in which the two differ."""
        both = []
        for result in self.results:
            given = study_keys(result)
            options, inputs = (result.summary.get(key, {}) for key in ("options", "inputs"))
            given |= {f"--{k.replace('_', '-')}": str(v) for k, v in options.items() if k != "set"}
            both.append(given | {f"SHA-256 of {Path(p).name}": h[:12] for p, h in inputs.items()})
        a, b = both
        rows = [(key, a.get(key), b.get(key)) for key in a | b if a.get(key) != b.get(key)]
        return pd.DataFrame(rows, columns=["key", "A", "B"])

    def text(self) -> str:
        lines = [*self.failures(), *self.conclusion()]
        for title, table in self.tables().items():
            lines += ["", title, *table.lines()] if len(table.data) else []
        return "\n".join(lines)

    def page(self) -> str:
        """The comparison as one HTML page."""
        section = PageSection(" against ".join(self.titles), self.conclusion())
        costs = {label: part["costs"] for label, part in zip("AB", self.parts, strict=True)}
        if self.ranked and all(costs.values()):
            drawn = stacked_costs(costs, money(self.results[0], period(self.results[0])))
            section.add("Cost", drawn, half=True)
        sizes = self._sizes().melt(["technology", "unit"], ["A", "B"], "side", "capacity")
        section.add_each("Capacity, all nodes together", compared_sizes(sizes), half=True)
        for title, table in self.tables().items():
            section.add(title, table)
        title = " and ".join(dict.fromkeys(r.summary["name"] or "Design" for r in self.results))
        return render("comparison", title, [section], failures=self.failures())


def _known(result: Record) -> dict[str, Any]:
    """A result's figures by the keys of ``_ROWS``. One that has failed has no gains."""
    summary = result.summary
    part = operation_of(result)
    events = {f"resilience_{k}": value for k, value in (summary.get("resilience") or {}).items()}
    known = summary.get("business_case", {}) | part | part.get("power_flow", {}) | events
    known["payback_years"] = payback_years(result)
    known["co2_kg"] = part["co2_kg"] if has_co2(result) else None
    known["days_cost"] = summary["annual_cost"] if on_design_days(result) else None
    for row in result.tables.get("survival", pd.DataFrame()).itertuples():
        known[f"survival_{row.hours:g}"] = row.share
    gains = ("annual_savings", "npv", "irr", "payback_years", "gap_money")
    return known | dict.fromkeys(gains if verdict_of(result).failed else ())
