"""Time and peak memory of a whole process."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from math import inf
from pathlib import Path
from time import perf_counter

QUADGEN = str(Path(sys.executable).with_name("quadgen"))


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float
    output: str
    messages: str

    @property
    def nodes(self):
        """Of the rule that a stage reported under --json. Infinite if it ended before it had one."""
        return json.loads(self.output)[0]["nodes"] if self.output else inf


def measure(*command, stop_after=None, env=None, may_miss=False):
    """Run a command that must exit 0, or with `may_miss` 1. After `stop_after` seconds it gets SIGTERM."""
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
        peak_bytes = resources.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        usage = Usage(seconds, peak_bytes / 1e6, output.read(), messages.read())
    is_expected = stopped or process.returncode in (0, int(may_miss))
    if not is_expected or "Traceback" in usage.messages:
        sys.exit(f"{' '.join(process.args)} exited {process.returncode}:\n{usage.output}{usage.messages}")
    return usage


def middle(usages):
    """The run with the median time."""
    return sorted(usages, key=lambda usage: usage.seconds)[len(usages) // 2]
