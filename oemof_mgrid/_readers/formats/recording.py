"""Open files of any supported format, told apart by their content."""

from dataclasses import replace
from pathlib import Path

from ..channels import Channel, Recording, merged
from ..reading import LINES_OF_A_FILE, Reading
from ..tables import files
from ..tables.grid import from_text, no_collection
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


def _open(path: Path, reading: Reading) -> Recording:
    data, options = files.load(path, reading.file), reading.options
    if data.startswith(files.WORKBOOKS):
        grid = from_workbook(data, reading.file, options.sheet)
    elif (text := files.decode(data, reading.file, options.encoding))[:999].lstrip()[:1] == "<":
        return read_green_button(text, reading)
    else:
        grid = from_text(text, reading.file)
    if is_nem12(grid):
        return read_nem12(grid, reading)
    tables = find_tables(grid, reading)
    return (read_day_table if is_day_table(tables[0]) else from_tables)(tables, reading)
