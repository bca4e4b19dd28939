"""``mgrid check``: read a study, and say what was understood."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from .output import printable
from .run_options import Overrides, StudyPath
from .startup import lasting_imports


def check(
    study: StudyPath,
    overrides: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PAGE.HTML", help="Also write a page that shows each series."),
    ] = None,
) -> None:
    """Check a study without solving it, and print what was understood."""
    with lasting_imports():
        from ...model.scope import Scope
        from ...planning.memory import require_memory
        from ...planning.source import source_of
        from ..study.read import read_study

    read = read_study(study, overrides or ())
    source = source_of(read.energy_system(design_days=True))
    steps = len(read.days if read.year is None else read.year)
    require_memory(source.graph, steps, max(len(read.variants), 1))
    program = source.program(Scope())
    lines = [read.spec.name or study.name, "", *_loads(read), "", *_parts(read)]
    lines += [*_flexible(program.graph), ""]
    lines += [*read.notes, f"{study} is valid."]
    if out is not None:
        from ..report.carpets import series_page
        from ..results.pages import write_page

        write_page(series_page(lines[0], read.series, read.notes), out, "check")
        lines.append(f"Wrote {out}")
    typer.echo(printable("\n".join(lines)))


def _loads(study: Any) -> Iterator[str]:
    """The lines of a table with each load's energy and peak."""
    from ..study.builder import load_of

    calendar = study.days if study.year is None else study.year
    width = max(4, *map(len, study.spec.nodes))
    yield f"{'Node':<{width}}  {'Load':<12}{'kWh a year':>14}{'Peak kW':>12}"
    for name, node in study.spec.nodes.items():
        for use in node.loads:
            kw = load_of(study.spec, calendar, name, use)
            kwh = kw @ calendar.weighted_hours
            yield f"{name:<{width}}  {use:<12}{kwh:>14,.0f}{kw.max():>12,.1f}"


def _flexible(graph: Any) -> Iterator[str]:
    for load in graph.demands:
        kwh = load.kw @ graph.calendar.weighted_hours
        yield f"'{load.sink}' may choose when to draw {kwh:,.0f} kWh of {load.carrier} a year."


def _parts(study: Any) -> Iterator[str]:
    """Lines on the study's time, grid, site, technologies and stages."""
    from ..readers.faults import count

    spec = study.spec
    days = study.days
    time = count(days.day[-1] + 1, "design day")
    steps = f"{days.hours[0] * 60:g} minutes"
    if study.year is not None:
        start = f"{study.year.timeindex[0]:%Y-%m-%d}"
        time = f"the year that starts on {start}, or {time} with --no-replay,"
    time += f" in steps of {steps}"
    yield f"Time: {time}."
    if spec.grid is None:
        yield "Grid: none, the site is an island."
    else:
        tariff = spec.grid.tariff
        limit = spec.grid.export_limit_kw
        export = "export without limit" if limit is None else f"export up to {limit:,g} kW"
        yield (
            f"Grid: at {spec.grid.node}, {export if limit != 0 else 'no export'}; "
            f"{tariff.name or 'a tariff'} with {count(len(tariff.energy), 'energy rule')} and "
            f"{count(len(tariff.demand), 'demand rule')}."
        )
    pipe = "pipe" if spec.carriers else "heat pipe"
    links = [count(len(spec.nodes), "node"), count(len(spec.pipes), pipe)]
    if spec.network is not None:
        links[1:1] = [
            count(len(spec.network.lines), "line"),
            count(len(spec.network.transformers), "transformer"),
        ]
    yield f"Site: {', '.join(links)}."
    for name in spec.technologies:
        if nodes := [node for node, offered in study.offers if offered == name]:
            yield f"May build {name} at {', '.join(nodes)}."
    if study.stages:
        yield f"Stages: plant may be built in the years {', '.join(map(str, study.stages))}."
