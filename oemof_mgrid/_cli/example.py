"""``mgrid example``: write out a built-in study."""

from pathlib import Path
from typing import Annotated

import typer

from .output import printable


def example(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to.")] = Path("campus"),
    small: Annotated[
        bool, typer.Option("--small", help="Two nodes, which solve much sooner.")
    ] = False,
) -> None:
    """Write an example study and its series. No file is overwritten."""
    from .._starter.example import write_example
    from .._starter.files import as_argument

    study = write_example(folder, small=small)
    typer.echo(printable(f"Wrote {study} and its series. Next:\n  mgrid run {as_argument(study)}"))
