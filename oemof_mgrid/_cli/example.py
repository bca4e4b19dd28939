"""``mgrid example``: write out a built-in study."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from .._errors import Fault, InputError
from .output import printable

Site = Literal["campus", "small", "hospital", "village", "district"]


def example(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="Where to. Default: campus, or the name of --site."),
    ] = None,
    small: Annotated[
        bool, typer.Option("--small", help="Two nodes, which solve much sooner.")
    ] = False,
    site: Annotated[Site | None, typer.Option(help="Which example. Default: campus.")] = None,
) -> None:
    """Write an example study and its series. No file is overwritten."""
    from .._starter.example import EXAMPLES, write_example
    from .._starter.files import as_argument

    if small and site not in (None, "small"):
        message = f"--small is an example of its own, and not a smaller {site}"
        raise InputError(Fault(message, "Give either --small or --site."))
    name = site or ("small" if small else "campus")
    study = write_example(folder or site or "campus", name)
    command = " ".join(["mgrid run", as_argument(study), *EXAMPLES[name].flags])
    typer.echo(printable(f"Wrote {study} and its series. Next:\n  {command}"))
