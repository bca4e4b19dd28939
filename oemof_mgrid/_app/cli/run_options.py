"""The arguments and flags of the commands that read or solve a study."""

from pathlib import Path
from typing import Annotated, Literal

import typer

StudyPath = Annotated[Path, typer.Argument(help="The study file.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as grid.co2=0.3."),
]
SingleNode = Annotated[
    bool, typer.Option("--single-node", help="Add up all loads at one node, without a network.")
]
Flow = Annotated[Literal["exact", "linear", "paper"], typer.Option(help="The model of AC flow.")]
Gap = Annotated[float, typer.Option(help="Stop within this fraction of the optimum.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="For the whole run; then take the best design so far."),
]
Threads = Annotated[int | None, typer.Option(help="Default: all cores.")]
Method = Annotated[Literal["auto", "direct"], typer.Option(help="direct: no decomposition.")]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help="With --method direct: any that Pyomo supports.")
]
Fix = Annotated[
    Path | None, typer.Option(metavar="DESIGN.CSV", help="Operate this design; size nothing.")
]
Replay = Annotated[bool, typer.Option(help="Design for the real year, if the series is one.")]
Proof = Annotated[
    Literal["year", "days"],
    typer.Option(help="days: stop at the first design that holds over the year; quicker."),
]
Rolling = Annotated[
    Literal["persistence", "noise", "perfect"] | None,
    typer.Option(help="Also operate the design with a rolling horizon and this forecast."),
]
Controller = Annotated[
    str | None,
    typer.Option(metavar="RULE", help="Run the design by a rule: best, none, or one by its name."),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
