"""Every reading of a table's numbers, with the evidence for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from quadgen.elements import frames
from quadgen.elements.affine import affine_map, is_affine
from quadgen.elements.grouping import clusters, invariants
from quadgen.elements.shapes import Group
from quadgen.formats.hdf5_fields import MAX_FILE_NODES
from quadgen.formats.tables.arrangements import Grid, roles
from quadgen.formats.tables.claims import Claims
from quadgen.formats.tables.evidence import Evidence, MomentFit, fit
from quadgen.formats.tables.precision import Precision, precision_of, precision_on
from quadgen.formats.tables.reference import Reference
from quadgen.support.arrays import Floats, Ints, Numbers

# Enough rows to tell whether a table's nodes lie in an element, or how many digits they have.
_SAMPLE = 64
_MOST_ORBITS, _MOST_TYPED = MAX_FILE_NODES // 10, 300
# Moments this near to their values all but hold.
_NEAR = 0.01
_Images = list[Ints]


class Expansion(NamedTuple):
    """Row i stands for `sizes[i]` nodes. Node j has its row's coordinates in the order `orders[j]`."""

    sizes: Ints
    orders: Ints


@dataclass(frozen=True)
class Reading:
    """`weight`, `coordinates` and `passed` are columns of the grid. `noise` is what its rounding explains.

    It `is_spread` if each row gives the weight of its whole orbit.
    """

    grid: Grid
    reference: Reference
    weight: int
    coordinates: list[int]
    passed: tuple[int, ...]
    noise: float
    fit: MomentFit
    expansion: Expansion | None = None
    is_spread: bool = False

    def nodes(self, numbers: Numbers, frame: str) -> tuple[Numbers, Numbers]:
        """From the grid's doubles or its Decimals: each node's coordinates, and its weight as printed."""
        points, weights = self.reference.nodes(numbers[:, self.coordinates], numbers[:, self.weight])
        coordinates = frames.to_coordinates(self.reference.element, points, frame)
        if self.expansion is None:
            return coordinates, weights
        sizes, orders = self.expansion
        weights = weights / sizes.astype(weights.dtype) if self.is_spread else weights
        return np.take_along_axis(coordinates.repeat(sizes, axis=0), orders, axis=1), weights.repeat(sizes)

    @property
    def count(self) -> int:
        return len(self.grid.values if self.expansion is None else self.expansion.orders)

    @property
    def varying(self) -> list[int]:
        """The columns passed over that hold no flag throughout, and do not number the rows."""
        steps = {column: np.diff(self.grid.values[:, column]) for column in self.passed}
        return [column for column, step in steps.items() if step.any() and (step == 1).mean() <= 0.5]

    @cached_property
    def precision(self) -> Precision:
        points, weights = self.grid.printed[:, self.coordinates], self.grid.printed[:, self.weight]
        if not is_affine(self.reference.frame):
            return precision_of(points.flat, weights)
        total = self.fit.convention or self.reference.conventions[0]
        return precision_on(self.reference, points, weights, total)

    def judged(self, evidence: Evidence) -> "Reading":
        return replace(self, fit=self.fit._replace(evidence=evidence))


def node_readings(
    grid: Grid, references: Sequence[Reference], sums: tuple[Fraction, ...]
) -> Iterator[Reading]:
    """A node a row. `sums` are further conventions. Each costs little: they share the sums over the rows."""
    values, step = grid.distinct, len(grid.values) // _SAMPLE + 1
    unit = 10.0 ** -precision_of(grid.printed[::step].flat, []).coordinate_places
    linear = np.vstack([np.ones(len(values)), values.T.copy()])
    products = [(linear * weights) @ linear.T for weights in linear[1:]]
    for (weight, coordinates, passed), reference in product(roles(grid), references):
        if reference.columns != len(coordinates):
            continue
        if reference.frame == "barycentric" and len(references) > 1:
            # Unless it was stated, most rows must sum to 1, or one of two.
            good = np.abs(values[::step, coordinates].sum(axis=1) - 1) < 0.02
            if 2 * good.sum() + (len(good) == 2) <= len(good):
                continue
        used = [0, *(column + 1 for column in coordinates[-reference.element.dimension :])]
        moments = products[weight][used][:, used]
        if reference.cube:
            moments = _moments(*reference.nodes(values[:, coordinates], values[:, weight]))
        # A generous bound on what rounding does to the moments.
        rounded = unit * (20 + len(values) / float(min(reference.conventions)))
        if is_affine(reference.frame):
            cell, printed = affine_map(reference.frame), grid.printed[::step]
            moments = _moments(cell.to_unit(values[:, coordinates]), values[:, weight])
            total = min(reference.conventions, key=lambda option: abs(moments[0, 0] / float(option) - 1))
            digits = precision_on(reference, printed[:, coordinates], printed[:, weight], total).digits
            rounded = max(10.0**-digits, 1e-16 * cell.condition) * (20 + 6 * len(values))
        # The more nodes there are, the nearer random ones come, and the less a slip in one matters.
        noise, near = min(max(rounded, 1e-6), _NEAR), max(min(_NEAR, 20 / len(values)), min(rounded / 2, 0.1))
        found = fit(moments, reference, sums, noise, near)
        reading = Reading(grid, reference, weight, coordinates, passed, noise, found)
        if reading.varying:
            reading = replace(reading, fit=MomentFit())
        elif found.evidence > Evidence.LINEARS_HOLD and _has_degree_one(reading):
            reading = reading.judged(Evidence.LINEARS_HOLD)
        elif found.evidence == Evidence.ONE_FAULT and min(len(values), len(used)) < 3:
            # So few rows or columns leave too few moments to show one fault, unless the lines agree.
            reading = reading if grid.follows_lines else reading.judged(Evidence.NONE)
        yield reading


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


