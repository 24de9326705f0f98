"""Time and peak memory of a whole process."""

import os
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

QUADGEN = str(Path(sys.executable).with_name("quadgen"))


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float
    output: str
    messages: str
    stopped: bool


def measure(*command, stop_after=None, env=None):
    """Run a command that must succeed. After `stop_after` seconds it gets SIGTERM."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=messages, env=os.environ | (env or {})
        )
        timer = threading.Timer(stop_after, process.terminate)
        if stop_after is not None:
            timer.start()
        try:
            _, status, resources = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        seconds = perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        stopped = stop_after is not None and seconds >= stop_after
        output.seek(0)
        messages.seek(0)
        if process.returncode and not stopped:
            sys.exit(
                f"{' '.join(process.args)} exited {process.returncode}:\n{output.read()}{messages.read()}"
            )
        peak_bytes = resources.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Usage(seconds, peak_bytes / 1e6, output.read(), messages.read(), stopped)


def median_of(runs, *command):
    return sorted((measure(*command) for _ in range(runs)), key=lambda usage: usage.seconds)[runs // 2]
