"""Speed and memory beside their targets. Figures are for a whole process, warm, unless they say otherwise.

This process stays small and imports no NumPy, since a child's peak memory starts from its parent's.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.process import QUADGEN, measure, median_of

HIGHEST = (("tri", 84), ("tet", 40))
GROWTH = {"tri": (25, 50, 84, 100, 150, 200), "tet": (10, 20, 30, 40, 50, 60)}


def row(work, measured, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{work:<34} {measured:<44} {target:<26} {verdict}".rstrip(), flush=True)


def stage(name, element, degree, path):
    return QUADGEN, name, "--elem", element, "--degree", degree, "-o", path, "--force", "--json"


def start_up(scratch, options):
    commands = {
        "--help": (QUADGEN, "--help"),
        "bounds tet 1-40": (QUADGEN, "bounds", "--elem", "tet", "--degree", "1-40"),
        "import and look up tet 30": (sys.executable, "-c", "import quadgen; quadgen.rule('tet', 30).points"),
    }
    for work, command in commands.items():
        seconds = median_of(5, *command).seconds
        row(work, f"{seconds:.2f} s", "0.4 s", seconds <= 0.4)


def first_solve(scratch, options):
    usage = measure(
        *stage("solve", "tri", 84, scratch / "rule.h5"), env={"NUMBA_CACHE_DIR": str(scratch / "cache")}
    )
    says = "compil" in usage.messages.lower()
    measured = f"{usage.seconds:.1f} s, {'says' if says else 'does not say'} that it compiles"
    row("first solve tri 84, cold cache", measured, "30 s, and says so", usage.seconds <= 30 and says)


def solve(scratch, options):
    for element, degree in HIGHEST:
        usage = median_of(3, *stage("solve", element, degree, scratch / "rule.h5"))
        met = usage.seconds <= 3 and usage.megabytes <= 500
        row(
            f"solve {element} {degree}",
            f"{usage.seconds:.2f} s, {usage.megabytes:.0f} MB",
            "3 s, 500 MB",
            met,
        )


def verify(scratch, options):
    measure(*stage("solve", "tet", 40, scratch / "rule.h5"))
    seconds = median_of(3, QUADGEN, "verify", scratch / "rule.h5").seconds
    row("verify tet 40, line-LG", f"{seconds:.2f} s", "3 s", seconds <= 3)


def baseline(scratch, options):
    for element, degree in HIGHEST:
        usage = measure(
            sys.executable, "-m", "benchmarks.versus_baseline", element, degree, options.baseline_seconds
        )
        result = json.loads(usage.output)
        ratio = result["baseline"] / result["quadgen"]
        over = "" if result["converged"] else "over "
        measured = f"{result['quadgen']:.2f} s against {over}{result['baseline']:.1f} s: {over}{ratio:.0f}x"
        # A baseline that was stopped early gives only a floor, which cannot show a miss.
        met = ratio >= 30 if result["converged"] or ratio >= 30 else None
        row(f"solve {element} {degree}, in process", measured, "30x the paper's method", met)
        row("", f"(baseline: {result['iterations']} steps, residual {result['residual']:.0e})")


def eliminate(scratch, options):
    for (element, degree), most in zip(HIGHEST, (1261, 3200), strict=True):
        usage = measure(*stage("eliminate", element, degree, scratch / "rule.h5"), stop_after=90)
        nodes = json.loads(usage.output)[0]["nodes"]
        ending = "when stopped at 90 s" if usage.stopped else f"in {usage.seconds:.1f} s"
        row(
            f"eliminate {element} {degree}", f"{nodes} nodes {ending}", f"{most} nodes in 90 s", nodes <= most
        )


def growth(scratch, options):
    for element, degrees in GROWTH.items():
        for degree in degrees:
            usage = measure(*stage("solve", element, degree, scratch / "rule.h5"))
            nodes = json.loads(usage.output)[0]["nodes"]
            row(
                f"solve {element} {degree}", f"{usage.seconds:.2f} s, {usage.megabytes:.0f} MB, {nodes} nodes"
            )


def refine(scratch, options):
    subprocess.run([sys.executable, "-m", "benchmarks.refine"], check=True)


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (start_up, first_solve, solve, verify, baseline, eliminate, growth, refine)
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument(
        "--baseline-seconds", type=float, default=120, help="stop each baseline solve after this long"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    row("work", "measured", "target")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for element, _ in HIGHEST:
            measure(*stage("eliminate", element, 6, scratch / "warm.h5"))
        for name in options.parts or PARTS:
            PARTS[name](scratch, options)


if __name__ == "__main__":
    main()
