"""A page for the cases of a sweep, or of a cost-CO2 curve."""

from typing import Any

import pandas as pd

from .html import TENTHS, TEXT, WHOLE, Section, Table, render
from .style import ACCENT, MUTED, SPARE, Chart, axis, bars, categories, chart, curve, labels

_COLUMNS = {
    "status": ("Status", TEXT),
    "annual_cost": ("Annual cost", WHOLE),
    "co2_kg": ("CO₂, kg", WHOLE),
    "gap": ("Gap", "{:.3%}"),
    "unserved_kwh": ("Not served, kWh", TENTHS),
}


def sweep_page(table: pd.DataFrame, varied: list[str], *, title: str, currency: str) -> str:
    """``table`` has one row a case, and a column ``<node>.<technology>`` for each size."""
    sizes = [c for c in table if "." in c and c not in varied]
    figures = [c for c in (*_COLUMNS, *sizes) if c in table and c != "status"]
    table = table.assign(**{c: pd.to_numeric(table[c], errors="coerce") for c in figures})
    table = table.assign(**{c: table[c].map(_setting) for c in varied})
    done, money = table.dropna(subset="annual_cost"), f"{currency} a year".strip()
    results = Section("Results", [f"{len(done)} of {len(table)} cases have a design."])
    if len(done):
        remark = "The line joins the cases that no other beats in both."
        results.add("Cost against CO₂", _front(done, varied, money), remark, half=True)
        for key in varied:
            results.add(f"Cost by {key}", _by_key(done, key, varied, money), half=True)
        results.add("Capacity by case, all nodes together", _capacity(done, varied, sizes))
    named = {"case": ("Case", TEXT)} | {key: (key, TEXT) for key in varied}
    cases = Section("Cases")
    cases.add("Figures", Table(table, named | _COLUMNS))
    built = {c: (c, TENTHS) for c in sizes if done[c].any()}
    if built:
        cases.add("Sizes in kW, or kWh of storage", Table(done, named | built), folded=True)
    failed = table[table["annual_cost"].isna()]
    cases.add("Cases without a design", Table(failed, named | {"error": ("Why", TEXT)}))
    return render("sweep", title or "Sweep", [results, cases])


def _setting(value: Any) -> str:
    if value is None or (isinstance(value, float) and pd.isna(value)):
        return "none"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _names(table: pd.DataFrame, keys: list[str]) -> list[str]:
    return [", ".join(f"{k} = {row[k]}" for k in keys) for row in table.to_dict("records")]


def _front(done: pd.DataFrame, varied: list[str], money: str) -> Chart:
    done = done.sort_values(["co2_kg", "annual_cost"])
    front = done[done["annual_cost"] < done["annual_cost"].cummin().shift(fill_value=float("inf"))]
    data = [
        curve(name, (rows["co2_kg"] / 1e3).tolist(), rows["annual_cost"], colour, mode)
        | {"hovertext": labels(_names(rows, varied))}
        for name, rows, colour, mode in (
            ("All cases", done, MUTED, "markers"),
            ("Best trade-offs", front, ACCENT, "lines+markers"),
        )
    ]
    return chart(data, axis("CO₂, t a year"), axis(money))


def _by_key(done: pd.DataFrame, key: str, varied: list[str], money: str) -> Chart:
    """One line for each setting of the other keys."""
    others, number = [k for k in varied if k != key], pd.to_numeric(done[key], errors="coerce")
    numeric = number.notna().all()
    done = done.assign(**{key: number}).sort_values(key) if numeric else done
    data = []
    for n, (name, rows) in enumerate(done.groupby(pd.Series(_names(done, others), done.index))):
        x = rows[key].tolist() if numeric else labels(rows[key])
        data.append(curve(name, x, rows["annual_cost"], SPARE[n % len(SPARE)], "lines+markers"))
    x_axis = axis(key) if numeric else categories(key)
    return chart(data, x_axis, axis(money), showlegend=1 < len(data) <= 6)


def _capacity(done: pd.DataFrame, varied: list[str], sizes: list[str]) -> Chart | None:
    totals = done[sizes].fillna(0).T.groupby(lambda c: c.rpartition(".")[2], sort=False).sum()
    key = varied[0] if len(varied) == 1 and done[varied[0]].is_unique else "case"
    data = [
        bars(name, labels(done[key]), row, SPARE[n % len(SPARE)])
        for n, (name, row) in enumerate(totals[totals.any(axis=1)].iterrows())
    ]
    y = axis("kW, or kWh of storage")
    return chart(data, categories(key), y, barmode="stack", showlegend=True) if data else None
