"""The search, as whole processes on two cores.

A case such as tet:15, tet:10:any or pent:8:105 times the search to the best known count, or to that given.
"""

import argparse
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import inf
from statistics import mean, median

from benchmarks.release import OURS
from benchmarks.report import named, row, run_parts
from quadgen.catalogue.published import best_known
from quadgen.kinds import request_for

CASE = re.compile(r"([a-z]+):(\d+)(?::([a-z]\w*))?(?::(\d+))?")
SEEDS = range(1, 6)
QUICK = dict.fromkeys(["quad:31", "hex:15", "prism:10", "pyramid:11", "tri:17:any", "tet:10:any"], 10)
HARD = dict.fromkeys(["quad:63", "hex:21", "prism:17", "pyramid:15"], 300)
SIMPLEX = {
    **dict.fromkeys(["tri:15", "tri:20", "tet:8", "tet:10"], 3),
    **dict.fromkeys(["tri:25", "tri:30", "tet:12", "tet:15"], 60),
    **dict.fromkeys(["tri:50", "tet:20"], 600),
}
ANY = {
    **dict.fromkeys(
        ["hex:14:any", "hex:19:any", "quad:33:any", "prism:14:any", "pyramid:16:any", "pent:6:any"], 15
    ),
    **dict.fromkeys(["hex:16:any", "hex:22:any", "quad:41:any", "prism:20:any", "tri:40:any"], 180),
}
# It prints the seconds to the published work, from before quadgen is imported.
TO_PUBLISHED_WORK = """
from time import perf_counter
start = perf_counter()
import quadgen
from quadgen.catalogue.published import least_cost
from quadgen.quadrature.rule import request_of
from quadgen.quadrature.merit import work

def watch(report):
    if report.improved and work(report.improved) <= least_cost(request_of(report.improved)):
        print(perf_counter() - start)
        raise SystemExit

quadgen.eliminate(quadgen.init({0!r}, {1}, {3}=True), seed={2}, time=60, progress=watch)
"""


def median_time(scratch, case, limit, jobs=2):
    """The count, the median seconds to it over the seeds (infinite past the limit), and each seed's."""
    element, degree, symmetry, nodes = CASE.fullmatch(case).groups()
    symmetry = symmetry or "full"
    if not (nodes or (known := best_known(request_for(element, int(degree), symmetry)))):
        sys.exit(f"no count is published for {case}: give one, as in {case}:100")
    nodes = int(nodes or known.nodes)
    OURS.warm(scratch, element)
    times, shown, half = [], [], len(SEEDS) // 2
    for seed in SEEDS:
        # A run that is already slower than most can no longer change the median.
        cap = min(limit, sorted([*times, *[inf] * len(SEEDS)])[half])
        more = "--symmetry", symmetry, "--target", nodes, "--time", cap, "--seed", seed, "--jobs", jobs
        usage = OURS.stage("eliminate", element, degree, scratch / "rule.h5", *more, may_miss=True)
        times.append(usage.seconds if usage.nodes <= nodes else inf)
        shown.append(f"{usage.seconds:.1f}" if usage.nodes <= nodes else f">{cap:.1f}")
        if times.count(inf) > half:
            break
    return nodes, sorted(times)[half], " ".join(shown)


def to_count(targets, scratch, options):
    for case, target in targets.items():
        nodes, seconds, each = median_time(scratch, case, min(max(target or inf, 20), options.limit))
        # A search that --limit stopped before the target shows no miss.
        met = seconds <= target if target and (seconds < inf or options.limit >= target) else None
        measured = f"{seconds:.1f} s" if seconds < inf else "not reached"
        row(f"{case} to {nodes} nodes", f"{measured} ({each})", f"{target} s" if target else "", met)


