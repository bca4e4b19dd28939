"""Progress of a search, as lines of text."""

import sys
import time
from collections.abc import Callable

import numpy as np

from .._solver.control import Control, relative_gap


class Progress:
    """Prints the best cost, the bound and the gap to standard error, at most every few seconds.

    The search always minimises. ``sign`` gives -1 if that is the negative of the model's objective.
    """

    def __init__(self, sign: Callable[[], int], interval: float = 3.0) -> None:
        self.sign, self.interval = sign, interval
        self.started = self.shown = time.monotonic()

    def say(self, text: str) -> None:
        print(f"{time.monotonic() - self.started:6.1f} s  {text}", file=sys.stderr, flush=True)

    def report(self, cost: float, bound: float) -> None:
        if time.monotonic() - self.shown >= self.interval:
            self.shown = time.monotonic()
            self.say(figures(cost, bound, self.sign()))


def figures(cost: float, bound: float, sign: int) -> str:
    gap = relative_gap(cost, bound)
    shown = cost, bound if gap < 10 or bound > 0 else np.inf  # the first bounds say nothing
    best, least = (f"{sign * v:z,.0f}" if np.isfinite(v) else "-" for v in shown)
    return f"best {best:>13}   bound {least:>13}   gap {f'{gap:.3%}' if gap < 10 else '-':>8}"


def control_for(
    time_limit: float | None,
    threads: int | None,
    progress: bool,
    sign: Callable[[], int] = lambda: 1,
) -> Control:
    if not progress:
        return Control(time_limit, threads)
    printer = Progress(sign)
    return Control(time_limit, threads, printer.report, printer.say)
