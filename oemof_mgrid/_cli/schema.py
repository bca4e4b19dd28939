"""``mgrid schema``: the JSON Schema of study files."""

import json

import typer


def schema() -> None:
    """Print the JSON Schema of study files, for editors."""
    from .._study.read.json_schema import json_schema

    typer.echo(json.dumps(json_schema(), indent=1))
