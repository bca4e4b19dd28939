"""The site if nothing were done, solved by the same model."""

from dataclasses import dataclass, replace
from typing import Any

from ..._calendar import Calendar
from ..._errors import InfeasibleError, InputError, NoSolutionError
from ..._solver.control import Control
from ..accounts import Accounts
from ..design import Operation, Options, Run
from ..goal import Goal, optimiser_for
from ..study import Design, Study
from ..year import replayed

_CONVENTIONAL = ("boiler", "electric_chiller")
DEFINITION = (
    "Doing nothing means existing plant, the grid, and only the boilers and electric chillers "
    "that serve every load in full, sized and run at least cost."
)


@dataclass(frozen=True)
class Baseline:
    """``accounts`` is None if there is no baseline, and ``note`` says why.

    ``gap`` is how much cheaper it could be, in money a year.
    """

    accounts: Accounts | None
    note: str = ""
    gap: float = 0.0
    network_holds: bool | None = None


def conventional(study: Study) -> Study:
    """The study with nothing new on offer, no leave to curtail, and no aim but cost."""
    firm = {"curtailment_cost": None}
    nodes = {name: node.model_copy(update=firm) for name, node in study.spec.nodes.items()}
    offers = {}
    for key, offer in study.offers.items():
        if getattr(offer, "type", "") in _CONVENTIONAL:
            offers[key] = offer
        elif offer.existing:
            offers[key] = offer.as_it_stands()
    if (network := study.spec.network) is not None:
        nothing: dict[str, Any] = {"cable_offers": {}, "transformer_offers": {}}
        network = network.model_copy(update=nothing | {"candidate_lines": []})
    pipes = [pipe for pipe in study.spec.pipes if pipe.lifetime is None]
    plain = {"nodes": nodes, "network": network, "pipes": pipes, "objective": "cost"}
    plain |= dict.fromkeys(("co2_limit_kg", "resilience"))
    spec = study.spec.model_copy(update=firm | plain)
    return replace(study, spec=spec, offers=offers, guard=None)


def solve_baseline(run: Run, control: Control) -> Baseline:
    """Over the year if the design was replayed and the baseline holds it, else on design days."""
    site = run.days.accounts.site
    study = conventional(site.study)
    if run.year is not None:  # sized on the days that hold every load's peak
        found = _solve(study, study.days, run.year.accounts.site.calendar, run.options, control)
        if found.accounts is not None:
            return found
    return _solve(study, site.calendar, None, run.options, control)


def _solve(
    study: Study, days: Calendar, year: Calendar | None, options: Options, control: Control
) -> Baseline:
    """Size it without the cables, then run it with them.

    Where they cannot carry it, it stays without them. That leaves out their reinforcement and
    their losses, and so understates the savings.
    """
    unwired = replace(study, spec=study.spec.model_copy(update={"network": None}))
    site = options.site(unwired, days)
    try:
        sized = optimiser_for(site, Goal(), control).run(options.gap)
    except InfeasibleError:
        return Baseline(None, _impossible(study))
    accounts, gap = Accounts(site, sized.solved), float(max(sized.cost - sized.bound, 0))
    design, note = accounts.design, ""
    if study.spec.network is not None and not options.single_node:
        wired = _operate(study, days, design, options, control)
        if wired is not None and year is not None:
            _check_time(control)
            wired = replayed(study, year, wired, options, control)
        if wired is not None and not (wired.attempt.faults or wired.accounts.unserved):
            return Baseline(wired.accounts, "", gap, True)
        note = (
            "The network cannot carry the load if nothing is built. Savings are therefore measured "
            "against a site whose cables have no limits and no losses, and leave out what that "
            "reinforcement would cost."
        )
    if year is not None:
        if (real := _operate(unwired, year, design, options, control)) is None:
            return Baseline(None)
        accounts = real.accounts
    return Baseline(accounts, note, gap, False if note else None)


def _check_time(control: Control) -> None:
    if control.stopped:
        raise NoSolutionError("The time ran out.")


def _operate(
    study: Study, calendar: Calendar, design: Design, options: Options, control: Control
) -> Operation | None:
    """None if the design cannot serve the load, which is much quicker to prove than how much."""
    _check_time(control)
    site = options.site(study, calendar, design)
    optimiser = optimiser_for(site, Goal(), control)
    try:
        attempt = optimiser.dispatch(None, options.gap / 10)
        attempt = optimiser.settle(attempt, options.gap, resize=False)
    except (InfeasibleError, InputError):  # the latter: only a candidate line leads to a node
        return None
    return None if attempt.faults else Operation(Accounts(site, attempt.solved), attempt, Goal())


def _impossible(study: Study) -> str:
    cause = "the grid connection and the boilers and electric chillers on offer"
    if study.spec.grid is None:
        cause = "the site is an island, and its existing plant"
    return (
        f"No savings are given: {cause} cannot serve the load, so doing nothing is no "
        "alternative. Compare this result with another design instead."
    )
