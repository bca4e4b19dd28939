"""A sweep's folder: one result folder for each case, and the table and page of them all."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import Fault, InputError
from .._results.folder import check_folder, staged, write_summary
from .._results.result import FORMAT, Result
from .._results.text import shape_of, write_text
from .cases import Case
from .job import Failure

TABLE, PAGE, MARK, CASES = "sweep.csv", "sweep.html", "sweep.json", "cases"
_FIGURES = ("annual_cost", "co2_kg", "unserved_kwh", "lower_bound", "gap", "checks_passed")

Row = dict[str, Any]


class Store:
    """A case's folder is named by its key, so cases of different inputs never meet."""

    def __init__(self, folder: Path, reports: bool) -> None:
        """Raises InputError if the sweep would overwrite what is not a sweep's."""
        self.folder, self.reports = folder, reports
        self._rows: dict[str, Row] = {}
        self._sizes: dict[str, dict[str, float]] = {}
        check_folder(folder / CASES, ())
        ours = False
        with suppress(OSError, ValueError, AttributeError, RecursionError):
            ours = json.loads((folder / MARK).read_text(encoding="utf-8")).get("kind") == "sweep"
        for name in TABLE, PAGE, MARK:
            if (folder / name).is_dir() or ((folder / name).exists() and not ours):
                message = f"Its {name} is not from an earlier sweep, and would be overwritten"
                raise InputError(Fault(message, "Choose another folder.", str(folder)))

    def row(self, case: Case) -> Row:
        return self._rows.get(case.key, {"status": "pending"})

    def resume(self, case: Case) -> bool:
        """Take the case up if it was finished before, and its files are whole."""
        try:
            self._note(case, Result.load(self.folder / CASES / case.key))
        except (InputError, KeyError):
            return False
        return True

    def add(self, case: Case, found: Result | Failure) -> None:
        if isinstance(found, Failure):
            self._rows[case.key] = {"status": found.status, "error": found.error}
            return
        folder = self.folder / CASES / case.key
        if self.reports:
            with staged(folder) as staging:  # which also replaces what a killed save has left
                found.save(staging)
        else:
            _save_tables(found, folder)
        self._note(case, found)

    def _note(self, case: Case, result: Result) -> None:
        summary, design = result.summary, result.tables["design"]
        row = {name: summary[name] for name in ("status", *_FIGURES)}
        for name in _FIGURES[:3] if "year" in summary else ():
            row[f"year_{name}"] = summary["year"][name]
        if (case_for := summary.get("business_case")) and self.reports:
            row |= {name: case_for.get(name) for name in ("annual_savings", "npv", "payback_years")}
        row |= {"folder": f"{CASES}/{case.key}", "warnings": " ".join(summary["warnings"])}
        self._rows[case.key] = row
        self._sizes[case.key] = {
            f"{built.node}.{built.technology}": built.capacity for built in design.itertuples()
        }

    def table(self, cases: Sequence[Case]) -> pd.DataFrame:
        """One row a case. It holds no times, so that it is the same however it was computed."""
        varied = varied_in(cases)
        sizes = sorted({name for case in cases for name in self._sizes.get(case.key, ())})
        rows = []
        for number, case in enumerate(cases, 1):
            row = {"case": number} | {key: _cell(case.settings.get(key)) for key in varied}
            row |= dict.fromkeys(("status", *_FIGURES)) | self.row(case)
            if (built := self._sizes.get(case.key)) is not None:
                row |= {n + " size" * (n in varied): built.get(n, 0.0) for n in sizes}
            rows.append(row)
        table, last = pd.DataFrame(rows), ["folder", "warnings", "error"]
        return table.reindex(columns=[*(c for c in table if c not in last), *last])

    def write(self, cases: Sequence[Case], title: str, currency: str) -> pd.DataFrame:
        """Write the table and the page."""
        from .._report.sweep import write_sweep_page

        table, varied = self.table(cases), varied_in(cases)
        mark = {"format": FORMAT, "kind": "sweep", "name": title, "varied": varied}
        with staged(self.folder) as staging:
            (staging / MARK).write_text(json.dumps(mark, indent=2) + "\n", encoding="utf-8")
        with staged(self.folder) as staging:
            write_text(table, staging / TABLE)
        shown = table.assign(error=table["error"].fillna("Not solved yet."))
        write_sweep_page(shown, varied, self.folder / PAGE, title=title, currency=currency)
        return table


def varied_in(cases: Sequence[Case]) -> list[str]:
    return list(dict.fromkeys(key for case in cases for key in case.settings))


def _cell(text: str | None) -> float | str | None:
    """A number as a number, or a negative one would be guarded like a formula."""
    with suppress(TypeError, ValueError):
        if math.isfinite(number := json.loads(text or "")) and not isinstance(number, bool):
            return number
    return text


def _save_tables(result: Result, folder: Path) -> None:
    """An ordinary result folder without its page and workbook, which ``mgrid report`` can add."""
    with staged(folder) as staging:
        for name, table in result.tables.items():
            (staging / name).parent.mkdir(exist_ok=True)
            write_text(table, staging / f"{name}.csv")
        files = [f"{name}.csv" for name in result.tables]
        shapes = {name: shape_of(table) for name, table in result.tables.items()}
        write_summary(result.summary | {"files": files, "tables": shapes}, staging)
