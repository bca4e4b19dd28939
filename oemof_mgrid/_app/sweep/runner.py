"""Solve the cases that are not finished yet, and save each as it ends."""

import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from multiprocessing import current_process
from pathlib import Path

import pandas as pd

from ..._solver.control import Control
from ...components.arguments import Arguments
from ...planning.progress import Progress
from ..report.verdict import operation_of, period, verdict_of
from ..results.result import Result
from .cases import StudySource, SweepCase
from .function import FunctionSource
from .job import Chain, Failure, Job, failure_of
from .pools import Cluster, Pool, Processes
from .store import CaseStore

Source = StudySource | FunctionSource


class Runner:
    """A context in which cases are solved. However it is left, the table of ``cases`` is written.

    A ``chain`` passes work on from case to case where they are solved in this process.
    """

    def __init__(
        self,
        source: Source,
        out: Path,
        workers: int | None,
        scheduler: str | None,
        progress: bool,
        chain: Chain | None = None,
    ) -> None:
        options = replace(source.options, flow=source.options.flow or "exact")
        options.check(solver_here=scheduler is None)
        if workers is not None:
            with Arguments("options") as found:
                found.number("workers", workers, 1, 1024, whole=True)
        self.source = source
        self.store = CaseStore(out, source.reports)
        self._progress = Progress(lambda: 1, time.monotonic()) if progress else None
        self.say = self._progress.say if self._progress else lambda text: None
        self._showing = ExitStack()
        self.cases: list[SweepCase] = []
        self.table = pd.DataFrame()
        self._workers = workers
        self._scheduler = scheduler
        self._chain = chain
        self._pool: Pool | None = None

    def __enter__(self) -> "Runner":
        if self._progress is not None:
            self._showing.enter_context(self._progress)
        return self

    def __exit__(self, *_: object) -> None:
        self._showing.close()
        if self._pool is not None:
            self._pool.close()
        if self.cases:
            self.table = self.store.write(self.cases)

    def solve(self, cases: Sequence[SweepCase]) -> None:
        """Add cases to the sweep."""
        open_cases = [case for case in cases if not self.store.resume(case, self.source.is_current)]
        if open_cases and self._pool is None:
            self._pool = self._new_pool(len(open_cases))
        self.cases += cases
        if finished := len(cases) - len(open_cases):
            self.say(f"{finished} of {len(cases)} cases were finished before.")
        if self._pool is None or not open_cases:
            return
        self.store.write(self.cases)  # never leave an earlier sweep's table there
        for done, (case, found) in enumerate(self._ended(self._pool, open_cases), finished + 1):
            if isinstance(found, Failure) and found.traceback:
                logging.getLogger("oemof_mgrid").error("%s crashed:\n%s", case, found.traceback)
            self.store.add(case, found)
            self.say(f"{done}/{len(cases)}  {case}: {_words(found)}")

    def _new_pool(self, count: int) -> Pool:
        if self._scheduler is not None:
            return Cluster(self._scheduler, self._workers, self.say)
        cores = max(Control().workers // (self.source.options.threads or 1), 1)
        slots = int(self._workers or (1 if self._chain else min(cores, count)))
        childless = current_process().daemon  # such as a worker of the user's own pool
        return Processes(slots) if slots > 1 and not childless else Pool(self._chain)

    def _ended(
        self, pool: Pool, cases: list[SweepCase]
    ) -> Iterator[tuple[SweepCase, Result | Failure]]:
        """Solve cases in a pool, and yield each with its outcome as it ends."""
        options = self.source.options
        threads = max(Control().workers // pool.slots, 1) if pool.local else 1
        options = replace(options, threads=options.threads or threads)

        def job(case: SweepCase) -> Job:
            return Job(self.source.task(case), options, self.source.reports)

        if type(pool) is Pool:
            yield from ((case, pool.solve(job(case))) for case in cases)
            return
        waiting = iter(cases)
        executor = ThreadPoolExecutor(pool.slots)
        running: dict[Future[Result | Failure], SweepCase] = {}
        try:
            while True:
                for case in islice(waiting, pool.slots - len(running)):
                    running[executor.submit(pool.solve, job(case))] = case
                if not running:
                    return
                for future in wait(running, 1, FIRST_COMPLETED).done:
                    error = future.exception()
                    yield running.pop(future), failure_of(error) if error else future.result()
        finally:
            executor.shutdown(wait=False)  # its threads end when the pool is closed


def _words(found: Result | Failure) -> str:
    if isinstance(found, Failure):
        return found.status
    figures = operation_of(found)
    level = verdict_of(found).level
    return f"{level}, {figures['annual_cost']:,.0f} {period(found)}, {figures['co2_kg']:,.0f} kg"
