"""From a path to bytes and text, within the limits of size."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from ...._document import text_of
from ...._errors import suggest
from ..faults import refuse
from ..options import option

MAX_BYTES = 200_000_000
"""Largest file, and largest content of an archive or a workbook."""
MAX_ROWS = 3_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 25_000_000
MAX_MEMBERS = 2_000

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How .xlsx and .xls files begin."""

SPLIT = "Keep only the columns and the period that you need."
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def load(path: Path, name: str) -> bytes:
    """The content of a file, unpacked if it is gzip or a zip archive of one file."""
    try:
        if path.is_dir():
            raise refuse("This is a folder", "Name a file in it.", name)
        with path.open("rb") as stream:
            _within_limit(path.stat().st_size, name)
            data = stream.read(path.stat().st_size + 1 if path.is_file() else MAX_BYTES + 1)
    except FileNotFoundError:
        near = [p.name for p in path.parent.glob("*.*")] if path.parent.is_dir() else []
        cure = suggest(path.name, near) if near else "Check the path."
        raise refuse("No such file", cure, name) from None
    except OSError as error:
        raise refuse(f"Cannot be read: {error.strerror}", "Check the path.", name) from None
    _within_limit(len(data), name)
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        data = _unpack(data, name)
    if not data or data.isspace():
        raise refuse("The file is empty", "Export it again.", name)
    return data


def _within_limit(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise refuse(f"Holds more than the limit of {MAX_BYTES // 10**6} MB", SPLIT, name)


def _unpack(data: bytes, name: str, nested: bool = False) -> bytes:
    """The one file in an archive. A workbook is checked for size and comes back as it is."""
    size = 0
    workbook = False
    files = 1
    content = b""
    try:
        if data.startswith(b"\x1f\x8b"):
            content = b"" if nested else gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
            size = len(content)
        else:
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = [m for m in archive.infolist() if not m.is_dir()]
            members = [m for m in members if not m.filename.startswith("__MACOSX")]
            size = sum(m.file_size for m in members)
            files = len(members)
            workbook = "[Content_Types].xml" in archive.namelist() and files <= MAX_MEMBERS
            if files == 1 and size <= MAX_BYTES and not nested:
                with archive.open(members[0]) as stream:
                    content = stream.read(size)
    except _DAMAGED:
        raise refuse("The archive is damaged or encrypted", "Save it again.", name) from None
    _within_limit(size, name)
    if workbook:
        return data
    if nested or files != 1:
        what = "another archive" if nested else f"{files} files"
        raise refuse(f"The archive holds {what}", "Unpack it, and name one CSV or .xlsx.", name)
    packed = content.startswith((b"\x1f\x8b", b"PK\x03\x04"))
    return _unpack(content, name, nested=True) if packed else content


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, with Unix line ends."""
    try:
        return text_of(data, encoding)
    except UnicodeError:
        what = f"{encoding} text" if encoding else "text in a usual encoding"
        cure = f"{'Change or remove' if encoding else 'Set'} {option('encoding')}"
        raise refuse(f"This is not {what}", f"{cure}, or save it as CSV in UTF-8.", name) from None
