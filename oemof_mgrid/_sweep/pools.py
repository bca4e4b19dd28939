"""Where jobs are solved: in this process, in local ones, or on a Dask cluster."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from .._errors import Fault, InputError
from .._results.result import Result
from .job import Chain, Failure, Job, work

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

    ``multiprocessing`` would import the user's script in every worker, and its pools do not
    survive the loss of one.
    """

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.started: list[subprocess.Popen[bytes]] = []
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        self._lock, self._closed = threading.Lock(), False

    def solve(self, job: Job) -> Result | Failure:
        message = pickle.dumps(job)
        for _ in range(_TRIES):
            if (worker := self._worker()) is None:
                break
            assert worker.stdin and worker.stdout
            try:
                worker.stdin.write(message)
                worker.stdin.flush()
                found = pickle.load(worker.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                _end(worker)
                continue
            self._idle.put(worker)
            return found
        cure = "If memory ran out, use fewer workers."
        return Failure("failed", f"Its worker process died {_TRIES} times. {cure}")

    def _worker(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            if self._closed:
                return None
            with suppress(Empty):
                return self._idle.get_nowait()
            worker = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the sweep to handle
            )
            self.started.append(worker)
            return worker

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self.started:
            _end(worker)


def _end(worker: subprocess.Popen[bytes]) -> None:
    worker.kill()
    worker.wait()
    for pipe in filter(None, (worker.stdin, worker.stdout)):
        with suppress(OSError):
            pipe.close()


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
        return self._client.submit(_unpacked, pickle.dumps(job), pure=False).result()

    def close(self) -> None:
        self._client.close()


def _unpacked(message: bytes) -> Result | Failure:
    return work(pickle.loads(message))
