"""A run's result."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import Fault, InputError
from .folder import (
    PAGE,
    SUMMARY,
    WORKBOOK,
    check_folder,
    listed,
    remove,
    staged,
    summary_in,
    write_summary,
)
from .text import from_text, shape_of, write_text

FORMAT = 1
_NEEDED = ("status", "annual_cost", "co2_kg", "checks_passed", "warnings", "notes", "tables")


def _report(module: str) -> Any:
    """The report is built on results, so they reach it by name, and only when asked to."""
    return import_module(f".._report.{module}", __package__)


@dataclass(frozen=True, eq=False)
class Result:
    """What a run of a study found, or what :func:`result_of` read from a solved model.

    Attributes
    ----------
    summary
        The contents of ``summary.json``.
    tables
        Each CSV file by its path without the ending, such as ``design`` or ``year/dispatch``.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    def __repr__(self) -> str:
        return f"<Result: {self.summary['status']}, {self.summary['annual_cost']:,.0f} a year>"

    def charts(self) -> dict[str, Any]:
        """The report's charts by name, as plotly figures."""
        return _report("figures").charts(self)

    def dispatch_chart(self, node: str, use: str | None = None, day: int | str = 1) -> Any:
        """One balance on one day, as a plotly figure.

        ``use`` is by default the node's first, mostly electricity. ``day`` is the number of a
        design day, from 1, or a date such as ``"2025-07-14"``.
        """
        return _report("figures").dispatch_chart(self, node, use, day)

    def html(self) -> str:
        """The report, as one page that needs no other file."""
        return _report("page").page(self)

    def save(self, folder: str | Path) -> None:
        """Write the tables, the report and the workbook, replacing an earlier result only.

        Every file is complete before the first takes its place.
        """
        folder = Path(folder)
        files = [f"{name}.csv" for name in self.tables]
        earlier = check_folder(folder, [*files, PAGE, WORKBOOK])
        with staged(folder) as staging:
            for name, table in self.tables.items():
                (staging / name).parent.mkdir(exist_ok=True)
                write_text(table, staging / f"{name}.csv")
            for name in PAGE, WORKBOOK:
                try:
                    _report("files").write(self, staging / name)
                    files.append(name)
                except OSError:
                    raise
                except Exception as error:  # the design must not be lost over its report
                    (staging / name).unlink(missing_ok=True)
                    text = f"{name} could not be made. {type(error).__name__}: {error}"
                    self.summary["warnings"].append(text)
            shapes = {name: shape_of(table) for name, table in self.tables.items()}
            write_summary(self.summary | {"files": files, "tables": shapes}, staging)
        remove(folder, set(earlier) - set(files))

    @classmethod
    def load(cls, folder: str | Path) -> Result:
        """Read a saved result, whole or not at all."""
        folder, again = Path(folder), "Run the study again."
        summary = summary_in(folder)
        if summary is None:
            cure = "Give the folder that `mgrid run --out` wrote."
            raise InputError(Fault(f"It holds no {SUMMARY} of a run", cure, str(folder)))
        if summary["format"] > FORMAT:
            message = f"It has format {summary['format']}, from a later release"
            raise InputError(Fault(message, "Upgrade oemof-mgrid.", str(folder / SUMMARY)))
        if missing := [key for key in _NEEDED if key not in summary]:
            raise InputError(Fault("Missing", again, str(folder / SUMMARY), key=missing[0]))
        tables = {}
        for file in dict.fromkeys(["design.csv", *listed(summary)]):
            if (name := file.removesuffix(".csv")) != file:
                try:
                    tables[name] = from_text(folder / file, summary["tables"][name])
                except (OSError, ValueError, KeyError, TypeError):
                    fault = Fault("Missing, changed or damaged", again, str(folder / file))
                    raise InputError(fault) from None
        return cls(summary, tables)
