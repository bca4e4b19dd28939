"""``oemof_mgrid.design``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._errors import Fault, InputError
from ..._resilience.options import Resilience
from ...components.arguments import Arguments
from ...model.refinement import Refinement
from ...planning.options import Options, check_refinements
from ...planning.progress import controlled
from ..results.folder import check_folder
from ..results.result import Result, save_or_rescue
from .files import files_of
from .request import Request
from .stages import staged_cases
from .terms import Blueprint, Case


def design(
    system: Any,
    out: str | Path | None = None,
    *,
    finance: Mapping[str, Any] | None = None,
    resilience: Resilience | None = None,
    objective: str | Mapping[str, float] | None = None,
    co2_limit_kg: float | None = None,
    fix: Any = None,
    futures: Mapping[str, Mapping[str, Any]] | None = None,
    stages: Sequence[Mapping[str, Any]] | None = None,
    alternatives: Mapping[str, float] | None = None,
    name: str | None = None,
    currency: str | None = None,
    flow: str | None = None,
    method: str = "auto",
    solver: str | None = None,
    gap: float = 0.0005,
    time_limit: float | None = None,
    threads: int | None = None,
    single_node: bool = False,
    replay: bool = True,
    proof: str = "year",
    rolling: bool | str | Mapping[str, Any] | None = None,
    controller: bool | str | None = None,
    progress: bool = True,
    refinements: Sequence[Refinement] = (),
) -> Result:
    """Design any solph system, check the design, and work out its business case and its prices.

    A study, and an energy system that a study has built, bring their own defaults for the
    arguments from ``finance`` to ``currency``. The system is left as it is.

    Parameters
    ----------
    system : solph.EnergySystem, solph.Model, Study or callable
        What to design. With ``futures`` or ``stages``, a function that builds a system from
        keyword arguments.
    out : str or Path, optional
        The folder to save the result in.
    finance : mapping, optional
        The keys of a study's ``finance``, such as ``interest``, and two more. ``lifetimes`` is in
        years, for all plant or by label. ``capital_costs`` is by label, for each unit of size, or
        for a whole line; the rest of the ``ep_costs`` is then maintenance. A price that falls is
        a mapping by size. Without ``finance`` there are annual savings, but no capital cost and
        no cash flow.
    resilience : Resilience, optional
        Outages and single losses through which the design must serve its critical load.
    objective : {"cost", "co2"} or mapping, optional
        What to minimise, by default cost. ``{"cost": 1, "co2": 0.1}`` weighs both.
    co2_limit_kg : float, optional
        The most that may be emitted in a year.
    fix : path, DataFrame or mapping, optional
        A design whose operation alone is optimised: a ``design.csv``, the table ``design`` of a
        result, or sizes by label. For stages, a ``schedule.csv`` or the table ``schedule``.
    futures : mapping, optional
        By name, ``{"weight": 0.3, "set": {"gas_price": 0.05}}``: how likely the future is, and
        the arguments with which to build it. One design serves them all.
    stages : list of mappings, optional
        ``{"year": 5, "set": {"load": 1.3}}`` for each later year in which more may be built,
        with the arguments that differ from then on. It needs ``finance``.
    alternatives : mapping, optional
        ``{"count": 5, "margin": 0.01}`` also finds up to five quite different designs that cost
        at most 1% more, and the range of each technology among all such designs.
    name, currency : str, optional
        Labels for the report.
    flow : {"exact", "linear", "paper"}, optional
        The model of AC flow. By default ``exact``, unless the system was built for ``paper``.
    method, solver, gap, time_limit, threads, progress
        As for :func:`solve`.
    proof : {"year", "days"}
        ``days`` stops at the first design, which starts from days picked from the year. It holds
        in every step, and its cost and its gap are the year's; but that gap may be wide.
    single_node, replay : bool
        For a study only, as for :func:`run_study`.
    rolling : bool, str or mapping, optional
        Also operate the design with a rolling horizon, and put what that costs into
        ``summary["rolling"]``. Give True, a forecast (``persistence``, ``noise`` or ``perfect``),
        or the keys of a study's ``rolling``. False overrides a study that asks for it.
    controller : bool or str, optional
        Also operate the design by the rules of a real controller, and put what the best one keeps
        into ``summary["controller"]``. An island is then sized so that it loses no firm load. Give
        True, or a rule such as ``peak_shaving``. False overrides a study that has it on.
    refinements : list of Refinement
        Further checks that the design must pass, each with the rows that mend it.

    Returns
    -------
    Result
        Look at ``summary["warnings"]``: curtailed load and failed checks are named there.

    Raises
    ------
    InputError
        An argument or the system is not valid.
    InfeasibleError
        No design exists. The message names the bus and the hours.
    NoSolutionError
        None was found in time.

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> output = solph.Flow(nominal_capacity=solph.Investment(ep_costs=200), variable_costs=0.1)
    >>> es.add(
    ...     site,
    ...     mg.GridConnection("grid", site, tariff=mg.Tariff(energy=0.2)),
    ...     solph.components.Source("engine", outputs={site: output}),
    ...     solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> result = mg.design(es, progress=False)
    >>> round(result.summary["business_case"]["annual_savings"])
    67600
    """
    options = Options(
        single_node, flow or "", method, gap, time_limit, threads, replay, solver, proof
    )
    replace(options, flow=flow or "exact").check()
    check_refinements("design", refinements)
    given = {"name": name, "currency": currency, "objective": objective}
    given |= {"co2_limit_kg": co2_limit_kg, "resilience": resilience}  # type: ignore[dict-item]
    given["alternatives"] = alternatives
    changes = {key: value for key, value in given.items() if value is not None}
    with controlled(time_limit, threads, progress) as control:
        cases = cases_of(system, futures, stages, options)
        if out is not None:
            check_folder(Path(out), files_of(cases, alternatives, rolling, controller))
        request = Request(options, changes, finance, fix, None, rolling, refinements, controller)
        result, _ = request.carry_out(cases, control)
        if out is not None:
            control.say("Writing the result.")
            save_or_rescue(result, Path(out))
    return result


def cases_of(system: Any, futures: Any, stages: Any, options: Options) -> list[Case]:
    """Build the system of each future or stage."""
    if isinstance(system, Blueprint) and futures is None and stages is None:
        return system._cases(replace(options, flow=options.flow or "exact"))
    if options.single_node or not options.replay:
        key = "single_node" if options.single_node else "replay"
        cure = "Leave it out; Study.energy_system can build such a system."
        raise InputError(Fault("It applies to a study only", cure, key=f"design.{key}"))
    builds = callable(system) and not hasattr(system, "es")
    if futures is None and stages is None:
        return [Case(system() if builds else system)]
    with Arguments("design") as check:
        cure = "Pass a function that builds a system from keyword arguments."
        check.require(
            builds,
            "system",
            f"{'Stages' if futures is None else 'Futures'} need a system each",
            cure,
        )
        message = "Stages cannot be combined with futures"
        check.require(futures is None or stages is None, "stages", message, "Keep one of them.")
    if stages is not None:
        return staged_cases(system, stages)
    with Arguments("design") as check:
        cure = "Give {name: {'weight': 1, 'set': {argument: value}}}."
        listed = isinstance(futures, Mapping) and len(futures) > 0
        check.require(listed, "futures", "Not a mapping of futures", cure)
        for name, future in futures.items() if listed else ():
            fits = isinstance(future, Mapping) and future.keys() <= {"weight", "set"}
            fits = fits and isinstance(future.get("set", {}), Mapping)
            check.require(fits, f"futures.{name}", "Not a future", cure)
            if fits:
                check.number(f"futures.{name}.weight", future.get("weight"), above=True)
    total = sum(future["weight"] for future in futures.values())
    return [
        Case(
            system(**future.get("set", {})),
            None,
            future["weight"] / total,
            str(name),
            f"futures.{name}",
        )
        for name, future in futures.items()
    ]
