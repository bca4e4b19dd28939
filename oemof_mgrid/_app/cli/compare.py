"""``mgrid compare``: two saved results side by side."""

from pathlib import Path
from typing import Annotated

import typer

from .output import printable


def compare(
    a: Annotated[Path, typer.Argument(help="The folder of a result.")],
    b: Annotated[Path, typer.Argument(help="The folder of another.")],
    out: Annotated[
        Path | None, typer.Option(metavar="PAGE.HTML", help="Also write a page with charts.")
    ] = None,
) -> None:
    """Show how two results differ in cost, design and inputs."""
    from ..report.compare import Comparison
    from ..results.pages import unchanged, write_page
    from ..results.result import Result

    with unchanged(a, b):
        comparison = Comparison((a, b), (Result.load(a), Result.load(b)))
        text = comparison.text()
        if out is not None:
            write_page(comparison.page(), out, "comparison")
            text += f"\n\nWrote {out}"
    typer.echo(printable(text))
