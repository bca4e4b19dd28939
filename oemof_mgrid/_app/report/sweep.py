"""The cases of a sweep, or of a cost-CO2 curve, as a page and as text. No failed case is ranked."""

from typing import Any

import pandas as pd

from ..._wording import enumerated
from .html import TENTHS, TEXT, WHOLE, Hyperlink, PageSection, Table, render
from .sizes import size_charts
from .style import (
    ACCENT,
    MUTED,
    SPARE,
    Chart,
    axis,
    categories,
    chart,
    colours,
    curve,
    labels,
    numbers,
)
from .verdict import ESTIMATE, FAILED, LEVELS, PROVEN, REPLAYED, UNPROVEN

_FIGURES = ("annual_cost", "co2_kg", "unserved_kwh")
_MOST_NAMED = 10
_LEAST_SPAN = 0.02
_CAVEATS = {
    ESTIMATE: "{}: an estimate, not tested on the real site over a real year.",
    UNPROVEN: "{}: the checks pass, but the design is not proven the best.",
    REPLAYED: "{}: sized on design days and tested over the year. The gap is that of those days.",
    PROVEN: "{}: proven on every step, within the gap.",
}


class Cases:
    """The table of ``sweep.csv`` as it is shown: with the year's figures where there are any.

    ``sound`` are the cases that have not failed. They are ``ranked`` if they share one basis.
    """

    def __init__(self, table: pd.DataFrame, varied: list[str], currency: str = "") -> None:
        self.varied = varied
        self.currency = currency
        numeric = [*_FIGURES, "gap"]
        table = table.assign(**{c: pd.to_numeric(table[c], errors="coerce") for c in numeric})
        for name in (name for name in _FIGURES if f"year_{name}" in table):
            table[name] = table[f"year_{name}"].astype(float).fillna(table[name])
        self.table = table.assign(**{c: table[c].map(_setting) for c in varied})
        self.sound = self.table[table["annual_cost"].notna() & (table["verdict"] != FAILED)]
        self.failed = self.table[table["verdict"] == FAILED]
        self.bases = list(self.sound["basis"].unique())
        self.ranked = len(self.bases) == 1

    def failure(self) -> str:
        if self.failed.empty:
            return ""
        return f"FAILED, and not ranked: {_numbered(self.failed).lower()}."

    def conclusion(self) -> list[str]:
        lines = [f"{len(self.sound)} of {len(self.table)} cases have a design that holds."]
        if len(self.bases) > 1:
            groups = self.sound.groupby("basis", sort=False)
            each = "; ".join(f"{_numbered(rows).lower()} on {basis}" for basis, rows in groups)
            lines.append(f"They are not ranked, for their costs rest on different bases: {each}.")
        elif self.ranked:
            lines += self._best()
        groups = self.sound.groupby("verdict", sort=False)
        return lines + [_CAVEATS[level].format(_numbered(rows)) for level, rows in groups]

    def _best(self) -> list[str]:
        """Sentences on the cheapest and the cleanest case."""
        sound = self.sound
        best = sound.loc[sound["annual_cost"].idxmin()]
        cost = f"{best['annual_cost']:,.0f} {self.currency}".strip()
        lines = [f"The cheapest is {self._named(best)}: {cost} for {best['basis']}."]
        doubt = (sound["gap"].fillna(0) + 1e-9) * sound["annual_cost"].abs()
        close = sound[sound["annual_cost"] - doubt <= best["annual_cost"]].drop(best.name)
        if len(close):
            lines.append(f"{_numbered(close)} may cost as little, within the solver's gap.")
        cleanest = sound.loc[sound["co2_kg"].idxmin()]
        if best["co2_kg"] - cleanest["co2_kg"] > 1e-3 * abs(best["co2_kg"]) + 1e-3:
            kg = cleanest["co2_kg"]
            lines.append(f"The cleanest is {self._named(cleanest)}: {kg:,.0f} kg of CO2.")
        if len(shedding := sound[sound["unserved_kwh"] > 1e-3]):
            lines.append(f"{_numbered(shedding)}: some load is curtailed, at its price.")
        return lines

    def _named(self, row: pd.Series) -> str:
        return f"case {row['case']} ({_names(row.to_frame().T, self.varied)[0]})"

    def figures(self) -> Table:
        """The table of each case's settings, verdict and main figures."""
        shown = self.table["verdict"].map(LEVELS)
        lacking = self.table["status"].map({"infeasible": "no design", "pending": "not yet run"})
        shown = lacking.astype(object).where(lacking.notna(), shown)
        columns = {
            "verdict": ("Verdict", TEXT),
            **({"basis": ("Basis", TEXT)} if self.table["basis"].nunique() > 1 else {}),
            "annual_cost": (f"Cost, {self.currency}".rstrip(", "), WHOLE),
            **({"co2_kg": ("CO2, kg", WHOLE)} if self.table["co2_kg"].any() else {}),
            "unserved_kwh": ("Not served, kWh", TENTHS),
            "gap": ("Gap", "{:.3%}"),
        }
        return Table(self.table.assign(verdict=shown), self.named | columns)

    @property
    def named(self) -> dict[Any, tuple[str, str]]:
        return {"case": ("Case", TEXT)} | {key: (key, TEXT) for key in self.varied}

    def text(self, most: int) -> str:
        """The table and the conclusion for a terminal, with at most ``most`` rows."""
        table = self.figures()
        more = len(table.data) - most
        table.data = table.data.head(most)
        rest = [f"sweep.csv has {more} more cases."] if more > 0 else []
        lines = [*table.lines(), *rest, "", *filter(None, [self.failure()]), *self.conclusion()]
        return "\n".join(lines)

    def page(self, title: str, link: str, sizes: pd.DataFrame) -> str:
        """The sweep's page. Each case's number leads to the page ``link`` in its folder.

        ``sizes`` has the rows of :func:`plant_sizes` for all cases, each with its ``case``.
        """
        results = PageSection("Results", self.conclusion())
        cases = PageSection("Cases")
        sound = self.sound
        if self.ranked and len(sound) > 1:
            money = f"{self.currency or 'Cost'} for {self.bases[0]}"
            remark = "The line joins the cases that no other beats in both."
            front = _front(sound, self.varied, money) if sound["co2_kg"].any() else None
            results.add("Cost against CO₂", front, remark, half=True)
            for key in self.varied:
                results.add(f"Cost by {key}", _by_key(sound, key, self.varied, money), half=True)
        drawn = _capacity(sound, self.varied, sizes)
        results.add_each("Capacity by case, all nodes together", drawn, half=len(sound) < 7)
        figures = self.figures()
        links = [
            Hyperlink(number, f"{folder}/{link}") if isinstance(folder, str) else str(number)
            for number, folder in zip(self.table["case"], self.table["folder"], strict=True)
        ]
        table = figures.data.assign(case=links)
        remark = "A case's number leads to its page."
        remark += f" The figures are for {self.bases[0]}." if self.ranked else ""
        cases.add("Figures", Table(table, figures.columns), remark)
        for heading, column, head in (
            ("Cases without a design", "error", "Why"),
            ("Designs that failed", "failure", "Why"),
            ("Warnings", "warnings", "Warning"),
        ):
            rows = table[table[column].astype("string").fillna("") != ""]
            cases.add(heading, Table(rows, self.named | {column: (head, TEXT)}))
        if len(sizes):
            cases.add("Sizes", self._sizes(sizes), folded=True)
        failures = list(filter(None, [self.failure()]))
        return render("sweep", title or "Sweep", [results, cases], failures=failures)

    def _sizes(self, sizes: pd.DataFrame) -> Table:
        """A row for each case that has a design, and a column for each plant, with its unit."""
        wide = sizes.pivot_table("capacity", "case", ["technology", "node", "unit"], "sum")
        heads = {n: ("{} at {}, {}".format(*plant), TENTHS) for n, plant in enumerate(wide.columns)}
        solved = self.table.dropna(subset="annual_cost")
        wide = wide.set_axis(list(heads), axis=1).reindex(solved["case"]).fillna(0)
        return Table(solved.join(wide, on="case"), self.named | heads)


