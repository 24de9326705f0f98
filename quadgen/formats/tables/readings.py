"""Every reading of a table's numbers, with the evidence for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np

from quadgen.elements.names import FULL
from quadgen.elements.shapes import Group
from quadgen.formats.hdf5_fields import MAX_NODES
from quadgen.formats.tables.arrangements import Grid, roles
from quadgen.formats.tables.evidence import Fit, fit
from quadgen.formats.tables.reference import Reference
from quadgen.formats.tables.sheet import Computed
from quadgen.quadrature.recovery import Values
from quadgen.support.arrays import Floats, Ints

# Enough rows to tell whether a table's nodes lie in an element, or how many digits they have.
_SAMPLE = 64
_MOST_ORBITS = MAX_NODES // 10


@dataclass(frozen=True)
class Expansion:
    """Node i is row `rows[i]`, with its coordinates in the order `orders[i]`. Rows give `whose` weight."""

    rows: Ints
    orders: Ints
    whose: str

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.rows)

    @property
    def divisors(self) -> Ints:
        """What each node divides its row's weight by."""
        return self.sizes[self.rows] if self.whose == "orbit" else np.ones_like(self.rows)


@dataclass(frozen=True)
class Reading:
    """`weight`, `coordinates` and `passed` are columns of the grid. `noise` is what its rounding explains."""

    grid: Grid
    reference: Reference
    weight: int
    coordinates: list[int]
    passed: tuple[int, ...]
    noise: float
    fit: Fit
    expansion: Expansion | None = None

    @property
    def nodes(self) -> int:
        return len(self.grid.values if self.expansion is None else self.expansion.rows)


def as_nodes(grid: Grid, references: Sequence[Reference], sums: tuple[Fraction, ...]) -> Iterator[Reading]:
    """A node a row. `sums` are further conventions. Each costs little: they share the sums over the rows."""
    linear = np.column_stack([np.ones(len(grid.values)), grid.values])
    products = [(linear * weights[:, None]).T @ linear for weights in grid.values.T]
    sample = _sample(grid.values)
    unit = _unit(grid)
    for weight, coordinates, passed in roles(grid):
        for reference in references:
            if reference.columns != len(coordinates):
                continue
            if reference.frame == "barycentric" and not _sum_to_one(sample[:, coordinates]):
                continue
            used = [0, *(column + 1 for column in coordinates[-reference.element.dimension :])]
            moments = reference.whitening @ products[weight][used][:, used] @ reference.whitening.T
            # A generous bound on what rounding does to the moments.
            noise = min(max(unit * (20 + len(linear) / float(min(reference.conventions))), 1e-6), 0.01)
            found = fit(moments, (*reference.conventions, *sums), noise)
            yield Reading(grid, reference, weight, coordinates, passed, noise, found)


def as_orbits(reading: Reading, symmetry: str, sums: tuple[Fraction, ...]) -> Iterator[Reading]:
    """The same rows as an orbit each, of the stated group if the element has it, or else of the full one."""
    reference, values = reading.reference, reading.grid.values
    element, weights = reference.element, values[:, reading.weight]
    if len(values) > _MOST_ORBITS or not 0 < weights.sum() < 2 * float(max(reference.conventions + sums)):
        return
    coordinates = reference.coordinates(values[:, reading.coordinates])
    # Most rows lie inside, and few are images of each other.
    sample = coordinates[:_SAMPLE]
    group = element.group(symmetry if symmetry in element.names else FULL)
    if (sample.min(axis=1) > -0.01).mean() < 0.5 or _orbit_count(group, sample) < 0.7 * len(sample):
        return
    gaps, seen = np.abs(coordinates[:, :, None] - coordinates[:, None]), len(values)
    # A slip in a repeated coordinate must not split its orbit, so wider tolerances are tried too.
    for tolerance in sorted({1e-14, reading.noise / 5, 1e-4, 2e-2}):
        images = [_images(group, tuple(row)) for row in (gaps <= tolerance).argmax(axis=2).tolist()]
        sizes = list(map(len, images))
        if sum(sizes) in (seen, len(values)) or sum(sizes) > MAX_NODES:
            continue
        seen, rows, orders = sum(sizes), np.repeat(np.arange(len(sizes)), sizes), np.concatenate(images)
        points = reference.points(coordinates[rows[:, None], orders])[:, -element.dimension :]
        basis = np.column_stack([np.ones(len(rows)), points]) @ reference.whitening.T
        for whose in "node", "orbit":
            expansion = Expansion(rows, orders, whose)
            moments = (basis.T * (weights[rows] / expansion.divisors)) @ basis
            found = fit(moments, (*reference.conventions, *sums), reading.noise, whose)
            # One row has too few numbers to rule out chance, unless its weight is right as well.
            if len(values) > 1 or found.convention:
                yield replace(reading, fit=found, expansion=expansion)


def _sum_to_one(rows: Floats) -> bool:
    """Most of them do, or one of two."""
    good = int((np.abs(rows.sum(axis=1) - 1) < 0.02).sum())
    return 2 * good + (len(rows) == 2) > len(rows)


def _orbit_count(group: Group, coordinates: Floats) -> int:
    keys = (
        coordinates[:, np.array(group.permutations)] @ np.sqrt(np.arange(2, 2 + group.element.width) + np.pi)
    ).max(axis=1)
    return int((np.diff(np.sort(keys)) > 1e-7).sum()) + 1


@cache
def _images(group: Group, labels: tuple[int, ...]) -> Ints:
    """A permutation for each different image of a point whose coordinates repeat as these labels do."""
    different = {tuple(labels[k] for k in g): g for g in reversed(group.permutations)}
    return np.array(sorted(different.values()))


def _sample(rows: Values) -> Values:
    return rows[:: len(rows) // _SAMPLE + 1]


def _unit(grid: Grid) -> float:
    """One unit in the last place of most numbers. Short numbers may be exact."""
    printed = {value for value in _sample(grid.printed).flat if not isinstance(value, Computed)}
    shortest = [value.normalize().as_tuple() for value in printed]
    places = sorted(-int(exponent) for _, digits, exponent in shortest if len(digits) > 2)
    return 10.0 ** -max(places[len(places) // 2], 0) if places else 0
