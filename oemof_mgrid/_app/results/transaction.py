"""Change several files of a folder together, or none of them.

New files are written to a hidden work folder, and then renamed into place. The renames are listed
in a journal first, so that they can be undone: at once if one fails, or by the next reader or
writer if the process is killed. A lock makes writers and readers take turns.
"""

import json
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..._errors import Fault, InputError

LOCK = ".mgrid.lock"
_JOURNAL = "renames.json"
_WORK = re.compile(r"\.unfinished-[a-z0-9_]{8}")
_WAIT_SECONDS = 300


def is_inside(folder: Path, name: object) -> bool:
    """Whether ``name`` is a relative path that does not leave ``folder``, even by a link."""
    if not isinstance(name, str) or not name or "\0" in name:
        return False
    path = Path(name)
    if path.anchor or ".." in path.parts or not path.parts:
        return False
    return (folder / path).parent.resolve().is_relative_to(folder.resolve())


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Keep writers out of ``folder``. One that is read-only or absent is read without a lock."""
    with ExitStack() as stack:
        with suppress(OSError):
            if folder.is_dir():
                stack.enter_context(_locked(folder))
        yield


class Transaction:
    """Write the new files under ``new``, then ``commit`` them."""

    def __init__(self, folder: Path, work: Path) -> None:
        self.folder = folder
        self._work = work
        self.new = work / "new"
        self.new.mkdir()

    def written(self) -> list[str]:
        """The files under ``new``."""
        paths = (path for path in self.new.rglob("*") if path.is_file())
        return sorted(path.relative_to(self.new).as_posix() for path in paths)

    def commit(
        self, remove: Collection[str] = (), rename: Mapping[str, str] = {}, index: str = ""
    ) -> None:
        """Put the new files in place, after removing and renaming some of the old ones.

        The ``index`` file is the first to go and the last to come, so that a folder that has it is
        never half changed.
        """
        work = self._work.name
        written = sorted(self.written(), key=lambda name: name == index)
        old = sorted({*remove, *rename, *written}, key=lambda name: (name != index, name))
        old = [name for name in old if os.path.lexists(self.folder / name)]
        for name in old:
            if (self.folder / name).is_dir():
                raise IsADirectoryError(0, "It is a folder", str(self.folder / name))
        renames = [(name, rename.get(name, f"{work}/old/{name}")) for name in old]
        renames += [(f"{work}/new/{name}", name) for name in written]
        (self._work / _JOURNAL).write_text(json.dumps(renames), encoding="utf-8")
        for source, target in renames:
            (self.folder / target).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / source).replace(self.folder / target)
        (self._work / _JOURNAL).unlink()  # from here on, the change stands
        _prune(self.folder, old)


@contextmanager
def transaction(folder: Path) -> Iterator[Transaction]:
    """Lock ``folder`` for a change. Unless that is committed in full, its files stay as they were.

    Raises InputError if the system refuses.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            # Not mkdtemp: on Windows, files that are moved out of its private folder stay private.
            work = folder / f".unfinished-{secrets.token_hex(4)}"
            work.mkdir()
            try:
                yield Transaction(folder, work)
            finally:
                _clear(work)
    except OSError as error:
        paths = [str(p) for p in (error.filename, error.filename2) if isinstance(p, str | Path)]
        named = [path for path in paths if not _WORK.search(path) and LOCK not in path]
        message = f"It cannot be written: {error.strerror or error}"
        cure = "Close its files in other programs, or choose another place."
        raise InputError(Fault(message, cure, named[0] if named else str(folder))) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, and clear what killed runs have left. A thread may nest this."""
    lock = FileLock(folder.resolve() / LOCK, is_singleton=True)
    try:
        lock.acquire(timeout=_WAIT_SECONDS)
    except Timeout:
        message = f"Another run has been using it for {_WAIT_SECONDS} seconds"
        raise InputError(Fault(message, "Wait for that run, or end it.", str(folder))) from None
    outermost = lock.lock_counter == 1
    try:
        for path in list(folder.iterdir()) if outermost else ():
            if _WORK.fullmatch(path.name) and path.is_dir() and not path.is_symlink():
                _clear(path)
        yield
    finally:
        if outermost:
            with suppress(OSError):  # filelock lets no waiter keep a lock on a deleted file
                (folder / LOCK).unlink()
        lock.release()


def _clear(work: Path) -> None:
    """Undo the renames that were made of an unfinished change, and delete its work folder."""
    folder = work.parent
    renames = _journal(work)
    for source, target in reversed(renames):
        if os.path.lexists(folder / target) and not os.path.lexists(folder / source):
            (folder / target).replace(folder / source)
    (work / _JOURNAL).unlink(missing_ok=True)
    shutil.rmtree(work, ignore_errors=True)
    _prune(folder, [target for _, target in renames])


def _journal(work: Path) -> list[tuple[str, str]]:
    """The renames that a work folder's journal lists.

    No rename is made before the journal is complete, so one that is cut short lists none.
    """
    try:
        pairs = [(a, b) for a, b in json.loads((work / _JOURNAL).read_text(encoding="utf-8"))]
    except (FileNotFoundError, ValueError, TypeError):
        return []
    return [pair for pair in pairs if all(is_inside(work.parent, name) for name in pair)]


def _prune(folder: Path, names: Sequence[str]) -> None:
    """Delete the folders of these files that are now empty."""
    for parent in sorted({p for name in names for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
