"""The clock of a run, and its progress on standard error."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import numpy as np

from .._solver.control import Control, relative_gap

_FIGURES_EVERY = 3.0
_SILENCE = 6.0
_REDRAW = 0.25  # seconds
_CLEAR = "\r\x1b[2K"
_started: ContextVar[float | None] = ContextVar("started", default=None)


@contextmanager
def clock_running(since: float) -> Iterator[None]:
    """Let runs count their time from an earlier ``time.monotonic()``, such as a command's start."""
    token = _started.set(_started.get() or since)
    try:
        yield
    finally:
        _started.reset(token)


class Progress:
    """Shows the phase, the best cost, the bound and the gap.

    A terminal gets one line that is redrawn below the phases so far. A file gets a line every few
    seconds. The search always minimises; ``sign`` gives -1 if the model's objective does not.
    """

    def __init__(self, sign: Callable[[], int], started: float) -> None:
        self.sign = sign
        self.started = started
        self.stream = sys.stderr
        self.is_live = self.stream.isatty()
        self._phase = "Sizing."
        self._figures = ""
        self._shown = time.monotonic()
        self._lock = threading.Lock()

    def say(self, text: str) -> None:
        """Begin a phase."""
        self._phase = text
        self._print(text)

    def report(self, cost: float, bound: float) -> None:
        self._figures = figures(cost, bound, self.sign())
        if not self.is_live and time.monotonic() - self._shown >= _FIGURES_EVERY:
            self._print(self._figures)

    @contextmanager
    def ticking(self) -> Iterator[None]:
        """Keep it moving while nothing reports."""

        def tick() -> None:
            while not done.wait(_REDRAW):
                if self.is_live:
                    line = self._timed(f"{self._figures}   {self._phase}".lstrip())
                    self._write(_CLEAR + line[: shutil.get_terminal_size().columns - 1])
                elif time.monotonic() - self._shown >= _SILENCE:
                    self._print(f"{self._figures}   ... {self._phase}".lstrip())

        done = threading.Event()
        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            self._write(_CLEAR * self.is_live)

    def _timed(self, text: str) -> str:
        return f"{time.monotonic() - self.started:6.1f} s  {text}"

    def _print(self, text: str) -> None:
        self._shown = time.monotonic()
        self._write(f"{_CLEAR * self.is_live}{self._timed(text)}\n")

    def _write(self, text: str) -> None:
        with self._lock:
            print(text, end="", file=self.stream, flush=True)


def figures(cost: float, bound: float, sign: int) -> str:
    gap = relative_gap(cost, bound)
    shown = cost, bound if gap < 10 or bound > 0 else np.inf  # the first bounds say nothing
    best, least = (f"{sign * v:z,.0f}" if np.isfinite(v) else "-" for v in shown)
    return f"best {best:>13}   bound {least:>13}   gap {f'{gap:.3%}' if gap < 10 else '-':>8}"


@contextmanager
def controlled(
    time_limit: float | None,
    threads: int | None,
    progress: bool,
    sign: Callable[[], int] = lambda: 1,
) -> Iterator[Control]:
    """The control of one run, which heeds Ctrl-C and may show its ``progress``."""
    control = Control(time_limit, threads, started=_started.get() or time.monotonic())
    with ExitStack() as stack:
        if progress:
            shown = Progress(sign, control.started)
            control.report = shown.report
            control.say = shown.say
            stack.enter_context(shown.ticking())
        stack.enter_context(control.catching_ctrl_c())
        yield control
