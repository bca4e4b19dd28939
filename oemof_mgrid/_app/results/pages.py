"""Put pages and workbooks on disk, without harm to what is there."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._errors import Fault, InputError
from ..report.html import SIGNATURE
from .folder import (
    PAGE,
    SUMMARY,
    WORKBOOK,
    check_folder,
    check_writable,
    commit,
    edited,
    index_in,
    listed,
    name_for_edited,
    warn_of_edited,
)
from .result import Result, write_report
from .transaction import reading, transaction

_SEAL = re.compile(rb"<!-- sha256 [0-9a-f]{64} -->")


@contextmanager
def unchanged(*folders: Path) -> Iterator[None]:
    """Blame an error in drawing saved results on their files, if those may have been edited."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        if not (suspects := [str(folder) for folder in folders if _may_be_edited(folder)]):
            raise
        message = f"The files are not as a run wrote them ({type(error).__name__}: {error})"
        raise InputError(Fault(message, "Run the study again.", " or ".join(suspects))) from None


def _may_be_edited(folder: Path) -> bool:
    summary = index_in(folder) or {}
    tables = [name for name in listed(folder, summary) if name.endswith(".csv")]
    return "checksums" not in summary or bool(edited(folder, [SUMMARY, *tables]))


def rewrite(folder: Path) -> list[Path]:
    """Draw a saved result's page and workbook again."""
    names = [PAGE, WORKBOOK]
    with reading(folder):
        result = Result.load(folder)
        check_folder(folder, names, keep_rest=True)
        with transaction(folder) as change:
            with unchanged(folder):
                for name in names:
                    write_report(result, change.new / name)
            saved = index_in(folder) or {}  # without what loading adds to an older result
            files = list(dict.fromkeys([*listed(folder, saved), *names]))
            commit(change, saved | {"files": files}, keep_rest=True)
    return [folder / name for name in names]


def write_page(text: str, path: Path, kind: str) -> None:
    """Write a page of its own, which may replace only an earlier one of its ``kind``.

    Its last line is a checksum, by which a page that has been edited is known and kept.
    """
    with transaction(path.parent) as change:
        kept = {}
        if path.exists():
            if not _is_page(path, kind):
                message = f"It exists, and is not an earlier {kind} page"
                raise InputError(Fault(message, "Choose another name.", str(path)))
            check_writable(path.parent, [path.name])
            earlier = path.read_bytes()
            seal = _SEAL.search(earlier)
            if seal and earlier != _sealed(earlier[: seal.start()]):
                kept[path.name] = name_for_edited(path.parent, path.name)
        (change.new / path.name).write_bytes(_sealed(text.encode()))
        change.commit(rename=kept)
    warn_of_edited(path.parent, kept)


def _is_page(path: Path, kind: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return SIGNATURE.format(kind).encode() in file.read(500)


def _sealed(page: bytes) -> bytes:
    return page + f"<!-- sha256 {hashlib.sha256(page).hexdigest()} -->\n".encode()
