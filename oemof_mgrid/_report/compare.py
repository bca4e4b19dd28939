"""Two results side by side."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import Fault, InputError
from .charts import money, stacked_costs
from .html import PU, TENTHS, TEXT, WHOLE, Section, Table, render, shown
from .record import Record
from .style import ACCENT, MUTED, axis, bars, categories, chart, labels, words


@dataclass(frozen=True)
class Comparison:
    """``names`` are the folders of results A and B."""

    names: tuple[Path, Path]
    results: tuple[Record, Record]

    def __post_init__(self) -> None:
        a, b = self.names
        first, second = (result.summary.get("currency") for result in self.results)
        if first and second and first != second:
            message = f"Its money is in {second}, and that of {a} in {first}"
            raise InputError(Fault(message, "Compare results in one currency.", str(b)))

    @property
    def on_year(self) -> bool:
        return all("year" in result.summary for result in self.results)

    @property
    def parts(self) -> list[dict[str, Any]]:
        return [r.summary["year"] if self.on_year else r.summary for r in self.results]

    def verdict(self) -> list[str]:
        summaries = [result.summary for result in self.results]
        more = self.parts[1]["annual_cost"] - self.parts[0]["annual_cost"]
        lines = [f"{label} is {name}." for label, name in zip("AB", self.names, strict=True)]
        lines.append(
            f"B costs {abs(more):,.0f} {summaries[0].get('currency', '')}".strip()
            + f" a year {'less' if more < 0 else 'more'} than A"
            + (", over the full year." if self.on_year else ".")
        )
        if abs(more) <= max((s.get("gap") or 0) * abs(s["annual_cost"]) for s in summaries):
            lines.append("That is within the solver's gap, so it does not tell them apart.")
        if not self.on_year and any("year" in summary for summary in summaries):
            lines.append("Only one has a full year, so both are taken on their design days.")
        for label, summary in zip("AB", summaries, strict=True):
            if not summary["checks_passed"]:
                lines.append(f"A check of result {label} has FAILED.")
            if summary["status"] not in ("optimal", "solved"):
                lines.append(f"Result {label} has the status {summary['status']}.")
        return lines

    def tables(self) -> dict[str, Table]:
        heads = {"A": ("A", WHOLE), "B": ("B", WHOLE), "change": ("B - A", WHOLE)}
        figures = pd.DataFrame(self._figures(), columns=["row", *heads])
        named = {"node": ("Node", TEXT), "technology": ("Technology", TEXT)}
        settings = {"key": ("Key", TEXT), "A": ("A", TEXT), "B": ("B", TEXT)}
        return {
            "Figures": Table(figures, {"row": ("", TEXT)} | heads),
            "Sizes in kW, or kWh of storage": Table(self._sizes(), named | heads),
            "Inputs that differ": Table(self._settings(), settings),
        }

    def _figures(self) -> list[tuple[str, ...]]:
        known = [
            result.summary.get("business_case", {}) | part | part.get("power_flow", {})
            for result, part in zip(self.results, self.parts, strict=True)
        ]
        costs = [part.get("costs", {}) for part in self.parts]
        rows: list[tuple[Any, ...]] = [("Annual cost", WHOLE, *(k["annual_cost"] for k in known))]
        rows += [
            (
                f"\N{NO-BREAK SPACE}\N{NO-BREAK SPACE}{words(p)}",
                WHOLE,
                *(c.get(p, 0) for c in costs),
            )
            for p in costs[0] | costs[1]
            if any(c.get(p) for c in costs)
        ]
        rows += [
            (label, look, *(k.get(key) for k in known))
            for key, label, look in (
                ("gap_money", "Solver's gap, a year", WHOLE),
                ("capital_cost", "Capital cost", WHOLE),
                ("annual_savings", "Savings on its own baseline", WHOLE),
                ("npv", "Net present value", WHOLE),
                ("irr", "Internal rate of return", "{:.1%}"),
                ("payback_years", "Payback, years", TENTHS),
                ("co2_kg", "CO2, kg", WHOLE),
                ("unserved_kwh", "Not served, kWh", TENTHS),
                ("max_loading", "Highest loading", "{:.1%}"),
                ("min_voltage_pu", "Lowest voltage, pu", PU),
                ("max_voltage_pu", "Highest voltage, pu", PU),
            )
        ]
        return [
            (label, *(shown(v, look) for v in (a, b, None if None in (a, b) else b - a)))
            for label, look, a, b in rows
            if (a, b) != (None, None)
        ]

    def _sizes(self) -> pd.DataFrame:
        """By node; or by technology alone, if the two have no node in common."""
        designs, keys = [result.tables["design"] for result in self.results], ["node", "technology"]
        a, b = (set(r.tables.get("nodes", r.tables["design"])["node"]) for r in self.results)
        sizes = [d.groupby(keys if a & b else keys[1:])["capacity"].sum() for d in designs]
        table = pd.concat(sizes, axis=1, keys=["A", "B"]).astype(float).fillna(0).sort_index()
        return table.assign(change=table["B"] - table["A"]).reset_index()

    def _settings(self) -> pd.DataFrame:
        both = []
        for result in self.results:
            given = dict(result.tables.get("assumptions", pd.DataFrame()).itertuples(index=False))
            options, inputs = (result.summary.get(key, {}) for key in ("options", "inputs"))
            given |= {f"--{k.replace('_', '-')}": str(v) for k, v in options.items() if k != "set"}
            both.append(given | {f"SHA-256 of {Path(p).name}": h[:12] for p, h in inputs.items()})
        a, b = both
        rows = [(key, a.get(key), b.get(key)) for key in a | b if a.get(key) != b.get(key)]
        return pd.DataFrame(rows, columns=["key", "A", "B"])

    def text(self) -> str:
        lines = self.verdict()
        for title, table in self.tables().items():
            if rows := table.rows:
                rows = [table.head, *rows]
                widths = [max(len(text) for text, _ in c) for c in zip(*rows, strict=True)]
                lines += ["", title]
                for row in rows:
                    cells = zip(row, widths, strict=True)
                    texts = (t.rjust(w) if look else t.ljust(w) for (t, look), w in cells)
                    lines.append("  ".join(texts).replace("\xa0", " ").rstrip())
        return "\n".join(lines).replace("\N{EN DASH}", "-")

    def page(self) -> str:
        section = Section("A against B", [" ".join(self.verdict())])
        costs = {label: part.get("costs", {}) for label, part in zip("AB", self.parts, strict=True)}
        if all(costs.values()):
            drawn = stacked_costs(costs, money(self.results[0], "a year"))
            section.add("Annual cost", drawn, half=True)
        if len(sizes := self._sizes().groupby("technology")[["A", "B"]].sum()):
            data = [
                bars(k, labels(sizes.index), sizes[k], c) for k, c in (("A", MUTED), ("B", ACCENT))
            ]
            drawn = chart(data, categories(), axis("kW, or kWh of storage"))
            section.add("Capacity, all nodes together", drawn, half=True)
        for title, table in self.tables().items():
            section.add(title, table)
        return render("comparison", " and ".join(p.resolve().name for p in self.names), [section])