def resume(scratch, options, runs=4):
    """One long search against short ones, which resume with and without the search's memory."""

    def nodes(element, degree, count, forget):
        path = scratch / f"{element}-{count}-{forget}.h5"
        seconds = options.seconds / 6 / count
        for seed in range(count):
            if forget:
                path.with_name(f".{path.name}.search").unlink(missing_ok=True)
            arguments = "--elem", element, "--degree", degree, "--seed", seed, "--time", seconds, "--jobs", 2
            usage = OURS.run("eliminate", *arguments, "-o", path, "--json", may_miss=True)
        return usage.nodes

    OURS.warm(scratch, "tri", "tet")
    for case in ("tri", 70), ("tet", 26):
        long, short, forgetful = nodes(*case, 1, False), nodes(*case, runs, False), nodes(*case, runs, True)
        measured = f"one run {long}; {runs} runs {short}; without memory {forgetful}"
        row(f"{case[0]} {case[1]} in {options.seconds / 6:g} s", measured)


def cores(scratch, options):
    """For each seed, how long one core and two take to the count that one core reaches in --seconds."""

    def search(case, jobs, seed, *goal):
        element, degree, symmetry = case
        more = "--symmetry", symmetry, "--jobs", jobs, "--seed", seed, *goal
        return OURS.stage("eliminate", element, degree, scratch / f"rule-{seed}.h5", *more, may_miss=True)

    def reached(case, seed):
        return search(case, 1, seed, "--time", options.seconds).nodes

    OURS.warm(scratch, "tet")
    for case in ("tet", 30, "full"), ("hex", 25, "s6"):
        with ThreadPoolExecutor(2) as pool:
            counts = list(pool.map(partial(reached, case), SEEDS))
        times = [
            [
                search(case, jobs, seed, "--target", nodes, "--time", 2 * options.seconds).seconds
                for jobs in (1, 2)
            ]
            for seed, nodes in zip(SEEDS, counts, strict=True)
        ]
        one, two = map(mean, zip(*times, strict=True))
        measured = f"one core {one:.1f} s; two {two:.1f} s: {one / two:.2f}x"
        row(" ".join(map(str, case)), measured, "1.6x", one / two >= 1.6)
        for nodes, (one, two) in zip(counts, times, strict=True):
            row("", f"({nodes} nodes: {one:.1f} s, {two:.1f} s)")


def to_published_work(switch, cases, target, scratch, options):
    OURS.warm(scratch, "tet")
    for element, degree in cases:
        times = [
            float(OURS.python(TO_PUBLISHED_WORK.format(element, degree, seed, switch)).output or inf)
            for seed in SEEDS
        ]
        measured = f"{median(times):.1f} s ({' '.join(f'{seconds:.1f}' for seconds in times)})"
        name = request_for(element, degree, **{switch: True})
        row(f"{name} to the published work", measured, f"{target} s", median(times) <= target)


USUAL = {
    "quick": partial(to_count, QUICK),
    "any": partial(to_count, ANY),
    "sbp": partial(to_published_work, "sbp", [("tri", 20), ("tet", 8), ("tet", 12)], 20),
    "lumped": partial(to_published_work, "lumped", [("tri", 10), ("tet", 6)], 30),
}
PARTS = (
    USUAL | {"hard": partial(to_count, HARD), "simplex": partial(to_count, SIMPLEX)} | named(resume, cores)
)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"all, cases, or any of {', '.join(PARTS)} (default: the first four)"
    )
    parser.add_argument(
        "--seconds", type=float, default=60, help="the length of a search, for cores and resume"
    )
    parser.add_argument("--limit", type=float, default=600, help="the longest search for a count")
    options = parser.parse_args()
    names = PARTS if options.parts == ["all"] else options.parts or USUAL
    if unknown := [name for name in names if name not in PARTS and not CASE.fullmatch(name)]:
        parser.error(f"unknown part {', '.join(unknown)}: give a case, or one of {', '.join(PARTS)}")
    targets = QUICK | ANY | HARD | SIMPLEX
    return run_parts([PARTS.get(n) or partial(to_count, {n: targets.get(n)}) for n in names], options)


if __name__ == "__main__":
    sys.exit(main())
