"""A local worker process: jobs come pickled on standard input, and results leave on its output."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue

from .job import Job, work


def serve() -> None:
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the results
    jobs: SimpleQueue[Job] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:  # the sweep has ended or was killed: do not solve on for nobody
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(work(jobs.get()), results)
        results.flush()


if __name__ == "__main__":
    serve()
