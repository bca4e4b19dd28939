"""One case, as a worker sees it: everything comes in the job, and nothing is written."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ... import __version__
from ..._errors import OUT_OF_MEMORY, InfeasibleError, MgridError
from ..._solver.control import Control
from ..._solver.warm_start import WarmStart
from ...planning.options import Options
from ...planning.plan import Plan
from ..pipeline.design import cases_of
from ..pipeline.given_design import Design
from ..pipeline.request import Request
from ..pipeline.terms import Case
from ..results.result import Result
from ..study.study import Study
from .fingerprint import fingerprint

SYSTEM = "the built system"
"""Under this name, a result's ``inputs`` have the hash of what a function built."""

Prepared = tuple[Request, list[Case], dict[str, str]]


@dataclass(frozen=True)
class Task:
    """All that a case reads, so that it can be solved where the files are not.

    ``design`` is a given one, and ``inputs`` has the hash of each file.
    """

    study: Study
    design: Design | None
    inputs: dict[str, str]

    def prepared(self, options: Options, analysis: str | None) -> Prepared:
        """What is asked, the systems that it is asked of, and the hashes of their inputs."""
        request = Request(options, {}, None, self.design, analysis)
        return request, self.study._cases(options), self.inputs


@dataclass(frozen=True)
class Call:
    """A function that builds a case's system, its keywords, and the arguments for ``design``."""

    build: Callable[..., Any]
    keywords: Mapping[str, Any]
    arguments: Mapping[str, Any]

    def prepared(self, options: Options, analysis: str | None) -> Prepared:
        """What is asked, the systems that the function builds, and their hash."""
        changes = {name: value for name, value in self.arguments.items() if value is not None}
        own = "futures", "stages", "finance", "fix"
        futures, stages, finance, fix = (changes.pop(name, None) for name in own)
        build = partial(self.build, **self.keywords)
        several = (futures, stages) != (None, None)
        cases = cases_of(build if several else build(), futures, stages, options)
        given = Path(fix).read_bytes() if isinstance(fix, str | Path) else fix
        systems = [each for case in cases for each in (case.system, case.year) if each is not None]
        weights = [(case.name, case.weight) for case in cases]
        stage_finance = [dict(case.finance) for case in cases if case.finance]
        digest = fingerprint(systems, [changes, finance, given, weights, *stage_finance])
        request = Request(options, changes, finance, fix, analysis)
        return request, cases, {SYSTEM: digest} if digest else {}


@dataclass(frozen=True)
class Job:
    task: Task | Call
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

    warm: WarmStart = field(default_factory=lambda: WarmStart({}))
    near: Plan | None = None


def failure_of(error: BaseException) -> Failure:
    if isinstance(error, MgridError):
        return Failure("infeasible" if isinstance(error, InfeasibleError) else "failed", str(error))
    if isinstance(error, MemoryError):
        return Failure("failed", OUT_OF_MEMORY)
    trace = "".join(traceback.format_exception(error))
    return Failure("failed", f"{type(error).__name__}: {error}", trace)


def work(job: Job, chain: Chain | None = None) -> Result | Failure:
    """Solve one case. Without a ``chain``, the result depends on nothing but the job."""
    if job.version != __version__:
        return Failure("failed", f"A worker has oemof-mgrid {__version__}. Install {job.version}.")
    options = job.options
    control = Control(options.time_limit, options.threads)
    found: Result | Failure
    try:
        with control.catching_ctrl_c():
            replace(options, flow=options.flow or "exact").check()  # the solver may be lacking here
            request, cases, inputs = job.task.prepared(options, None if job.analyse else "none")
            start = (chain.near, chain.warm) if chain else ()
            found, days = request.carry_out(cases, control, *start)
            found.summary["inputs"] = found.summary["inputs"] | inputs
        if chain and found.summary["objective"] != "co2":  # that design is near no other
            chain.near = days
    except Exception as error:
        found = failure_of(error)
        if chain:
            chain.warm = WarmStart({})
    if control.interrupted:  # a case that was cut short must not count as finished
        raise KeyboardInterrupt
    return found
