"""`quadgen.integrate` beside its targets: reliability, SciPy's `cubature`, and large meshes."""

import argparse
import sys
from statistics import geometric_mean
from time import thread_time

import numpy as np
from scipy.integrate import cubature

import quadgen
from benchmarks.integrands import ROUGH, SMOOTH, TILINGS, misses
from benchmarks.process import measure
from benchmarks.report import named, row, run_parts
from quadgen.elements import frames
from quadgen.elements.shapes import element_named

# How many times fewer evaluations, and less time, than SciPy.
GAINS = {"tri": (4, 2), "tet": (15, 7), "quad": (1, None), "hex": (1, None)}
WAVE = np.array([5.0, 4, 3])
WAVE_INTEGRAL = np.cos(WAVE.sum() / 2) * np.prod(2 * np.sin(WAVE / 2) / WAVE)


def smooth(scratch, options):
    for element in TILINGS:
        found = misses(element, SMOOTH, options.draws, options.seed)
        share, worst = (found <= 1).mean(), np.nanmax(found)
        measured = f"{share:.1%} within; {np.isnan(found).sum()} raised; worst {worst:.2g} of it"
        row(
            f"smooth and singular, {element}",
            measured,
            "99%, never 10 times past",
            share >= 0.99 and worst < 10,
        )


def rough(scratch, options):
    """Loose tolerances, since at tight ones nearly every draw would pass by raising."""
    for element in TILINGS:
        digits = {1: (2, 12), 2: (2, 6), 3: (1, 4)}[TILINGS[element].shape[2]]
        found = misses(element, ROUGH, options.draws // 5, options.seed, digits, max_evaluations=10**6)
        within, raised = (found <= 1).mean(), np.isnan(found).mean()
        measured = f"{within:.1%} within, {raised:.1%} raised; worst {np.nanmax(found):.2g} of it"
        row(f"kinks and jumps, {element}", measured, "95% one or the other", within + raised >= 0.95)


def timed(work, runs):
    """The least time that this thread ran, and the result."""
    seconds = []
    for _ in range(runs):
        start, result = thread_time(), work()
        seconds.append(thread_time() - start)
    return min(seconds), result


def gains(element, f):
    """SciPy's evaluations and time over quadgen's, on the unit element."""
    shape, calls = element_named(element), []

    def collapsed(u):
        calls.append(len(u))
        if not shape.is_simplex:
            return f(u)
        x, jacobian = u.copy(), 1
        for axis in range(1, shape.dimension):
            x[:, :axis] *= 1 - u[:, axis, None]
            jacobian = jacobian * (1 - u[:, axis]) ** axis
        return f(x) * jacobian

    box, mesh = np.outer([0, 1], np.ones(shape.dimension)), {element: frames.vertices(shape, "unit")}
    their_time, theirs = timed(lambda: cubature(collapsed, *box, rtol=1e-9), 2)
    our_time, ours = timed(lambda: quadgen.integrate(f, mesh, rtol=1e-9), 3)
    if abs(ours.value / theirs.estimate - 1) > 2e-9:
        sys.exit(f"on the {element}, quadgen gives {ours.value} and SciPy {theirs.estimate}")
    return sum(calls) / 2 / ours.evaluations, their_time / our_time


def versus_scipy(scratch, options):
    for element, targets in GAINS.items():
        vertices = frames.vertices(element_named(element), "unit")
        random, ratios, draws = np.random.default_rng(options.seed), [], range(options.draws // 100)
        families = {each.__name__: [each(random, vertices.shape[1]).f for _ in draws] for each in SMOOTH[:-1]}
        # At each vertex in turn, since at one of them SciPy's collapsed cube cancels the singularity.
        families["1/r"] = [
            lambda x, vertex=vertex: 1 / np.linalg.norm(x - vertex, axis=1) for vertex in vertices
        ]
        for name, functions in families.items():
            own = [gains(element, f) for f in functions]
            fewer, quicker = map(geometric_mean, zip(*own, strict=True))
            row(
                f"  {name.replace('_', ' ')}",
                f"{fewer:.1f}x fewer evaluations, {quicker:.1f}x less time",
            )
            ratios.append((fewer, quicker))
        for what, own, target in zip(
            ("evaluations", "time"), zip(*ratios, strict=True), targets, strict=True
        ):
            verdict = (f"{target}x", geometric_mean(own) >= target) if target else ()
            row(f"SciPy's {what} over ours, {element}", f"{geometric_mean(own):.1f}x", *verdict)


def wave(x):
    return np.cos(x @ WAVE)


def cube_of_tets(side):
    """Its inner vertices are moved, or the errors of alike cells would cancel as in no real mesh."""
    grid = np.moveaxis(np.indices([side + 1] * 3), 0, -1).astype(float)
    grid[1:-1, 1:-1, 1:-1] += np.random.default_rng(0).uniform(-0.15, 0.15, (*[side - 1] * 3, 3))
    corners = np.indices([side] * 3).reshape(3, -1).T[:, None, None] + TILINGS["tet"].astype(int)
    return grid[tuple(np.moveaxis(corners, -1, 0))].reshape(-1, 4, 3) / side


def on_tets(tets):
    result = quadgen.integrate(wave, {"tet": tets}, rtol=1e-10)
    if abs(result.value / WAVE_INTEGRAL - 1) > 1e-10:
        sys.exit(f"{len(tets)} tetrahedra give {result.value}, not {WAVE_INTEGRAL}")
    return result


def large_mesh(scratch, options):
    # First, since a child's peak memory starts from its parent's.
    usage = measure(sys.executable, "-c", "from benchmarks.integration import *; on_tets(cube_of_tets(26))")
    tets = cube_of_tets(26)
    row(f"{len(tets):,} tetrahedra, memory", f"{usage.megabytes:.0f} MB", "300 MB", usage.megabytes < 300)
    rules = (quadgen.rule("tet", degree) for degree in range(1, 20))
    rule = next(each for each in rules if abs(each.integrate(wave, tets) / WAVE_INTEGRAL - 1) <= 1e-10)
    fixed, _ = timed(lambda: rule.integrate(wave, tets), 5)
    seconds, result = timed(lambda: on_tets(tets), 5)
    measured = (
        f"{seconds:.2f} s, {result.evaluations / len(tets):.0f} a cell; degree {rule.degree} {fixed:.2f} s"
    )
    row(
        f"{len(tets):,} tetrahedra, to 1e-10",
        f"{measured}: {seconds / fixed:.1f}x",
        "3x",
        seconds <= 3 * fixed,
    )
    more = cube_of_tets(56)
    ratio = timed(lambda: on_tets(more), 2)[0] / seconds
    row(f"{len(more):,} tetrahedra", f"{ratio:.1f}x the time", "11x", ratio <= 11)


PARTS = named(large_mesh, versus_scipy, smooth, rough)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.integration", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--draws", type=int, default=1000, help="smooth integrands on each element")
    parser.add_argument("--seed", type=int, default=100, help="the integrator was tuned on those below 100")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}")
    return run_parts([PARTS[name] for name in options.parts or PARTS], options)


if __name__ == "__main__":
    sys.exit(main())
