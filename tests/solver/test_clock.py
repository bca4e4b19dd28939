"""When a run ends, and what it shows meanwhile."""

import io
import sys
import threading

import pytest

from oemof_mgrid._solver.control import Control, Overdue
from oemof_mgrid.planning.progress import Progress, clock_running, controlled


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    return now


@pytest.mark.parametrize("reserve", [0, 2])
@pytest.mark.parametrize("limit", [5, 30, 100, 3600])
def test_the_search_ends_first_and_the_result_is_written_in_time(clock, limit, reserve):
    control = Control(limit, reserve=reserve, started=0)
    search, rest = control.time_left, control.finishing().time_left
    assert limit / 2 < search < rest
    assert search <= limit and rest + reserve < limit + max(5, limit / 10)
    clock[0] = search
    assert (control.stopped, control.finishing().stopped) == ("time_limit", None)
    clock[0] = rest
    assert control.finishing().unreported().stopped == "time_limit"
    with pytest.raises(Overdue, match="time limit"):
        control.map(print, [1])


@pytest.mark.parametrize(("at", "grace"), [(10, 5), (1000, 100)])
def test_ctrl_c_ends_the_search_at_once_and_the_rest_soon(clock, at, grace):
    clock[0] = at
    control = Control(interrupted_at=at, started=0)
    assert control.stopped == "interrupted"
    assert 1 <= control.finishing().time_left < grace


def test_the_time_before_a_run_counts_toward_its_limit(clock):
    clock[0] = 50
    with clock_running(1), clock_running(50), controlled(40, 1, progress=False) as control:
        assert control.stopped == "time_limit"


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.written = lambda: is_terminal, threading.Event()

    def write(self, text):
        self.written.set()
        return super().write(text)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_long_phase_is_shown_again_though_nothing_reports(clock, monkeypatch, is_terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_terminal))
    with Progress(lambda: 1, 0) as progress:
        progress.say("Working out the [baseline].")
        clock[0] = 9
        while "9.0 s" not in screen.getvalue():
            assert screen.written.wait(60)
            screen.written.clear()
    first, again = screen.getvalue().split("\n", 1)
    assert "0.0 s  Working out the [baseline]." in first
    assert "9.0 s" in again and "Working out the [baseline]." in again
    assert ("\x1b" in screen.getvalue()) == is_terminal
