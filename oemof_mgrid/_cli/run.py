"""``mgrid run``: design a study's microgrid."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .loading import quick_imports
from .output import printable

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
    float | None, typer.Option(metavar="SECONDS", help="Then take the best design so far.")
]
Threads = Annotated[int | None, typer.Option(help="Default: all cores.")]
Method = Annotated[Literal["auto", "direct"], typer.Option(help="direct: no decomposition.")]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help="With --method direct: any that Pyomo supports.")
]
Fix = Annotated[
    Path | None, typer.Option(metavar="DESIGN.CSV", help="Operate this design; size nothing.")
]
Replay = Annotated[
    bool, typer.Option(help="Prove the design over the real year, if the series is one.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


def run(
    study: StudyPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results.")] = Path("results"),
    single_node: SingleNode = False,
    flow: Flow = "exact",
    method: Method = "auto",
    solver: Solver = None,
    gap: Gap = 0.0005,
    time_limit: TimeLimit = None,
    threads: Threads = None,
    overrides: Overrides = None,
    fix: Fix = None,
    replay: Replay = True,
    quiet: Quiet = False,
) -> None:
    """Find the best design for a study, and check it."""
    with quick_imports():
        from .._study.run import run_study

    result = run_study(
        study,
        out,
        single_node=single_node,
        flow=flow,
        method=method,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        threads=threads,
        overrides=overrides or (),
        fix=fix,
        replay=replay,
        progress=not quiet,
    )
    typer.echo(
        printable("\n".join([*_lines(result), "", f"Results are in {out}: open report.html"]))
    )
    for warning in result.summary["warnings"]:
        typer.echo(printable(f"Warning: {warning}"), err=True)


def _lines(result: Any) -> list[str]:
    summary, design = result.summary, result.tables["design"]
    parts = {"design days": summary} | ({"real year": summary["year"]} if "year" in summary else {})
    rows = {
        f"Annual cost {summary['currency']}": [f"{p['annual_cost']:,.0f}" for p in parts.values()]
    }
    for name in summary["costs"]:
        if any(p["costs"].get(name) for p in parts.values()):
            rows[f"  {name}"] = [f"{p['costs'].get(name, 0):,.0f}" for p in parts.values()]
    rows["CO2, kg"] = [f"{p['co2_kg']:,.0f}" for p in parts.values()]
    rows["Unserved, kWh"] = [f"{p['unserved_kwh']:,.1f}" for p in parts.values()]
    flows = [p.get("power_flow", {}) for p in parts.values()]
    if all("max_loading" in f for f in flows):
        rows["Highest loading"] = [f"{f['max_loading']:.2%}" for f in flows]
        rows["Lowest voltage, pu"] = [f"{f['min_voltage_pu']:.4f}" for f in flows]
        rows["Highest voltage, pu"] = [f"{f['max_voltage_pu']:.4f}" for f in flows]
    built = design.astype({"units": object}).fillna({"units": ""}) if len(design) else design
    gap = "No gap is proven."
    if summary["gap"] is not None:
        bound = f"{summary['lower_bound']:,.0f} of {summary['gap_of']}"
        gap = f"Gap {summary['gap']:.3%} to the bound {bound}."
    return [
        summary["name"],
        built.to_string(index=False, float_format="{:,.1f}".format)
        if len(design)
        else "Build nothing.",
        "",
        *(f"{k:<24}" + "".join(f"{v:>14}" for v in row) for k, row in ({"": parts} | rows).items()),
        "",
        *_futures(result),
        *_savings(summary),
        f"Status: {summary['status']}, by {summary['method']}. {gap}",
        "All checks passed." if summary["checks_passed"] else "A check FAILED: see the warnings.",
        *summary["notes"],
    ]


def _savings(summary: dict[str, Any]) -> list[str]:
    case = summary.get("business_case") or {}
    if case.get("annual_savings") is None:
        return []
    years = case["payback_years"]
    payback = f" It pays back in {years:.1f} years." if years else ""
    return [f"It saves {case['annual_savings']:,.0f} a year against doing nothing.{payback}"]


def _futures(result: Any) -> list[str]:
    if (table := result.tables.get("futures")) is None:
        return []
    shown = table[["future", "weight", "annual_cost", "co2_kg", "unserved_kwh"]]
    formats = {"weight": "{:.1%}".format}
    return [shown.to_string(index=False, formatters=formats, float_format="{:,.0f}".format), ""]
