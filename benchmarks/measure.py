"""The time and peak memory of a command, within limits on both."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def measure(command, seconds, megabytes):
    """Run a command. ``killed`` names the limit that it passed, and ``log`` ends its output."""
    started, peak, killed, looked = time.perf_counter(), 0.0, None, 0.0
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        child = subprocess.Popen(command, stdout=log, stderr=log)
        while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            time.sleep(0.02)
            if (elapsed := time.perf_counter() - started) < looked + 0.5:
                continue
            looked = elapsed
            with suppress(psutil.Error):
                process = psutil.Process(child.pid)
                family = [*process.children(recursive=True), process]
                peak = max(peak, sum(member.memory_info().rss for member in family) / 1e6)
                if elapsed > seconds or peak > megabytes:
                    killed = "memory" if peak > megabytes else "time"
                    for member in family:
                        member.kill()
        wall = time.perf_counter() - started
        _, status, usage = ended
        child.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        return {
            "wall": wall,
            "cpu": usage.ru_utime + usage.ru_stime,
            "megabytes": max(
                peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
            ),
            "exit_code": child.returncode,
            "killed": killed,
            "log": log.read()[-2000:],
        }
