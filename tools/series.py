"""Derive quadgen/elements/series.json: for each group, the invariants that vanish on each set of orbit types.

Each entry is the numerator of a Hilbert series, over (1 − t)·Π(1 − t^d) for the element's basic degrees d.
The ranks behind it are exact, modulo a prime.
"""

import json
from itertools import combinations
from math import comb
from pathlib import Path

import flint
import numpy as np

from quadgen.elements.bounds import SERIES_FILE
from quadgen.elements.permutations import subgroup_classes
from quadgen.elements.shapes import ELEMENTS, Element, Group

PRIME = 2**31 - 1
# The longest numerator ends at t^20. The zeros after it show that it has ended.
TOP = 28


def molien(group: Group, top: int) -> np.ndarray:
    """The invariant forms of each degree, from the traces of the group on the centred coordinates."""
    blocks = group.element.blocks
    factor_of = [index for index, block in enumerate(blocks) for _ in block]
    total = np.zeros(top + 1, dtype=np.int64)
    for g in group.permutations:
        power, traces, forms = np.arange(len(g)), [], [1]
        for n in range(1, top + 1):
            power = power[list(g)]
            fixed_factors = sum(factor_of[power[block[0]]] == index for index, block in enumerate(blocks))
            traces.append(int((power == np.arange(len(g))).sum() - fixed_factors))
            forms.append(sum(trace * form for trace, form in zip(traces, forms[::-1], strict=True)) // n)
        total += forms
    return total // group.order


def closed_sets(group: Group) -> list[tuple[int, ...]]:
    """The sets of types that hold every type below their members, but not the largest."""
    smaller = range(len(group.orbit_types) - 1)
    sets = (chosen for size in range(len(smaller) + 1) for chosen in combinations(smaller, size))
    return [
        chosen
        for chosen in sets
        if all(k in chosen for t in chosen for k, _ in group.inner_types.collapses[t])
    ]


def vanishing(group: Group, top: int) -> dict[tuple[int, ...], np.ndarray]:
    """For each closed set, the invariant forms of each degree that vanish on it."""
    random, forms = np.random.default_rng(0), molien(group, top)
    counts = {chosen: forms.copy() for chosen in closed_sets(group)}
    kinds = group.orbit_types[:-1]
    samples = [min(comb(top + kind.unknowns - 2, top), forms.max()) + 2 for kind in kinds]
    # Sums of powers of linear forms over the group span its invariants.
    linear = random.integers(2**14, size=(min(sum(samples), forms.max()) + 2, group.element.width))
    bases = []
    for kind, count in zip(kinds, samples, strict=True):
        points = random.integers(2**14, size=(count, group.element.width))[:, kind.labels]
        for block in group.element.blocks:
            points[:, block] = 60 * points[:, block] - 60 // len(block) * points[:, block].sum(
                1, keepdims=True
            )
        bases.append(points[:, group.permutations] @ linear.T % PRIME)
    powers = [np.ones_like(base) for base in bases]
    for degree in range(top + 1):
        rows = [(power.sum(axis=1) % PRIME).tolist() for power in powers]
        for chosen in filter(None, counts):
            counts[chosen][degree] -= flint.nmod_mat([row for k in chosen for row in rows[k]], PRIME).rank()
        powers = [power * base % PRIME for power, base in zip(powers, bases, strict=True)]
    return counts


def basic_degrees(element: Element) -> list[int]:
    """The full group is a reflection group, so its invariants are the polynomials in d basic ones."""
    series, degrees = molien(element.full, TOP), []
    while series[1:].any():
        degrees.append(int(np.flatnonzero(series)[1]))
        series = _times_one_minus(series, degrees[-1])
    return degrees


def numerators(group: Group, degrees: list[int]) -> dict[str, list[int]]:
    table = {}
    for chosen, series in vanishing(group, TOP).items():
        for degree in degrees:
            series = _times_one_minus(series, degree)
        assert not series[-6:].any(), f"raise TOP for {group}"
        table[" ".join(group.orbit_types[k].name for k in chosen)] = np.trim_zeros(series, "b").tolist()
    return table


def entry(group: Group, degrees: list[int]) -> dict:
    types = [(kind.name, kind.size, kind.unknowns) for kind in group.orbit_types]
    return {"types": types, "vanishing": numerators(group, degrees)}


def check_names(element: Element) -> None:
    for conjugates in subgroup_classes(element.full.permutations):
        names = [group.name for group in element.groups if frozenset(group.permutations) in conjugates]
        if len(names) != 1:
            members = " ".join("".join(map(str, g)) for g in min(map(sorted, conjugates)))
            raise SystemExit(f"the {element.name} group {members} needs one name in names.py, not {names}")


def _times_one_minus(series: np.ndarray, power: int) -> np.ndarray:
    return series - np.pad(series, (power, 0))[: len(series)]


def main() -> None:
    parts = []
    for element in ELEMENTS:
        degrees = basic_degrees(element)
        check_names(element)
        table = {"degrees": degrees} | {group.name: entry(group, degrees) for group in element.groups}
        lines = ",\n".join(f'    "{name}": {json.dumps(value)}' for name, value in table.items())
        parts.append(f'  "{element.name}": {{\n{lines}\n  }}')
    Path(SERIES_FILE).write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