def _numbered(rows: pd.DataFrame) -> str:
    """The numbers of some cases in words, such as ``Cases 1, 2 and 5``."""
    return f"Case{'s' if len(rows) > 1 else ''} {enumerated(map(str, rows['case']), _MOST_NAMED)}"


def _setting(value: Any) -> str:
    if value is None or (isinstance(value, float) and pd.isna(value)):
        return "none"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _names(table: pd.DataFrame, keys: list[str]) -> list[str]:
    return [", ".join(f"{k} = {row[k]}" for k in keys) for row in table.to_dict("records")]


def _value_axis(title: str, values: pd.Series) -> dict[str, Any]:
    """An axis that spans at least 2% of its values, so that noise does not look like a trend."""
    middle = float(values.min() + values.max()) / 2
    reach = _LEAST_SPAN * abs(middle) / 2
    if values.max() - values.min() >= 1.8 * reach:
        return axis(title)
    return axis(title, range=[middle - reach, middle + reach])


def _front(done: pd.DataFrame, varied: list[str], money: str) -> Chart:
    """A chart of cost against CO2, with a line through the Pareto front."""
    done = done.sort_values(["co2_kg", "annual_cost"])
    front = done[done["annual_cost"] < done["annual_cost"].cummin().shift(fill_value=float("inf"))]

    def trace(name: str, rows: pd.DataFrame, colour: str, mode: str) -> dict[str, Any]:
        tonnes = numbers(rows["co2_kg"] / 1e3)
        hovers = labels(_names(rows, varied))
        return curve(name, tonnes, rows["annual_cost"], colour, mode, hovertext=hovers)

    data = [
        trace("Cases that hold", done, MUTED, "markers"),
        trace("Best trade-offs", front, ACCENT, "lines+markers"),
    ]
    x = _value_axis("CO₂, t", done["co2_kg"] / 1e3)
    return chart(data, x, _value_axis(money, done["annual_cost"]))