def orbit_readings(reading: Reading, claims: Claims, sums: tuple[Fraction, ...]) -> Iterator[Reading]:
    """The same rows as an orbit each, of the stated group if the element has it, or else of the full one."""
    reference, values = reading.reference, reading.grid.values
    element, totals = reference.element, np.array([*reference.conventions, *sums], dtype=float)
    most = _MOST_ORBITS if reading.grid.follows_lines else _MOST_TYPED
    if len(values) > most or values[:, reading.weight].sum() > totals.max() * (8 if reference.cube else 2):
        return
    coordinates, weights = reading.nodes(values, reference.cell())
    # Most rows lie inside, and hardly any are images of each other.
    sample, group = coordinates[:_SAMPLE], claims.group(element)
    if (sample.min(axis=1) > -0.01).mean() < 0.5:
        return
    if clusters(invariants(group, sample), reading.noise / 5).max() + 1 < 0.9 * len(sample):
        return
    for images in _expansions(group, coordinates, weights, totals, reading.noise):
        sizes = np.array(list(map(len, images)))
        are_sizes = all((values[:, column] == sizes).mean() > 0.5 for column in reading.varying)
        # Any rule on a part of the element makes a symmetric one, whose orbits are all of the largest size.
        is_any = len(sizes) > 1 < element.dimension and sizes.min() == group.order
        if claims.nodes not in (None, sizes.sum()) or (
            is_any and not (claims.nodes or claims.symmetry or reading.varying)
        ):
            continue
        expansion = Expansion(sizes, np.concatenate(images))
        for is_spread in (False, True) if are_sizes and len(values) < sizes.sum() <= MAX_FILE_NODES else ():
            noise = min(reading.noise * (1 if is_spread else float(sizes.mean())), _NEAR)
            expanded = replace(reading, noise=noise, expansion=expansion, is_spread=is_spread)
            nodes, shares = expanded.nodes(values, reference.cell())
            points = frames.from_coordinates(element, nodes, reference.moment_frame)
            moments = _moments(points[:, -element.dimension :], shares)
            # Symmetry alone makes most of these moments hold, so those left must do so well.
            expanded = replace(expanded, fit=fit(moments, reference, sums, noise, _NEAR / 100))
            if expanded.fit.evidence != Evidence.QUADRATICS_HOLD:
                yield expanded.judged(Evidence.NONE)
            else:
                yield expanded.judged(Evidence.SPREAD_HOLDS) if is_spread else expanded


def _expansions(group: Group, points: Floats, weights: Floats, sums: Floats, noise: float) -> list[_Images]:
    """Each row's images. A slip in a repeated coordinate must not split its orbit."""
    gaps, found = np.abs(points[:, :, None] - points[:, None]), {}
    for tolerance in 1e-14, noise / 5, 1e-4:
        images = [_images(group, tuple(row)) for row in (gaps <= tolerance).argmax(axis=2).tolist()]
        found[sizes := tuple(map(len, images))] = images
    # After a gross one, the weights' sum shows which row stands for fewer nodes.
    excesses, merged = weights @ sizes - sums, []
    for kind in group.orbit_types if len(sizes) <= _MOST_TYPED and np.abs(excesses).min() > noise else ():
        shed = (np.array(sizes) - kind.size) * weights
        for row in np.flatnonzero(np.abs(shed[:, None] - excesses).min(axis=1) < noise)[:3]:
            forms = {tuple(kind.firsts[k] for k in g) for g in group.permutations}
            merged += [[*images[:row], _images(group, form), *images[row + 1 :]] for form in sorted(forms)]
    return [*found.values(), *merged]


def _moments(points: Floats, weights: Floats) -> Floats:
    linear = np.column_stack([np.ones(len(points)), points])
    return np.asarray((linear.T * weights) @ linear)


@cache
def _images(group: Group, labels: tuple[int, ...]) -> Ints:
    """A permutation for each different image of a point whose coordinates repeat as these labels do."""
    different = {tuple(labels[k] for k in g): g for g in reversed(group.permutations)}
    return np.array(sorted(different.values()))
