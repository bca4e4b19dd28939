"""``mgrid report``: draw a saved result again."""

from pathlib import Path
from typing import Annotated

import typer

from .output import printable


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `mgrid run --out` wrote.")],
) -> None:
    """Write report.html and report.xlsx from a saved result, without solving."""
    from ..results.pages import rewrite

    for path in rewrite(folder):
        typer.echo(printable(f"Wrote {path}"))
