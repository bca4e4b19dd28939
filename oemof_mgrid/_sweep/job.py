"""One case, as a worker sees it: everything comes in the job, and nothing is read or written."""

import traceback
from dataclasses import dataclass, field
from typing import Any

from .. import __version__
from .._errors import InfeasibleError, MgridError
from .._pipeline.given_design import Design
from .._pipeline.request import Request
from .._planning.options import Options
from .._planning.plan import Plan
from .._results.result import Result
from .._solver.control import Control
from .._study.study import Study


@dataclass(frozen=True)
class Task:
    """All that a case reads, so that it can be solved where the files are not.

    ``design`` is a given one, and ``inputs`` has the hash of each file.
    """

    study: Study
    design: Design | None
    inputs: dict[str, str]


@dataclass(frozen=True)
class Job:
    task: Task
    options: Options
    analyse: bool
    version: str = field(default_factory=lambda: __version__)


@dataclass(frozen=True)
class Failure:
    """Why a case has no design. ``status`` is ``infeasible`` or ``failed``.

    ``traceback`` is that of an error which this package did not raise on purpose.
    """

    status: str
    error: str
    traceback: str = ""


@dataclass
class Chain:
    """What one case leaves to the next: its day problems with their cuts, and its design."""

    blocks: dict[bytes, Any] = field(default_factory=dict)
    near: Plan | None = None


def failure_of(error: BaseException) -> Failure:
    if isinstance(error, MgridError):
        return Failure("infeasible" if isinstance(error, InfeasibleError) else "failed", str(error))
    trace = "".join(traceback.format_exception(error))
    return Failure("failed", f"{type(error).__name__}: {error}", trace)


def work(job: Job, chain: Chain | None = None) -> Result | Failure:
    """Without a ``chain``, the result depends on nothing but the job."""
    if job.version != __version__:
        return Failure("failed", f"A worker has oemof-mgrid {__version__}. Install {job.version}.")
    options = job.options
    control = Control(options.time_limit, options.threads, blocks=chain.blocks if chain else None)
    found: Result | Failure
    try:
        with control.catching_ctrl_c():
            options.check()  # this machine may lack the solver
            request = Request(options, {}, None, job.task.design, None if job.analyse else "none")
            cases = job.task.study._cases(options)
            found, days = request.carry_out(cases, control, chain.near if chain else None)
            found.summary["inputs"] = job.task.inputs
        if chain and job.task.study.spec.objective != "co2":  # that design is near no other
            chain.near = days
    except Exception as error:
        found = failure_of(error)
        if chain:
            chain.blocks.clear()
    if control.interrupted:  # a case that was cut short must not count as finished
        raise KeyboardInterrupt
    return found
