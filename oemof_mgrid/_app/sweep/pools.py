"""Where jobs are solved: in this process, in local ones, or on a Dask cluster."""

import pickle
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
from loky import BrokenProcessPool, ProcessPoolExecutor

from ..._errors import Fault, InputError
from ..results.result import Result
from .job import Chain, Failure, Job, work
from .worker import follow

_TRIES = 3
_CONNECT_SECONDS = 15


class Pool:
    """Solves in this process. ``solve`` may be called by as many threads as there are ``slots``."""

    slots = 1
    local = True

    def __init__(self, chain: Chain | None = None) -> None:
        self.chain = chain

    def solve(self, job: Job) -> Result | Failure:
        return work(job, self.chain)

    def close(self) -> None:
        """End all work; calls of ``solve`` that are under way return or raise."""


class Processes(Pool):
    """Local workers, started when needed. One that dies is replaced, and its job is tried again.

    Each is a loky executor of its own, since the death of a worker fails all jobs of its executor.
    Unlike ``multiprocessing``, loky does not run the user's script again in every worker.
    """

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._started: list[ProcessPoolExecutor] = []
        self._idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
        self._lock = threading.Lock()
        self._closed = False
        self._lifeline = Pipe(duplex=False)
        # loky renews a worker whose memory has grown, as it does after a larger case.
        warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while", module="loky")

    def solve(self, job: Job) -> Result | Failure:
        """Solve a job in an idle or a new worker, and try again if that dies."""
        for _ in range(_TRIES):
            with suppress(BrokenProcessPool):
                with self._lock:
                    if self._closed:
                        return Failure("failed", "The sweep has ended.")
                    worker = self._worker()
                    future = worker.submit(work, job)
                found = future.result()
                self._idle.put(worker)
                return found
        cure = "If memory ran out, use fewer workers."
        return Failure("failed", f"Its worker process died {_TRIES} times. {cure}")

    def _worker(self) -> ProcessPoolExecutor:
        with suppress(Empty):
            return self._idle.get_nowait()
        safe_path = {"PYTHONSAFEPATH": "1"}  # a user's random.py is not Python's
        self._started.append(
            ProcessPoolExecutor(1, initializer=follow, initargs=self._lifeline[:1], env=safe_path)
        )
        return self._started[-1]

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()


class Cluster(Pool):
    """A dask.distributed scheduler, which itself gives a lost worker's job to another."""

    local = False

    def __init__(self, address: str, slots: int | None, say: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            cure = "Install it with: pip install 'oemof-mgrid[dask]'"
            raise InputError(Fault("It needs Dask", cure, key="options.scheduler")) from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            message = f"No Dask scheduler answers at '{address}' ({error})"
            cure = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
            raise InputError(Fault(message, cure, key="options.scheduler")) from None
        threads = sum(self._client.nthreads().values())
        if not threads:
            say("The cluster has no worker yet: waiting for one.")
        self.slots = slots or max(2 * threads, 8)

    def solve(self, job: Job) -> Result | Failure:
        # As bytes, or Dask would search the job for tasks of its own.
        return self._client.submit(_unpacked, cloudpickle.dumps(job), pure=False).result()

    def close(self) -> None:
        self._client.close()


def _unpacked(message: bytes) -> Result | Failure:
    return work(pickle.loads(message))
