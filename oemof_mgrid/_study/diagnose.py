"""Say why a study has no design."""

from itertools import groupby

import numpy as np

from .._calendar import Calendar
from .._errors import InfeasibleError, NoSolutionError
from .._optimise.secure import InsecureError
from .._solver.control import Control
from .._types import Array
from .accounts import Accounts
from .goal import Goal, optimiser_for
from .site import Site

_GAP = 0.01
_SECONDS = 120


def diagnose(site: Site, error: InfeasibleError, threads: int | None) -> InfeasibleError:
    """Serve as much as can be served at any cost, and name what is left."""
    if isinstance(error, InsecureError):
        return error
    spec, lines = site.study.spec, [str(error)]
    loose = Site(
        site.study,
        site.calendar,
        flow=site.flow,
        single_node=site.single_node,
        design=site.design,
        shed_anywhere=True,
    )
    firm = [x for x in loose.loads if x.price is None]
    try:
        found = _best(loose, Goal(0, firm=1), threads)
        short = [(x, shed) for x in firm if (shed := found.shed(x)).max() > 1e-3]
        for load, shed in short:
            lines.append(
                f"Node '{load.node}' cannot be served with {load.use}: up to {shed.max():,.1f} kW "
                f"and {found.solved.energy(shed):,.0f} kWh a year are missing, on "
                f"{_when(site.calendar, shed > 1e-3)}."
            )
        if short:
            lines.append(
                "Allow more plant at these nodes, raise the limits of plant, lines or pipes, "
                "or set a curtailment_cost."
            )
        elif spec.co2_limit_kg is not None:
            least = _best(site, Goal(0, 1), threads).co2_kg
            lines.append(
                f"The least that can be emitted is about {least:,.0f} kg a year. Raise "
                f"co2_limit_kg from {spec.co2_limit_kg:,.0f}, or offer cleaner plant."
            )
    except InfeasibleError:
        lines.append(
            "Even with no load served, a limit is broken. Check the slack's voltage and the taps "
            "against v_min and v_max, and that something can supply the network's idle losses."
        )
    except NoSolutionError:
        lines.append("The cause was not found in time. Set a curtailment_cost to see it.")
    return InfeasibleError("\n".join(lines))


def _best(site: Site, goal: Goal, threads: int | None) -> Accounts:
    return Accounts(site, optimiser_for(site, goal, Control(_SECONDS, threads)).run(_GAP).solved)


def _when(calendar: Calendar, steps: Array) -> str:
    runs = []
    for _, pairs in groupby(
        enumerate(np.flatnonzero(steps).tolist()), lambda p: (p[1] - p[0], calendar.day[p[1]])
    ):
        run = [step for _, step in pairs]
        runs.append(f"{calendar._describe(run[0])} for {calendar.hours[run].sum():g} h")
    return "; ".join(runs[:5]) + (f"; and {len(runs) - 5} more times" if len(runs) > 5 else "")
