"""The clock of a run, and its progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.text import Text

from .._solver.control import Control, relative_gap
from .._solver.lp import leaving_highs_unset

_FIGURES_EVERY = 3.0  # seconds between two lines of figures in a file
_LONGEST_SILENCE = 6.0  # seconds after which a file is told that the phase goes on
_started: ContextVar[float | None] = ContextVar("started", default=None)


@contextmanager
def clock_running(since: float) -> Iterator[None]:
    """Let runs count their time from an earlier ``time.monotonic()``, such as a command's start."""
    token = _started.set(_started.get() or since)
    try:
        yield
    finally:
        _started.reset(token)


class Progress(Live):
    """Shows the phase, the best cost, the bound and the gap.

    A terminal gets one line that is redrawn below the phases so far. A file gets a line every few
    seconds. Both go on only inside a ``with`` block. The search always minimises; ``sign`` gives
    -1 if the model's objective does not.
    """

    def __init__(self, sign: Callable[[], int], started: float) -> None:
        self.sign = sign
        self.started = started
        self._phase = "Sizing."
        self._figures = ""
        self._printed_at = time.monotonic()
        console = Console(file=sys.stderr, force_terminal=sys.stderr.isatty(), force_jupyter=False)
        super().__init__(
            console=console, transient=True, redirect_stdout=False, redirect_stderr=False
        )

    def say(self, text: str) -> None:
        """Begin a phase."""
        self._phase = text
        self._print(text)

    def report(self, cost: float, bound: float) -> None:
        """Take note of the best cost and bound so far."""
        self._figures = figures(cost, bound, self.sign())
        if not self.console.is_interactive and self._silence() >= _FIGURES_EVERY:
            self._print(self._figures)

    def get_renderable(self) -> Text:
        """The line that a terminal shows."""
        line = self._timed(f"{self._figures}   {self._phase}".lstrip())
        return Text(line, no_wrap=True, overflow="crop")

    def refresh(self) -> None:
        """Redraw the line, or end a long silence in a file. Rich calls this four times a second."""
        if self.console.is_interactive:
            super().refresh()
        elif self.is_started and self._silence() >= _LONGEST_SILENCE:
            self._print(f"{self._figures}   ... {self._phase}".lstrip())

    def _silence(self) -> float:
        return time.monotonic() - self._printed_at

    def _timed(self, text: str) -> str:
        return f"{time.monotonic() - self.started:6.1f} s  {text}"

    def _print(self, text: str) -> None:
        self._printed_at = time.monotonic()
        self.console.out(self._timed(text), highlight=False)


def figures(cost: float, bound: float, sign: int) -> str:
    """The best cost, the bound and the gap, in columns of fixed width."""

    def amount(value: float) -> str:
        return f"{sign * value:z,.0f}" if np.isfinite(value) else "-"

    gap = relative_gap(cost, bound)
    is_telling = gap < 10  # the first bounds say nothing
    bound_text = amount(bound) if is_telling or bound > 0 else "-"
    gap_text = f"{gap:.3%}" if is_telling else "-"
    return f"best {amount(cost):>13}   bound {bound_text:>13}   gap {gap_text:>8}"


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
            stack.enter_context(shown)
        stack.enter_context(control.catching_ctrl_c())
        stack.enter_context(leaving_highs_unset())
        yield control
