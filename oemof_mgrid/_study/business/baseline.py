"""The site if nothing were done, solved by the same model."""

from dataclasses import dataclass, replace

from ..._calendar import Calendar
from ..._errors import InfeasibleError
from ..._solver.control import Control
from ..accounts import Accounts
from ..design import Options, Run
from ..goal import Goal, optimiser_for
from ..study import Design, Study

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
    """The study with nothing new on offer, and no leave to curtail."""
    firm = {"curtailment_cost": None}
    nodes = {name: node.model_copy(update=firm) for name, node in study.spec.nodes.items()}
    offers = {k: offer for k, offer in study.offers.items() if offer.type in _CONVENTIONAL}
    spec = study.spec.model_copy(update=firm | {"nodes": nodes})
    return replace(study, spec=spec, offers=offers)


def _unwired(study: Study) -> Study:
    return replace(study, spec=study.spec.model_copy(update={"network": None}))


def solve_baseline(run: Run, control: Control) -> Baseline:
    """Size it without the cables, then run it with them, over the year if the design was.

    Where the cables cannot carry it, it stays without them: that leaves out their reinforcement
    and losses, and so understates the savings.
    """
    site, options = run.days.accounts.site, run.options
    study = conventional(site.study)
    loose = options.site(_unwired(study), site.calendar)
    try:
        sized = optimiser_for(loose, Goal(), control).run(options.gap)
    except InfeasibleError:
        return Baseline(None, _impossible(study))
    accounts, gap = Accounts(loose, sized.solved), max(sized.cost - sized.bound, 0.0)
    design, holds = accounts.design, None
    if site.wired:
        wired = _operate(study, site.calendar, design, options, control)
        accounts, holds = wired or accounts, wired is not None
    if run.year is not None:
        year = run.year.accounts.site.calendar
        over_year = _operate(study, year, design, options, control) if holds else None
        holds = holds and over_year is not None
        over_year = over_year or _operate(_unwired(study), year, design, options, control)
        accounts = over_year or accounts
    note = (
        "The network cannot carry the load if nothing is built. Savings are therefore measured "
        "against a site whose cables have no limits and no losses, and leave out what that "
        "reinforcement would cost."
    )
    return Baseline(accounts, note if holds is False else "", gap, holds)


def _operate(
    study: Study, calendar: Calendar, design: Design, options: Options, control: Control
) -> Accounts | None:
    """None if the design cannot serve the load."""
    if control.stopped:
        raise TimeoutError
    site = options.site(study, calendar, design)
    optimiser = optimiser_for(site, Goal(), control)
    try:
        attempt = optimiser.dispatch(None, options.gap / 10)
        attempt = optimiser.settle(attempt, options.gap, resize=False)
    except InfeasibleError:
        return None
    return None if attempt.faults else Accounts(site, attempt.solved)


def _impossible(study: Study) -> str:
    cause = "the grid connection and the boilers and electric chillers on offer"
    if study.spec.grid is None:
        cause = "the site is an island, and its existing plant"
    return (
        f"No savings are given: {cause} cannot serve the load, so doing nothing is no "
        "alternative. Compare this result with another design instead."
    )
