"""What a local worker process does first. It imports little, so that it does so at once."""

import multiprocessing
import os
import signal
import threading
from typing import Any


def follow(lifeline: Any) -> None:
    """Leave Ctrl-C to the sweep, and end when it does, even if it is killed.

    ``lifeline`` is the reading end of a pipe that the sweep holds open and never writes to.
    """

    def end_with_the_sweep() -> None:
        try:
            lifeline.recv_bytes()
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        os.setsid()
        # Pyomo makes a lock on import. Only under "fork" does a killed process not leak it.
        multiprocessing.set_start_method("fork", force=True)
    threading.Thread(target=end_with_the_sweep, daemon=True).start()
