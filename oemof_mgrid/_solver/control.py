"""When to stop, and what to tell the caller meanwhile."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from .._types import Array


def relative_gap(cost: float, bound: float) -> float:
    """How far the cost can be above the optimum, as a fraction of itself."""
    if not np.isfinite(cost - bound):
        return np.inf
    if cost <= bound or max(abs(cost), abs(bound)) <= 1e-7:
        return 0.0
    return (cost - bound) / max(abs(cost), 1e-9)


@dataclass
class Outcome:
    """The best solution found, if any, and the proven bound on the optimum."""

    x: Array | None = None
    cost: float = np.inf
    bound: float = -np.inf
    method: str = "direct"
    note: str = ""
    rent: Array | None = None
    """For each day, how much of the cost of the peaks and sizes is due to it."""

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class Control:
    """Limits on one or more solves. ``report`` is called with the best cost and the bound.

    Unless ``patient``, any solution is taken over a direct solve that could close its gap.
    """

    time_limit: float | None = None
    threads: int | None = None
    report: Callable[[float, float], None] = lambda cost, bound: None
    say: Callable[[str], None] = lambda text: None
    patient: bool = True
    interrupted: bool = False
    parent: "Control | None" = None
    started: float = field(default_factory=time.monotonic)

    @property
    def workers(self) -> int:
        return self.threads or _cores()

    @property
    def time_left(self) -> float:
        if self.parent is not None:
            return self.parent.time_left
        limit = np.inf if self.time_limit is None else self.time_limit
        return max(limit - (time.monotonic() - self.started), 0.0)

    @property
    def stopped(self) -> str | None:
        """Why the search must end now, if it must."""
        if self.parent is not None:
            return self.parent.stopped
        if self.interrupted:
            return "interrupted"
        return None if self.time_left else "time_limit"

    def unreported(self) -> "Control":
        """For a search over only some designs: it stops with this one, but its bound is none."""
        return Control(threads=self.threads, parent=self)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Let the first Ctrl-C end the search in good order. A second one raises as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        previous = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
