"""What a client asks of a design: what it saves, and why it is this one."""

from .._results.result import Result
from .design import Run


def add_decision(run: Run, result: Result) -> None:
    """Add the business case and the reasons to a run's summary and tables."""
