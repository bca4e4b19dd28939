"""Open files of any supported format, told apart by their content."""

from dataclasses import replace
from pathlib import Path

from ..channels import Channel, Recording, merged
from ..reading import LINES_OF_A_FILE, Reading
from ..tables import files
from ..tables.grid import Grid, from_text, no_collection
from ..tables.table import find_tables
from ..tables.workbook import from_workbook
from .design_days import is_day_table, read_day_table
from .green_button import read_green_button
from .layouts import from_tables
from .nem12 import is_nem12, read_nem12


def open_files(folder: Path, reading: Reading) -> Recording:
    """The channels of the files, with the parts of each series joined."""
    pieces: list[Channel] = []
    for n, file in enumerate(reading.files):
        with no_collection():
            found = _open(folder / file, replace(reading, files=[file]))
        if found.days is not None and len(reading.files) > 1:
            raise found.reading.refuse("Design days are not joined", "Put all days in one file.")
        own = {c.stamps for c in found.channels}
        stamps = {s: replace(s, lines=s.lines + n * LINES_OF_A_FILE) for s in own}
        pieces += [replace(channel, stamps=stamps[channel.stamps]) for channel in found.channels]
    if not pieces:
        raise reading.refuse("No column of values was found", "Add one beside the times.")
    return Recording(reading, merged(pieces, reading), found.days)


def open_grid(data: bytes, reading: Reading) -> Grid | str:
    """The cells of a workbook or of delimited text. XML comes back as its text."""
    if data.startswith(files.WORKBOOKS):
        return from_workbook(data, reading.file, reading.options.sheet)
    text = files.decode(data, reading.file, reading.options.encoding)
    return text if text[:999].lstrip().startswith("<") else from_text(text, reading.file)


def _open(path: Path, reading: Reading) -> Recording:
    grid = open_grid(files.load(path, reading.file), reading)
    if isinstance(grid, str):
        return read_green_button(grid, reading)
    if is_nem12(grid):
        return read_nem12(grid, reading)
    tables = reading.tables[reading.file] = find_tables(grid, reading)
    return (read_day_table if is_day_table(tables[0]) else from_tables)(tables, reading)
