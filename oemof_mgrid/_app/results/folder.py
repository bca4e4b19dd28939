"""A folder of results: which of its files are ours, which are edited, and how they are replaced.

The folder's index, ``summary.json`` or a sweep's ``sweep.json``, lists our files and has a checksum
of each.
"""

import hashlib
import json
import os
import stat
import warnings
from collections.abc import Collection
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..._errors import Fault, InputError, MgridWarning
from .transaction import Transaction, is_inside, reading

Index = dict[str, Any]

SUMMARY = "summary.json"
PAGE = "report.html"
LIGHT_PAGE = "overview.html"
WORKBOOK = "report.xlsx"
_SLACK_SECONDS = 5  # between the first and the last file of a folder that is saved or copied


def index_in(folder: Path, name: str = SUMMARY) -> Index | None:
    """The folder's index, or None unless this package wrote it."""
    try:
        index = json.loads((folder / name).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(index, dict) or not isinstance(index.get("format"), int):
        return None
    if name == SUMMARY:
        return index if isinstance(index.get("files"), list) else None
    return index if index.get("kind") == "sweep" else None


def listed(folder: Path, index: Index | None) -> list[str]:
    """The files that an index lists, as far as they lie inside its folder."""
    files = (index or {}).get("files")
    return [name for name in files if is_inside(folder, name)] if isinstance(files, list) else []


def edited(folder: Path, files: Collection[str], name: str = SUMMARY) -> list[str]:
    """Those of ``files`` that are there, but not as the index ``name`` says they were written.

    An index of release 0.1 has no checksums. There, a file is edited if it is newer than the index.
    """
    present = [file for file in files if (folder / file).is_file()]
    index = index_in(folder, name)
    if index is None:
        return present
    if not isinstance(sums := index.get("checksums"), dict):
        saved = (folder / name).stat().st_mtime + _SLACK_SECONDS
        return [file for file in present if (folder / file).stat().st_mtime > saved]

    def checksum_now(file: str) -> str:
        return _own_checksum(index, name) if file == name else _checksum(folder / file)

    return [file for file in present if sums.get(file) != checksum_now(file)]


def check_folder(folder: Path, files: Collection[str], keep_rest: bool = False) -> None:
    """Raise InputError unless a result with these files can replace what ``folder`` holds.

    With ``keep_rest``, the earlier result's other files are to stay.
    """
    check_writable(folder, ())
    with reading(folder):
        summary = index_in(folder)
        names = {*files, SUMMARY}
        ours = {*listed(folder, summary), *([SUMMARY] if summary else [])}
        foreign = [n for n in names if os.path.lexists(folder / n) and n not in ours]
        foreign += [n for n in names if (folder / n).is_dir()]
        foreign += [str(p) for p in {Path(n).parent for n in files} if (folder / p).is_file()]
        if foreign:
            message = f"Its {min(foreign)} is not from an earlier run, and would be overwritten"
            raise InputError(Fault(message, "Choose another folder for the results.", str(folder)))
        check_writable(folder, names if keep_rest else ours)


def check_writable(folder: Path, files: Collection[str]) -> None:
    """Raise InputError if ``folder``, one of its ``files`` or a folder of theirs is read-only."""
    existing = next(path for path in (folder, *folder.resolve().parents) if os.path.exists(path))  # noqa: PTH110
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        message = f"'{existing}' is not a folder that can be written to"
        raise InputError(Fault(message, "Choose another for the results.", str(folder)))
    for part in sorted({p for file in files for p in (Path(file), *Path(file).parents[:-1])}):
        if (path := folder / part).exists():
            locked_folder = path.is_dir() and not os.access(path, os.W_OK | os.X_OK)
            if locked_folder or not path.stat().st_mode & stat.S_IWUSR:
                cure = "Make it writable, or choose another folder for the results."
                raise InputError(Fault("It is read-only", cure, str(path)))


def commit(change: Transaction, index: Index, name: str = SUMMARY, keep_rest: bool = False) -> None:
    """Replace the folder's earlier files by those that were written, with ``index`` as ``name``.

    Earlier files that were not written again are removed, unless ``keep_rest``. A file that has
    been edited is not replaced or removed, but renamed, and a warning says so.
    """
    folder = change.folder
    written = change.written()
    earlier = [n for n in listed(folder, index_in(folder, name)) if (folder / n).is_file()]
    rest = [n for n in earlier if n not in written] if keep_rest else []
    going = [n for n in dict.fromkeys([*earlier, *written, name]) if n not in rest]
    changed = edited(folder, [*going, *rest], name)
    sums = {n: "edited" if n in changed else _checksum(folder / n) for n in rest}
    sums |= {n: _checksum(change.new / n) for n in written}
    index = index | {"checksums": dict(sorted(sums.items()))}
    index["checksums"][name] = _own_checksum(json.loads(json.dumps(index)), name)
    text = json.dumps(index, indent=2, allow_nan=False)
    (change.new / name).write_text(text + "\n", encoding="utf-8")
    kept = {n: name_for_edited(folder, n) for n in changed if n in going}
    change.commit(going, kept, index=name)
    warn_of_edited(folder, kept)


def name_for_edited(folder: Path, file: str) -> str:
    """A free name, such as ``design.edited.csv``, under which to keep an edited file."""
    path = Path(file)
    marks = chain(["edited"], (f"edited-{n}" for n in count(2)))
    names = (path.with_stem(f"{path.stem}.{mark}") for mark in marks)
    return next(name for name in names if not os.path.lexists(folder / name)).as_posix()


def warn_of_edited(folder: Path, kept: dict[str, str]) -> None:
    for old, new in kept.items():
        text = f"{folder / old} had been edited. It is kept as {Path(new).name}."
        warnings.warn(text, MgridWarning, stacklevel=2)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _own_checksum(index: Index, name: str) -> str:
    """The checksum of an index, taken without the entry that holds it."""
    others = {file: value for file, value in index["checksums"].items() if file != name}
    text = json.dumps(index | {"checksums": others}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
