"""A result's folder: which files in it are ours, and how they are replaced."""

import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._errors import Fault, InputError

SUMMARY, PAGE, WORKBOOK = "summary.json", "report.html", "report.xlsx"
_USUAL = (
    PAGE,
    WORKBOOK,
    *(f"{name}.csv" for name in ("design", "plant", "nodes", "links", "series", "assumptions")),
    *(f"{name}.csv" for name in ("cash_flow", "break_even", "limits", "marginal_prices")),
    *(f"{name}.csv" for name in ("prices_by_node", "baseline/design", "baseline/bills")),
    *(
        f"{part}{name}.csv"
        for part in ("", "year/")
        for name in ("dispatch", "injections", "bills", "power_flow")
    ),
    "survival.csv",
    "contingencies.csv",
    "event_dispatch.csv",
)


def summary_in(folder: Path) -> dict[str, Any] | None:
    """None unless a run wrote it."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return None
    ours = isinstance(summary, dict) and isinstance(summary.get("format"), int)
    return summary if ours and isinstance(summary.get("files"), list) else None


def listed(summary: dict[str, Any]) -> list[str]:
    """The files that a summary lists, as far as they lie inside its folder."""
    names = [name for name in summary["files"] if isinstance(name, str) and name]
    return [name for name in names if not Path(name).anchor and ".." not in Path(name).parts]


def check_folder(folder: Path, files: Collection[str] = _USUAL) -> list[str]:
    """The files of an earlier result in ``folder``. Raises if others would be overwritten."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        message = f"'{existing}' is not a folder that can be written to"
        raise InputError(Fault(message, "Choose another for the results.", str(folder)))
    summary = summary_in(folder)
    earlier = [] if summary is None else listed(summary)
    ours = {*earlier, *([SUMMARY] if summary else [])}
    foreign = [n for n in {*files, SUMMARY} if (folder / n).is_file() and n not in ours]
    foreign += [n for n in {*files, SUMMARY} if (folder / n).is_dir()]
    foreign += [str(p) for p in {Path(n).parent for n in files} if (folder / p).is_file()]
    if foreign:
        message = f"Its {min(foreign)} is not from an earlier run, and would be overwritten"
        raise InputError(Fault(message, "Choose another folder for the results.", str(folder)))
    return earlier


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder, whose files move into ``folder`` once all are complete, the summary last."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        try:
            yield staging
            files = [path for path in staging.rglob("*") if path.is_file()]
            for path in sorted(files, key=lambda path: path == staging / SUMMARY):
                (target := folder / path.relative_to(staging)).parent.mkdir(exist_ok=True)
                path.replace(target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        cure = "Close its files in other programs, or choose another folder."
        raise InputError(Fault(error.strerror or "Not writable", cure, str(folder))) from None


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def remove(folder: Path, files: Collection[str]) -> None:
    """Delete files of an earlier result, and the folders that this empties."""
    for name in files:
        path = folder / name
        if path.is_file() and path.parent.resolve().is_relative_to(folder.resolve()):
            path.unlink()
            if path.parent != folder and not any(path.parent.iterdir()):
                shutil.rmtree(path.parent, ignore_errors=True)
