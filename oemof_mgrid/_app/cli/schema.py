"""``mgrid schema``: the JSON Schema of study files."""

import json

import typer


def schema() -> None:
    """Print the JSON Schema of study files, with the installed plug-ins, for editors."""
    from ..study.read.json_schema import json_schema
    from ..study.technologies.registry import usable

    typer.echo(json.dumps(json_schema(*usable().values()), indent=1))
