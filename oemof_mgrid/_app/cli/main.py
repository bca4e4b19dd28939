"""The entry point, and its exit codes."""

import io
import sys
import warnings
from typing import Annotated, Any

import typer

from ... import __version__
from ..._errors import OUT_OF_MEMORY, InputError, MgridWarning, NoSolutionError
from .bill import bill
from .check import check
from .compare import compare
from .example import example
from .export import export
from .init import init
from .output import printable
from .report import report
from .run import run
from .schema import schema
from .sweep import pareto, sweep

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    run,
    sweep,
    pareto,
    check,
    example,
    init,
    bill,
    report,
    compare,
    export,
    schema,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"oemof-mgrid {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Design multi-energy microgrids.

    Exit codes: 0 done, 2 bad input, 3 no design exists or none was found in time,
    4 the result has failed.
    """


def _show_warning(message: Warning | str, category: type[Warning], *place: Any) -> None:
    """Ours are for the user, who has no use for the line of code that gave them."""
    if issubclass(category, MgridWarning):
        print(printable(f"Warning: {message}"), file=sys.stderr)
    else:
        sys.stderr.write(warnings.formatwarning(message, category, *place[:2]))


def main() -> None:
    """Run ``mgrid``, and turn our errors into a message and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            app(prog_name="mgrid")
    except (InputError, NoSolutionError) as error:
        print(printable(str(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except MemoryError:
        print(OUT_OF_MEMORY, file=sys.stderr)
        sys.exit(3)
