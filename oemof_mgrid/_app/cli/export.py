"""``mgrid export``: a saved design in the format of another program."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from .output import printable

Format = Literal["geojson", "pandapower", "pandapipes"]


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `mgrid run --out` wrote.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")],
    to: Annotated[Format, typer.Option(help="Its format.")] = "geojson",
    step: Annotated[
        str | None,
        typer.Option(help="For a network: a step's number or time. Default: the most strained."),
    ] = None,
    network: Annotated[
        str | None, typer.Option(help="For pandapipes: which network. Default: the first.")
    ] = None,
) -> None:
    """Write a design as GeoJSON, or as a pandapower or pandapipes network."""
    from ..results.exports.tables import package
    from ..results.result import Result
    from ..starter.files import write_new

    result = Result.load(folder)
    if to == "geojson":
        text = json.dumps(result.to_geojson(), indent=1)
        about = ""
    else:
        is_electric = to == "pandapower"
        net = result.to_pandapower(step) if is_electric else result.to_pandapipes(step, network)
        text = package(to).to_json(net)
        about = f" ({net.name})"
    write_new({file: text}, "Name another file.")
    typer.echo(printable(f"Wrote {file}{about}"))
