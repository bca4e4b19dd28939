"""Put pages and workbooks on disk, without harm to what is there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._errors import Fault, InputError
from .._results.folder import PAGE, WORKBOOK, check_folder, listed, staged, write_summary
from .._results.result import Result
from .html import SIGNATURE
from .page import page
from .workbook import write_workbook


def write(result: Result, path: Path) -> None:
    """Write the page or the workbook, whichever ``path`` names."""
    if path.name == WORKBOOK:
        write_workbook(result, path)
    else:
        path.write_text(page(result), encoding="utf-8")


@contextmanager
def unchanged(*folders: Path) -> Iterator[None]:
    """Blame a result that loads, but lacks what every run writes, on its files."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        message = f"The files are not as a run wrote them ({type(error).__name__}: {error})"
        where = " or ".join(map(str, folders))
        raise InputError(Fault(message, "Run the study again.", where)) from None


def rewrite(folder: Path) -> list[Path]:
    """Draw a saved result's page and workbook again."""
    result, names = Result.load(folder), [PAGE, WORKBOOK]
    check_folder(folder, names)
    with staged(folder) as staging, unchanged(folder):
        for name in names:
            write(result, staging / name)
        files = list(dict.fromkeys([*listed(result.summary), *names]))
        if files != result.summary["files"]:
            write_summary(result.summary | {"files": files}, staging)
    return [folder / name for name in names]


def write_page(text: str, path: Path, kind: str) -> None:
    """Write a page of its own, which may replace only an earlier one of its ``kind``."""
    if path.exists():
        start = b""
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(500)
        if SIGNATURE.format(kind).encode() not in start:
            message = f"It exists, and is not an earlier {kind} page"
            raise InputError(Fault(message, "Choose another name.", str(path)))
    with staged(path.parent) as staging:
        (staging / path.name).write_text(text, encoding="utf-8")
