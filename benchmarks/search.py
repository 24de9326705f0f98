"""The search and batch, as whole processes on two cores.

A case such as tet:15, tet:10:any or pent:8:105 times the search to the best known count, or to that given.
"""

import argparse
import json
import re
import shutil
import sys
from functools import partial
from math import inf

from benchmarks import release as last_release
from benchmarks.release import OURS, release
from benchmarks.report import named, row, run_parts
from quadgen.catalogue.published import best_known
from quadgen.elements.request import Request

CASE = re.compile(r"([a-z]+):(\d+)(?::([a-z]\w*))?(?::(\d+))?")
SEEDS = range(1, 6)
QUICK = dict.fromkeys(["quad:31", "hex:15", "prism:10", "pyramid:11", "tri:17:any", "tet:10:any"], 10)
HARD = dict.fromkeys(["quad:63", "hex:21", "prism:17", "pyramid:15"], 300)
SIMPLEX = {
    **dict.fromkeys(["tri:15", "tri:20", "tet:8", "tet:10"], 3),
    **dict.fromkeys(["tri:25", "tri:30", "tet:12", "tet:15"], 60),
    **dict.fromkeys(["tri:50", "tet:20"], 600),
}
LARGE = (("tri", 60), ("tri", 70), ("tri", 80), ("tet", 24), ("tet", 30), ("tet", 36))
# What a stopped search takes to save its rule and leave.
LEAVING_SECONDS = 0.7


def median_time(scratch, case, limit, jobs=2):
    """The count, the median seconds to it over the seeds (infinite past the limit), and each seed's."""
    element, degree, symmetry, nodes = CASE.fullmatch(case).groups()
    symmetry = symmetry or "full"
    if not (nodes or (known := best_known(Request(element, int(degree), symmetry)))):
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


def versus_release(scratch, options):
    """The release searches for --seconds, and this checkout for a third of what that took."""

    def search(program, element, degree, seed, seconds):
        more = "--seed", seed, "--time", 3600, "--jobs", 2
        return program.stage("eliminate", element, degree, scratch / "rule.h5", *more, stop_after=seconds)

    OURS.warm(scratch, "tri", "tet")
    pairs = []
    for element, degree in LARGE:
        for seed in SEEDS[: options.seeds]:
            old = search(release(scratch), element, degree, seed, options.seconds)
            new = search(OURS, element, degree, seed, old.seconds / 3 - LEAVING_SECONDS)
            pairs.append((old, new))
            measured = f"{new.nodes} nodes in {new.seconds:.1f} s; release {old.nodes} in {old.seconds:.1f} s"
            row(f"search {element} {degree}, seed {seed}", measured)
    (old, old_seconds), (new, new_seconds) = (
        (sum(run.nodes for run in runs), sum(run.seconds for run in runs))
        for runs in zip(*pairs, strict=True)
    )
    measured = f"{new} nodes in {new_seconds:.0f} s; release {old} in {old_seconds:.0f} s"
    row("search, summed", measured, "no more, in a third", new <= old and 3 * new_seconds <= old_seconds)


def resume(scratch, options, runs=4):
    """One long search against short ones, which resume with and without the search's memory."""

    def nodes(element, degree, count, forget):
        path = scratch / f"{element}-{count}-{forget}.h5"
        seconds = options.seconds / 2 / count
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
        row(f"{case[0]} {case[1]} in {options.seconds / 2:g} s", measured)


def batch(scratch, options):
    """The release's triangles, in which degree 57 has a node more than a published rule."""
    release(scratch)
    OURS.warm(scratch, "tri")
    folder, degrees, seconds = scratch / "batch", range(50, 65), 2 * options.seconds
    folder.mkdir()
    for degree in degrees:
        shutil.copy(last_release.FOLDER / "quadgen" / "rules" / f"tri_{degree}.h5", folder)
    span = f"{degrees[0]}-{degrees[-1]}"
    arguments = "--elem", "tri", "--degree", span, "--dir", folder, "--time", seconds, "--jobs", 2, "--json"
    records = {record["degree"]: record for record in json.loads(OURS.run("batch", *arguments).output)}
    gains = [record["nodes_before"] - record["nodes"] for record in records.values()]
    before, after = records[57]["nodes_before"], records[57]["nodes"]
    measured = f"{sum(gains)} nodes gained at {sum(map(bool, gains))} degrees; tri 57: {before} to {after}"
    row(f"batch tri {span}, {seconds:g} s", measured, "tri 57 at 576", after <= 576)


def cores(scratch, options):
    for case in "tet:15", "tri:57":
        (nodes, one, _), (_, two, _) = (median_time(scratch, case, min(options.limit, 30), n) for n in (1, 2))
        row(f"{case} to {nodes} nodes", f"one core {one:.1f} s; two {two:.1f} s: {one / two:.2f}x")


USUAL = {"quick": partial(to_count, QUICK)} | named(versus_release, resume, batch, cores)
PARTS = USUAL | {"hard": partial(to_count, HARD), "simplex": partial(to_count, SIMPLEX)}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"all, cases, or any of {', '.join(PARTS)} (default: the first five)"
    )
    parser.add_argument("--seconds", type=float, default=18, help="the release's time for a search")
    parser.add_argument("--seeds", type=int, default=2, help="seeds for versus-release, at most 5")
    parser.add_argument("--limit", type=float, default=600, help="the longest search for a count")
    options = parser.parse_args()
    names = PARTS if options.parts == ["all"] else options.parts or USUAL
    if unknown := [name for name in names if name not in PARTS and not CASE.fullmatch(name)]:
        parser.error(f"unknown part {', '.join(unknown)}: give a case, or one of {', '.join(PARTS)}")
    targets = QUICK | HARD | SIMPLEX
    return run_parts([PARTS.get(n) or partial(to_count, {n: targets.get(n)}) for n in names], options)


if __name__ == "__main__":
    sys.exit(main())
