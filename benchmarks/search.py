"""Time to the best-known count: whole process, no hint, two cores, the median of five seeds.

python -m benchmarks.search            # the cases that have a target
python -m benchmarks.search hard       # the cases on which strategies are compared
python -m benchmarks.search tet:15     # any others
python -m benchmarks.search pent:8:105 # or with a node count of your own
"""

import subprocess
import sys
import tempfile
from math import inf
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.process import QUADGEN
from experiments.published import PUBLISHED

SEEDS = range(1, 6)
TARGET_SECONDS = {
    **dict.fromkeys(["tri:15", "tri:20", "tet:8", "tet:10"], 3),
    **dict.fromkeys(["tri:25", "tri:30", "tet:12", "tet:15"], 60),
    **dict.fromkeys(["tri:50", "tet:20"], 600),
}
HARD = ["tri:36", "tri:44", "tri:48", "tet:13", "tet:15", "tet:19", "tet:20", "tet:24"]


def seconds_to(element, degree, nodes, seed, limit):
    """Infinite if the search misses."""
    with tempfile.TemporaryDirectory() as folder:
        options = f"--elem {element} --degree {degree} --target {nodes} --time {limit} --seed {seed} --jobs 2"
        command = [QUADGEN, "eliminate", *options.split(), "-o", Path(folder, "rule.h5")]
        start = perf_counter()
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode not in (0, 1) or "Traceback" in result.stderr:
        sys.exit(result.stderr)
    return inf if result.returncode else perf_counter() - start


def main(arguments):
    cases = HARD if arguments == ["hard"] else arguments or list(TARGET_SECONDS)
    # Fills the kernels' cache.
    seconds_to("tri", 5, 7, 0, 60)
    print("| Rule | Nodes | Median, s | Each seed, s | Target, s |\n| --- | --- | --- | --- | --- |")
    missed = False
    for case in cases:
        element, degree, *given = case.split(":")
        nodes = int(given[0]) if given else PUBLISHED[element][int(degree)].best_known
        target = TARGET_SECONDS.get(case)
        times = [seconds_to(element, degree, nodes, seed, max(target or 600, 60)) for seed in SEEDS]
        slow = target is not None and median(times) > target
        missed |= slow
        each = ", ".join("missed" if seconds == inf else f"{seconds:.1f}" for seconds in times)
        verdict = f"{target or 'none'}{' MISSED' * slow}"
        print(f"| {element} {degree} | {nodes} | {median(times):.1f} | {each} | {verdict} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
