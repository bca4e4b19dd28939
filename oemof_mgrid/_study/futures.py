"""One design for several weighted futures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._checks.solved import Solved
from .._errors import InfeasibleError, NoSolutionError
from .._optimise.corrections import renewed
from .._optimise.loop import ROUGH_GAP, Attempt, Optimiser
from .._solver.control import Control, relative_gap
from .._solver.decompose import solve_problem
from .._solver.problem import Infeasible
from .accounts import Accounts
from .design import Operation, Options, Run, design_on, operate
from .futures_joint import Joint
from .futures_read import Future
from .goal import goal_of, optimiser_for
from .study import Design
from .year import _flaws, replayed

_SIZING_ROUNDS = 8


@dataclass
class Runs:
    """A run for each future, all of one design. ``whole`` has the expected cost and its bound."""

    futures: Sequence[Future]
    runs: list[Run]
    whole: Attempt


def run_futures(
    futures: Sequence[Future], options: Options, control: Control, design: Design | None
) -> Runs:
    """Size for all futures at once, unless a ``design`` is given, and replay their years."""
    if design is None:
        operations, bound = _sized(futures, options, control)
    else:
        operations = [
            operate(f.study, f.study.days, design, options, control, prove=True) for f in futures
        ]
        bound = _mean(futures, [operation.attempt.bound for operation in operations])
    runs = [Run(options, days) for days in operations]
    for future, run in zip(futures, runs, strict=True):
        if options.replay and future.study.year is not None:
            run.year = replayed(future.study, future.study.year, run.days, options, control)
            if design is None and options.flow != "paper":
                flaws = _flaws(run.days, run.year, options.gap)
                run.warnings += [f"The year does not hold. {flaw}" for flaw in flaws]
                run.year_holds = not flaws
    return Runs(futures, runs, _whole(futures, [days.attempt for days in operations], bound))


def _mean(futures: Sequence[Future], values: Sequence[float]) -> float:
    return float(np.dot([future.weight for future in futures], values))


def _whole(futures: Sequence[Future], attempts: list[Attempt], bound: float) -> Attempt:
    cost = _mean(futures, [attempt.cost for attempt in attempts])
    faults = [fault for attempt in attempts for fault in attempt.faults]
    return replace(attempts[0], cost=cost, bound=min(bound, cost), faults=faults)


def _sized(
    futures: Sequence[Future], options: Options, control: Control
) -> tuple[list[Operation], float]:
    """Search jointly, put each future's dispatch right, and repeat while that costs too much.

    Each future has its own linearisation and cures. The bound is that of the last search.
    """
    sites = [options.site(future.study, future.study.days) for future in futures]
    goals = [goal_of(future.study.spec) for future in futures]
    optimisers = [optimiser_for(*pair, control) for pair in zip(sites, goals, strict=True)]
    exact, gap = optimisers[0].exact, options.gap
    best: list[Attempt] | None = None
    last: list[Attempt] | None = None

    def rank(attempts: list[Attempt]) -> tuple[bool, float]:
        whole = _whole(futures, attempts, -np.inf)
        return bool(whole.faults), whole.cost

    for done in range(_SIZING_ROUNDS):
        rough = exact and not done and options.method != "direct"
        asked = max(gap, ROUGH_GAP) if rough else gap * (0.8 if exact else 1)
        control.polish = not rough
        try:
            sized = _search(futures, optimisers, options, asked, last)
        except NoSolutionError:
            if best is None or not control.stopped:
                raise
            break
        finally:
            control.polish = True
        (last, bound), proven = sized, _whole(futures, *sized).gap
        settled = [_settled(*pair, gap) for pair in zip(optimisers, last, strict=True)]
        if all(settled):
            last = list(filter(None, settled))
            best = min(last, best or last, key=rank)
            close = relative_gap(rank(best)[1], bound) <= max(gap, proven) * 1.001 + 1e-7
            if not rough and (close or rank(last)[0]):
                break
        if control.stopped:
            break
        if exact:
            control.say("Linearising about the exact AC flow of each future.")
            for optimiser, attempt in zip(optimisers, settled, strict=True):
                optimiser.memory = renewed(attempt.solved) if attempt else optimiser.memory
    if best is None:
        raise NoSolutionError(
            "No design was found that passes the checks in every future. Allow more time, or set "
            "a curtailment_cost."
        )
    found = zip(sites, best, goals, strict=True)
    return [Operation(Accounts(site, a.solved), a, goal) for site, a, goal in found], bound


def _search(
    futures: Sequence[Future],
    optimisers: list[Optimiser],
    options: Options,
    gap: float,
    near: list[Attempt] | None,
) -> tuple[list[Attempt], float]:
    """Each future's part of the joint solution, and the bound on their mean."""
    stated, control = [o.build(o.memory) for o in optimisers], optimisers[0].control
    joint = Joint(stated, [future.weight for future in futures])
    hint = None if near is None else joint.point([attempt.solved.x for attempt in near])
    direct = options.method == "direct"
    try:
        found = solve_problem(joint.problem, gap, control, direct=direct, hint=hint)
    except Infeasible:
        raise _diagnosis(futures, options) from None
    if found.x is None:
        why = "was interrupted" if control.interrupted else "reached its time limit"
        raise NoSolutionError(f"The search {why} before it found a design.")
    attempts = []
    for optimiser, (program, problem), at in zip(optimisers, stated, joint.columns, strict=True):
        solved, rent = Solved(optimiser.es, program, found.x[at]), program.calendar.day[-1] + 1
        cost = problem.value(solved.x)
        attempts.append(Attempt(solved, cost, -np.inf, found.method, found.note, np.zeros(rent)))
    return attempts, found.bound


def _settled(optimiser: Optimiser, attempt: Attempt, gap: float) -> Attempt | None:
    """None if these sizes will not do. The optimiser then remembers why, for the next search."""
    try:
        return optimiser.settle(attempt, gap, resize=False)
    except InfeasibleError:
        return None


def _diagnosis(futures: Sequence[Future], options: Options) -> InfeasibleError:
    for future in futures:
        site = options.site(future.study, future.study.days)
        try:
            design_on(site, options, Control(120, options.threads), rough=True)
        except InfeasibleError as error:
            return InfeasibleError(f"In the future '{future.name}': {error}")
        except NoSolutionError:
            continue
    return InfeasibleError(
        "No one design meets all constraints in every future. Raise the limits of plant, lines or "
        "pipes, or set a curtailment_cost."
    )
