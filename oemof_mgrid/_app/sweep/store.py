"""A sweep's folder: one result folder for each case, and the table and page of them all."""

import json
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..._errors import Fault, InputError
from ..report.overview import payback_years
from ..report.sizes import SIZE_COLUMNS, plant_sizes
from ..report.sweep import Cases
from ..report.verdict import FAILED, verdict_of
from ..results.folder import LIGHT_PAGE, SUMMARY, WORKBOOK, check_writable, commit, edited, index_in
from ..results.folder import PAGE as REPORT
from ..results.result import FORMAT, Result, write_result
from ..results.text import write_text
from ..results.transaction import reading, transaction
from .cases import SweepCase
from .job import Failure

TABLE = "sweep.csv"
PAGE = "sweep.html"
MARK = "sweep.json"
CASES = "cases"
_FIGURES = ("annual_cost", "co2_kg", "unserved_kwh", "lower_bound", "gap", "checks_passed")
_FIRST = ("status", "verdict", "basis", *_FIGURES)
_GAINS = ("annual_savings", "npv", "payback_years")
_LAST = ("folder", "warnings", "failure", "error")
COLUMNS = ("case", *_FIRST, *(f"year_{name}" for name in _FIGURES[:3]), *_GAINS, *_LAST)

Row = dict[str, Any]


class CaseStore:
    """Saves and resumes the cases of a sweep, and writes its table and page.

    A case's folder is named by its key, so cases of different inputs never meet.
    """

    def __init__(self, folder: Path, reports: bool) -> None:
        """Raises InputError if the sweep would overwrite what is not a sweep's."""
        self.folder = folder
        self.reports = reports
        self._pages = (REPORT, WORKBOOK) if reports else (LIGHT_PAGE,)
        self.currency = ""
        self._names: dict[str, str] = {}
        self._rows: dict[str, Row] = {}
        self._sizes: dict[str, dict[str, float]] = {}
        self._plant: dict[str, list[Row]] = {}
        check_writable(folder, ())
        check_writable(folder / CASES, ())
        with reading(folder):
            ours = index_in(folder, MARK) is not None
            for name in TABLE, PAGE, MARK:
                if (folder / name).is_dir() or ((folder / name).exists() and not ours):
                    message = f"Its {name} is not from an earlier sweep, and would be overwritten"
                    raise InputError(Fault(message, "Choose another folder.", str(folder)))
            check_writable(folder, [TABLE, PAGE, MARK])

    def row(self, case: SweepCase) -> Row:
        return self._rows.get(case.key, {"status": "pending"})

    def resume(self, case: SweepCase, is_current: Callable[[SweepCase, Result], bool]) -> bool:
        """Take the case up if it was finished before, and its tables are as they were saved."""
        folder = self.folder / CASES / case.key
        try:
            result = Result.load(folder)
        except InputError:
            return False
        if edited(folder, [SUMMARY, *(f"{name}.csv" for name in result.tables)]):
            return False
        if current := is_current(case, result):
            self._note(case, result)
        return current

    def add(self, case: SweepCase, found: Result | Failure) -> None:
        if isinstance(found, Failure):
            self._rows[case.key] = {"status": found.status, "verdict": FAILED, "error": found.error}
            return
        write_result(found, self.folder / CASES / case.key, self._pages)
        self._note(case, found)

    def _note(self, case: SweepCase, result: Result) -> None:
        """Keep a finished case's row and sizes for the table."""
        summary = result.summary
        design = result.tables["design"]
        row = {name: summary[name] for name in ("status", *_FIGURES)}
        verdict = verdict_of(result)
        self.currency = summary["currency"]
        row |= {"verdict": verdict.level, "basis": verdict.basis}
        row |= {"failure": verdict.reason if verdict.failed else ""}
        self._names[case.key] = summary["name"]
        if "year" in summary:
            row |= {f"year_{name}": summary["year"][name] for name in _FIGURES[:3]}
        if (case_for := summary.get("business_case")) and self.reports:
            gains = case_for | {"payback_years": payback_years(result)}
            row |= {name: None if verdict.failed else gains[name] for name in _GAINS}
        row |= {"folder": f"{CASES}/{case.key}", "warnings": " ".join(summary["warnings"])}
        self._rows[case.key] = row
        self._plant[case.key] = plant_sizes(result).to_dict("records")
        self._sizes[case.key] = {
            f"{built.node}.{built.technology}": built.capacity for built in design.itertuples()
        }

    def table(self, cases: Sequence[SweepCase]) -> pd.DataFrame:
        """One row a case. It holds no times, so that it is the same however it was computed."""
        varied = varied_in(cases)
        sizes = sorted({name for case in cases for name in self._sizes.get(case.key, ())})
        rows = []
        for number, case in enumerate(cases, 1):
            row = {"case": number} | {key: _cell(case.settings.get(key)) for key in varied}
            row |= dict.fromkeys(_FIRST) | self.row(case)
            if (built := self._sizes.get(case.key)) is not None:
                for name in sizes:
                    column = f"{name} size" if name in varied else name
                    row[column] = built.get(name, 0.0)
            rows.append(row)
        table = pd.DataFrame(rows)
        return table.reindex(columns=[*(c for c in table if c not in _LAST), *_LAST])

    def write(self, cases: Sequence[SweepCase]) -> pd.DataFrame:
        """Write the table and the page."""
        table = self.table(cases)
        varied = varied_in(cases)
        title = next((self._names[case.key] for case in cases if case.key in self._names), "")
        mark = {"format": FORMAT, "kind": "sweep", "name": title, "varied": varied}
        mark |= {"currency": self.currency}
        plant = [
            row | {"case": number}
            for number, case in enumerate(cases, 1)
            for row in self._plant.get(case.key, ())
        ]
        sizes = pd.DataFrame(plant, columns=["case", *SIZE_COLUMNS])
        page = Cases(table, varied, self.currency).page(title, self._pages[0], sizes)
        with transaction(self.folder) as change:
            write_text(table, change.new / TABLE)
            (change.new / PAGE).write_text(page, encoding="utf-8")
            commit(change, mark, MARK)
        return table


def varied_in(cases: Sequence[SweepCase]) -> list[str]:
    return list(dict.fromkeys(key for case in cases for key in case.settings))


def _cell(text: str | None) -> float | str | None:
    """A number as a number, or a negative one would be guarded like a formula."""
    with suppress(TypeError, ValueError):
        if math.isfinite(number := json.loads(text or "")) and not isinstance(number, bool):
            return number
    return text
