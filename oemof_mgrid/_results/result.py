"""A run's result, and its folder."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import Fault, InputError
from .text import as_text, from_text

FORMAT = 1
_SUMMARY = "summary.json"
_USUAL = (_SUMMARY, "design.csv", "dispatch.csv", "injections.csv", "report.html", "year")


@dataclass(frozen=True, eq=False)
class Result:
    """What a run of a study found.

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

    def save(self, folder: str | Path) -> None:
        """Write the result, replacing an earlier one and nothing else.

        Every file is complete before the first takes its place.
        """
        folder = Path(folder)
        files = [f"{name}.csv" for name in self.tables]
        earlier = check_folder(folder, files)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
            try:
                self._write(staging, files)
                for name in (*files, _SUMMARY):
                    (folder / name).parent.mkdir(exist_ok=True)
                    (staging / name).replace(folder / name)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
            for name in set(earlier) - set(files):
                (folder / name).unlink(missing_ok=True)
                if (parent := (folder / name).parent) != folder and not any(parent.glob("*")):
                    shutil.rmtree(parent, ignore_errors=True)
        except OSError as error:
            cure = "Choose another folder."
            raise InputError(Fault(error.strerror or "Not writable", cure, str(folder))) from None

    def _write(self, folder: Path, files: list[str]) -> None:
        for name, table in self.tables.items():
            (folder / name).parent.mkdir(exist_ok=True)
            as_text(table).to_csv(folder / f"{name}.csv", index=False)
        text = json.dumps(self.summary | {"files": files}, indent=2, allow_nan=False)
        (folder / _SUMMARY).write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, folder: str | Path) -> Result:
        """Read a saved result."""
        folder = Path(folder)
        summary = _summary_in(folder)
        if summary is None:
            cure = "Give the folder that `mgrid run --out` wrote."
            raise InputError(Fault(f"It holds no {_SUMMARY} of a run", cure, str(folder)))
        if summary["format"] > FORMAT:
            message = f"It has format {summary['format']}, from a later release"
            raise InputError(Fault(message, "Upgrade oemof-mgrid.", str(folder / _SUMMARY)))
        tables = {}
        for name in (name for name in _files(summary) if name.endswith(".csv")):
            try:
                tables[name.removesuffix(".csv")] = from_text(folder / name)
            except (OSError, ValueError):
                cure = "Run the study again."
                raise InputError(Fault("Missing or damaged", cure, str(folder / name))) from None
        return cls(summary, tables)


def _summary_in(folder: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads((folder / _SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return None
    ours = isinstance(summary, dict) and isinstance(summary.get("format"), int)
    return summary if ours and isinstance(summary.get("files"), list) else None


def _files(summary: dict[str, Any]) -> list[str]:
    """The files that a summary lists, as far as they lie inside its folder."""
    names = [name for name in summary["files"] if isinstance(name, str) and name]
    return [name for name in names if not Path(name).anchor and ".." not in Path(name).parts]


def check_folder(folder: Path, files: Any = _USUAL) -> list[str]:
    """The files of an earlier result in ``folder``. Raises if others would be overwritten."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        message = f"'{existing}' is not a folder that can be written to"
        raise InputError(Fault(message, "Choose another for the results.", str(folder)))
    summary = _summary_in(folder)
    earlier = [] if summary is None else _files(summary)
    ours = {*earlier, *([_SUMMARY] if summary else [])}
    foreign = [n for n in {*files, _SUMMARY} if (folder / n).is_file() and n not in ours]
    if foreign:
        message = f"Its file {min(foreign)} is not from an earlier run, and would be overwritten"
        raise InputError(Fault(message, "Choose another folder for the results.", str(folder)))
    return earlier