def _by_key(done: pd.DataFrame, key: str, varied: list[str], money: str) -> Chart:
    """A chart of the cost against one key, with a line for each setting of the others."""
    others = [k for k in varied if k != key]
    number = pd.to_numeric(done[key], errors="coerce")
    numeric = number.notna().all()
    done = done.assign(**{key: number}).sort_values(key) if numeric else done
    data = []
    for n, (name, rows) in enumerate(done.groupby(pd.Series(_names(done, others), done.index))):
        x = rows[key].tolist() if numeric else labels(rows[key])
        data.append(curve(name, x, rows["annual_cost"], SPARE[n % len(SPARE)], "lines+markers"))
    x_axis = axis(key) if numeric else categories(key)
    y_axis = _value_axis(money, done["annual_cost"])
    return chart(data, x_axis, y_axis, showlegend=1 < len(data) <= 6)


def _capacity(done: pd.DataFrame, varied: list[str], sizes: pd.DataFrame) -> list[Chart]:
    """Each technology's size in each case. A case that has none of it keeps its place."""
    key = varied[0] if len(varied) == 1 and done[varied[0]].is_unique else "case"
    sizes = sizes[sizes["case"].isin(done["case"])]
    cases = pd.DataFrame({"case": done["case"], "label": done[key]})
    every = cases.merge(sizes[["technology", "unit"]].drop_duplicates(), how="cross")
    every = every.merge(sizes, how="left", on=["case", "technology", "unit"])
    shade = colours(sizes["technology"], sizes["type"])
    return size_charts(every, "label", "technology", shade, "Case" if key == "case" else key)
