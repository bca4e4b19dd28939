"""``mgrid example``: write out a built-in study."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..._errors import Fault, InputError
from .output import printable

Site = Literal["campus", "small", "hospital", "village", "district", "town"]


def example(
    context: typer.Context,
    folder: Annotated[
        Path,
        typer.Argument(metavar="[DIR]", help="Where to. With --site, its name is the default."),
    ] = Path("campus"),
    small: Annotated[
        bool, typer.Option("--small", help="Two nodes, which solve much sooner.")
    ] = False,
    site: Annotated[Site | None, typer.Option(help="Which example. Default: campus.")] = None,
) -> None:
    """Write an example study and its series. No file is overwritten."""
    from ..starter.example import EXAMPLES, write_example
    from ..starter.files import as_argument

    if small and site not in (None, "small"):
        message = f"--small is an example of its own, and not a smaller {site}"
        raise InputError(Fault(message, "Give either --small or --site."))
    name = site or ("small" if small else "campus")
    source = context.get_parameter_source("folder")
    unnamed = source is not None and source.name == "DEFAULT"
    study = write_example(site if site and unnamed else folder, name)
    command = " ".join(["mgrid run", as_argument(study), *EXAMPLES[name].flags])
    typer.echo(printable(f"Wrote {study} and its series. Next:\n  {command}"))
