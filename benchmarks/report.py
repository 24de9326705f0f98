"""Choosing a benchmark's parts, and printing each figure beside its target."""

import compileall
import os
import platform
import tempfile
from pathlib import Path
from time import perf_counter

_missed = []


def row(work, measured, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    if verdict == "MISSED":
        _missed.append(work)
    print(f"{work:<36} {measured:<52} {target:<28} {verdict}".rstrip(), flush=True)


def named(*functions):
    return {function.__name__.replace("_", "-"): function for function in functions}


def run_parts(parts, options):
    """Call each with a scratch folder and the options. The result is the exit code."""
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    row("work", "measured", "target")
    # As pip does for the release. Python may be set not to, and would then compile on every start.
    compileall.compile_dir(Path(__file__).parents[1] / "quadgen", quiet=1)
    start = perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            part(Path(folder), options)
    print(f"{perf_counter() - start:.0f} s in all; missed: {'; '.join(_missed) or 'none'}")
    return int(bool(_missed))
