"""Speed and memory beside their targets, and beside the last release. Whole processes, with kernels cached.

This process stays small and imports no NumPy, since a child's peak memory starts from its parent's.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from functools import cache
from statistics import mean

from benchmarks.process import measure, middle
from benchmarks.refine import refine
from benchmarks.release import OURS, release
from benchmarks.report import named, row, run_parts
from benchmarks.tables import tables

HIGHEST = (("tri", 84), ("tet", 40))
PRODUCTS = (("hex", 45), ("prism", 30), ("pyramid", 30))
GROWTH = {"tri": (25, 50, 84, 100, 150, 200), "tet": (10, 20, 30, 40, 50, 60)}
# Two medians of one program differ by about this much.
NOISE = 0.05


def versus(scratch, work, runs, action, speed_up=1):
    """Time both programs in turn, so that a slow spell of the machine falls on both. Returns ours."""
    theirs = release(scratch)
    old, new = map(middle, zip(*((action(theirs), action(OURS)) for _ in range(runs)), strict=True))
    ratio = old.seconds / new.seconds
    measured = f"{new.seconds:.2f} s, {new.megabytes:.0f} MB; release {old.seconds:.2f} s: {ratio:.2f}x"
    if speed_up == 1:
        row(work, measured, f"no slower, within {NOISE:.0%}", ratio >= 1 - NOISE)
    else:
        row(work, measured, f"{speed_up}x the release", ratio >= speed_up)
    return new


def within(work, usage, seconds, megabytes=None):
    met = usage.seconds <= seconds and usage.megabytes <= (megabytes or usage.megabytes)
    target = f"{seconds} s" + (f", {megabytes} MB" if megabytes else "")
    row(work, f"{usage.seconds:.2f} s, {usage.megabytes:.0f} MB", target, met)


def solving(scratch, element, degree):
    return lambda program: program.stage("solve", element, degree, scratch / "rule.h5")


def start_up(scratch, options):
    def command(line):
        return lambda program: program.run(*line.split())

    def look_up(arguments):
        return lambda program: program.python(f"import quadgen; quadgen.rule({arguments}).points")

    lines = "--help", "bounds --elem tet --degree 1-40", "bounds --elem hex --degree 1-15 --symmetry any"
    actions = {line.replace("--elem ", "").replace("--degree ", ""): command(line) for line in lines}
    actions |= {f"import and look up {what}": look_up(what) for what in ("'tet', 30", "'hex', 15, 'any'")}
    for work, action in actions.items():
        within(work, versus(scratch, work, 9, action), 0.4)
    for what in "'hex', 30, space='product'", "'prism', 30, space='product'":
        within(f"build {what}", middle([look_up(what)(OURS) for _ in range(5)]), 0.4)
    script = "import quadgen; quadgen.lumped('tet', 6).stiffness"
    within("build the lumped tet 6", middle([OURS.python(script) for _ in range(3)]), 2)
    script = "import quadgen; quadgen.operators(quadgen.rule('tet', 20, sbp=True))"
    within("look-up and operators, tet 20", middle([OURS.python(script) for _ in range(5)]), 1)


def first_solve(scratch, options):
    def action(program):
        cache = tempfile.mkdtemp(dir=scratch)
        return program.stage("solve", "tri", 84, scratch / "rule.h5", env={"NUMBA_CACHE_DIR": cache})

    work = "first solve tri 84, cold cache"
    usage = versus(scratch, work, 3, action)
    says = "compil" in usage.messages.lower()
    measured = f"{usage.seconds:.1f} s, {'says' if says else 'does not say'} that it compiles"
    row(work, measured, "30 s, and says so", usage.seconds <= 30 and says)


def solve(scratch, options):
    OURS.warm(scratch, *dict(HIGHEST + PRODUCTS))
    for element, degree in HIGHEST:
        work = f"solve {element} {degree}"
        within(work, versus(scratch, work, 3, solving(scratch, element, degree)), 3, 500)
    for element, degree in PRODUCTS:
        usage = middle([solving(scratch, element, degree)(OURS) for _ in range(3)])
        within(f"solve {element} {degree}", usage, 3, 500)


def large_solve(scratch, options):
    OURS.warm(scratch, "tri", "tet")
    for element, degree in ("tet", 60), ("tri", 200):
        versus(scratch, f"solve {element} {degree}", 3, solving(scratch, element, degree))


def verify(scratch, options):
    for element, degree in (("tet", 40), *PRODUCTS):
        solving(scratch, element, degree)(OURS)
        usage = middle([OURS.run("verify", scratch / "rule.h5") for _ in range(3)])
        within(f"verify {element} {degree}, as solved", usage, 3)


@cache
def warm_tiles(scratch):
    """Large systems have kernels of their own."""
    for program in release(scratch), OURS:
        program.stage("eliminate", "hex", 31, scratch / "rule.h5", "--symmetry", "s6")


def descents(element, degrees, symmetry, speed_up, scratch, options):
    """Plain elimination by both programs in turn, as means over the degrees and the seeds."""
    warm_tiles(scratch)
    runs = [
        [
            program.stage(
                "eliminate", element, degree, scratch / "rule.h5", "--symmetry", symmetry, "--seed", seed
            )
            for program in (release(scratch), OURS)
        ]
        for degree in degrees
        for seed in range(options.seeds)
    ]
    (old, old_nodes), (new, nodes) = (
        (mean(run.seconds for run in own), mean(run.nodes for run in own)) for own in zip(*runs, strict=True)
    )
    work = f"eliminate {element} {', '.join(map(str, degrees))} {symmetry}"
    target, least = (f"{speed_up}x the release", speed_up) if speed_up > 1 else ("no slower", 1 - NOISE)
    row(work, f"{new:.1f} s; release {old:.1f} s: {old / new:.2f}x", target, old / new >= least)
    row(work, f"{nodes:.1f} nodes; release {old_nodes:.1f}", "no more", nodes <= old_nodes)


def eliminate(scratch, options):
    descents("tri", (83, 84, 85), "full", 1.4, scratch, options)
    descents("tet", (39, 40, 41), "full", 1.4, scratch, options)
    descents("hex", (15, 16, 17), "any", 1, scratch, options)
    descents("tet", (13, 14, 15), "any", 1, scratch, options)


def small_groups(scratch, options):
    descents("quad", (53, 55, 57), "central", 1.4, scratch, options)
    descents("tet", (28, 29, 30), "c3", 1.25, scratch, options)
    descents("hex", (37, 39, 41), "s6", 1, scratch, options)
    descents("quad", (59, 61, 63), "central", 1, scratch, options)


def most_equations(scratch, options):
    for element, degree, symmetry in ("hex", 49, "s6"), ("tet", 26, "none"), ("quad", 87, "none"):
        usage = OURS.stage("eliminate", element, degree, scratch / "rule.h5", "--symmetry", symmetry)
        measured = f"{usage.nodes} nodes in {usage.seconds:.0f} s, {usage.megabytes:.0f} MB"
        row(f"eliminate {element} {degree} {symmetry}", measured, "2,000 MB", usage.megabytes <= 2000)


def clock(scratch, options):
    """Whole processes, so the time to start counts against them."""
    seconds, late = 3, 3
    OURS.stage("eliminate", "tet", 6, scratch / "rule.h5", "--sbp", "--time", 1)
    usage = OURS.stage("eliminate", "tet", 30, scratch / "rule.h5", "--sbp", "--time", seconds)
    within(f"eliminate tet 30 sbp, for {seconds} s", usage, seconds + late, 500)

    line = "tet", 24, scratch / "rule.h5", "--symmetry", "none"
    # Any rule meets this target. Such a run also fills the cache with the kernels of large systems.
    first = [OURS.stage("eliminate", *line, "--target", 10**6) for _ in range(2)][-1]
    usage = OURS.stage("eliminate", *line, "--time", seconds)
    within(f"eliminate tet 24 none, for {seconds} s", usage, round(max(seconds, first.seconds) + late, 1))

    def on_the_clock(work, *arguments):
        within(f"{work}, for {seconds} s", OURS.run(*arguments, "--time", seconds), seconds + late)

    # The kernels of large rules with facets are compiled at their first use.
    OURS.stage("eliminate", "tet", 44, scratch / "rule.h5", "--sbp", "--time", seconds)
    for name in "--degree 20 --sbp", "--order 7 --lumped", "--degree 44 --sbp":
        flags, work = ["--elem", "tet", *name.split()], f"tet {name.replace('--', '')}"
        for jobs in 1, 2:
            line = "eliminate", *flags, "--jobs", jobs, "-o", scratch / "timed.h5"
            on_the_clock(f"{work}, {jobs} jobs", *line, "--force")
            on_the_clock(f"{work}, {jobs} jobs, resumed", *line)
            for moment in 2, 5:
                usage = OURS.run(*line, "--force", "--time", 60, stop_after=moment)
                within(f"{work}, {jobs} jobs, SIGTERM at {moment} s", usage, moment + late)
    for name in "--degree 20 --sbp", "--order 7 --lumped":
        line = "batch", "--elem", "tet", *name.split(), "--dir", scratch / "timed", "--time", 4 * seconds
        for folder in "empty", "full":
            work = f"batch tet {name.replace('--', '')}, {folder}, for {4 * seconds} s"
            within(work, OURS.run(*line), 4 * seconds + late)

    for degree in 30, 44:
        line = "solve", "--elem", "tet", "--degree", degree, "--sbp", "-o", scratch / "sbp.h5"
        first, second = OURS.run(*line, "--force"), OURS.run(*line)
        within(f"solve tet {degree} sbp, a second time", second, round(2 * first.seconds, 1), 2000)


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


def growth(scratch, options):
    OURS.warm(scratch, *GROWTH)
    for element, degrees in GROWTH.items():
        for degree in degrees:
            usage = solving(scratch, element, degree)(OURS)
            measured = f"{usage.seconds:.2f} s, {usage.megabytes:.0f} MB, {usage.nodes} nodes"
            row(f"solve {element} {degree}", measured)


def integrate(scratch, options):
    code = subprocess.run([sys.executable, "-m", "benchmarks.integration"]).returncode
    row("integrate", "the rows above", "all of them", code == 0)


USUAL = named(start_up, first_solve, solve, large_solve, verify, eliminate, integrate)
PARTS = USUAL | named(small_groups, most_equations, baseline, growth, refine, tables, clock)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"all, or any of {', '.join(PARTS)} (default: the first seven)"
    )
    parser.add_argument("--seeds", type=int, default=3, help="runs of each elimination")
    parser.add_argument(
        "--baseline-seconds", type=float, default=30, help="stop each baseline solve after this long"
    )
    options = parser.parse_args()
    names = PARTS if options.parts == ["all"] else options.parts or USUAL
    if unknown := set(names) - set(PARTS):
        parser.error(f"unknown part {', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}")
    return run_parts([PARTS[name] for name in names], options)


if __name__ == "__main__":
    sys.exit(main())
