"""Every reading of a table's numbers, with the evidence for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np

from quadgen.elements import frames
from quadgen.elements.names import FULL
from quadgen.elements.shapes import Group
from quadgen.formats.hdf5_fields import MAX_NODES
from quadgen.formats.tables.arrangements import Grid, roles, varies
from quadgen.formats.tables.evidence import Evidence, Fit, fit
from quadgen.formats.tables.precision import Precision, precision_of
from quadgen.formats.tables.reference import Reference
from quadgen.quadrature.recovery import Values
from quadgen.support.arrays import Floats, Ints

# Enough rows to tell whether a table's nodes lie in an element, or how many digits they have.
_SAMPLE = 64
_MOST_ORBITS, _MOST_TYPED = MAX_NODES // 10, 300
# Moments this near to their values all but hold.
_NEAR = 0.01


@dataclass(frozen=True)
class Expansion:
    """Node i is row `rows[i]`, with its coordinates in the order `orders[i]`. Rows give `whose` weight."""

    rows: Ints
    orders: Ints
    whose: str

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.rows)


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

    def nodes(self, numbers: Values, frame: str) -> tuple[Values, Values]:
        """From the grid's doubles or its Decimals: each node's coordinates, and its weight as printed."""
        points, weights = self.reference.nodes(numbers[:, self.coordinates], numbers[:, self.weight])
        coordinates = frames.to_coordinates(self.reference.element, points, frame)
        if (expansion := self.expansion) is None:
            return coordinates, weights
        divisors = expansion.sizes if expansion.whose == "orbit" else np.ones(len(weights), int)
        weights = weights / divisors.astype(weights.dtype)
        return coordinates[expansion.rows[:, None], expansion.orders], weights[expansion.rows]

    @property
    def count(self) -> int:
        return len(self.grid.values if self.expansion is None else self.expansion.rows)

    @property
    def precision(self) -> Precision:
        return precision_of(self.grid.printed[:, self.coordinates].flat, self.grid.printed[:, self.weight])

    def judged(self, evidence: Evidence) -> "Reading":
        return replace(self, fit=self.fit._replace(evidence=evidence))


def as_nodes(grid: Grid, references: Sequence[Reference], sums: tuple[Fraction, ...]) -> Iterator[Reading]:
    """A node a row. `sums` are further conventions. Each costs little: they share the sums over the rows."""
    values, sample = grid.values, _sample(grid.printed).ravel()
    unit = 10.0 ** -precision_of(sample, sample).digits
    products = [_moments(values, weights) for weights in values.T]
    for weight, coordinates, passed in roles(grid):
        for reference in references:
            if reference.columns != len(coordinates):
                continue
            if reference.frame == "barycentric" and not _sum_to_one(_sample(values)[:, coordinates]):
                continue
            used = [0, *(column + 1 for column in coordinates[-reference.element.dimension :])]
            moments = products[weight][used][:, used]
            if reference.cube:
                moments = _moments(*reference.nodes(values[:, coordinates], values[:, weight]))
            # A generous bound on what rounding does to the moments.
            noise = min(max(unit * (20 + len(values) / float(min(reference.conventions))), 1e-6), _NEAR)
            # The more nodes there are, the nearer random ones come, and the less a slip in one matters.
            found = _fit(moments, reference, sums, noise, min(_NEAR, 20 / len(values)))
            reading = Reading(grid, reference, weight, coordinates, passed, noise, found)
            if any(varies(values[:, column]) for column in passed):
                reading = replace(reading, fit=Fit())
            is_linear = found.evidence > Evidence.LINEARS_HOLD and _has_degree_one(reading)
            yield reading.judged(Evidence.LINEARS_HOLD) if is_linear else reading


def _has_degree_one(reading: Reading) -> bool:
    """Many cells share a centroid, so the weights' sum or the nodes' reach must show the size of this one."""
    found, reference = reading.fit, reading.reference
    if found.offset > reading.noise or not reading.grid.follows_lines:
        return False
    coordinates, weights = reading.nodes(reading.grid.values, reference.cell())
    depths = np.where(weights, coordinates.min(axis=1), -1)
    if not found.sum_holds:
        return len(depths) > reference.columns and bool(np.abs(depths).max() < 1e-9) and weights.min() > 0
    shows_size = found.convention == reference.conventions[0] or found.spread > 0.55 or len(depths) == 1
    return shows_size and depths.min() > -reading.noise


def as_orbits(reading: Reading, symmetry: str, sums: tuple[Fraction, ...]) -> Iterator[Reading]:
    """The same rows as an orbit each, of the stated group if the element has it, or else of the full one."""
    reference, values = reading.reference, reading.grid.values
    element, conventions = reference.element, (*reference.conventions, *sums)
    if len(values) > _MOST_ORBITS or values[:, reading.weight].sum() > 20 * max(conventions):
        return
    coordinates, weights = reading.nodes(values, reference.cell())
    # Most rows lie inside, and few are images of each other.
    sample = coordinates[:_SAMPLE]
    group = element.group(symmetry if symmetry in element.names else FULL)
    if (sample.min(axis=1) > -0.01).mean() < 0.5 or _orbit_count(group, sample) < 0.7 * len(sample):
        return
    counts = [values[:, column] for column in reading.passed if varies(values[:, column])]
    for images in _expansions(group, coordinates, weights, conventions, reading.noise):
        sizes = list(map(len, images))
        if not len(values) < sum(sizes) <= MAX_NODES or any(2 * (c == sizes).sum() <= len(c) for c in counts):
            continue
        for whose in "node", "orbit":
            expansion = Expansion(np.repeat(np.arange(len(sizes)), sizes), np.concatenate(images), whose)
            nodes, shares = replace(reading, expansion=expansion).nodes(values, reference.cell())
            moments = _moments(reference.points(nodes)[:, -element.dimension :], shares)
            # Symmetry alone makes most of these moments hold, so those left must do so well.
            found = _fit(moments, reference, sums, reading.noise, _NEAR / 100)
            expanded = replace(reading, fit=found, expansion=expansion)
            if found.evidence != Evidence.QUADRATICS_HOLD:
                # One row has too few numbers to rule out chance, unless its weight is right as well.
                is_scaled = found.misfit < reading.noise < 1e-4 and len(values) > 1 and nodes.min() >= 0
                yield expanded.judged(Evidence.ONE_FAULT if is_scaled else Evidence.NONE)
            else:
                # Spreading a row's weight over its orbit would also hide a wrong sign in a table of nodes.
                yield expanded.judged(Evidence.SPREAD_HOLDS) if whose == "orbit" else expanded


def _expansions(
    group: Group, coordinates: Floats, weights: Floats, conventions: Sequence[Fraction], noise: float
) -> Iterator[list[Ints]]:
    """Each row's images. A slip in a repeated coordinate splits an orbit, and the weights' sum shows which."""
    gaps = np.abs(coordinates[:, :, None] - coordinates[:, None])
    exact, images = (_each_image(group, gaps <= tolerance) for tolerance in (1e-14, noise / 5))
    yield images
    if list(map(len, exact)) != (sizes := list(map(len, images))):
        yield exact
    excesses = weights @ sizes - np.array(conventions, dtype=float)
    if len(weights) > _MOST_TYPED or np.abs(excesses).min() < noise:
        return
    for kind in group.orbit_types:
        shed = (np.array(sizes) - kind.size) * weights
        for row in np.flatnonzero(np.abs(shed[:, None] - excesses).min(axis=1) < noise):
            forms = {tuple(kind.firsts[k] for k in g) for g in group.permutations}
            for labels in sorted(forms, key=lambda form: gaps[row][np.equal.outer(form, form)].sum())[:3]:
                yield [*images[:row], _images(group, labels), *images[row + 1 :]]


def _each_image(group: Group, equal: Values) -> list[Ints]:
    return [_images(group, tuple(labels)) for labels in equal.argmax(axis=2).tolist()]


def _moments(points: Floats, weights: Floats) -> Floats:
    linear = np.column_stack([np.ones(len(points)), points])
    return np.asarray((linear.T * weights) @ linear)


def _fit(moments: Floats, reference: Reference, sums: tuple[Fraction, ...], noise: float, near: float) -> Fit:
    whitened = reference.whitening @ moments @ reference.whitening.T
    return fit(whitened, (*reference.conventions, *sums), noise, near)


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
