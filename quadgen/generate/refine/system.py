"""The moment equations that refinement solves: residuals to any precision, and their Jacobian in doubles."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import factorial

import numpy as np
from flint import fmpq

from quadgen.basis.functions import InvariantBasis
from quadgen.basis.invariant import invariant_basis
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbit_types import Labels
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, Group
from quadgen.generate.refine.rationals import doubles, rationals
from quadgen.generate.refine.residual import basis_errors
from quadgen.kinds.request import Demand, Request
from quadgen.support.arrays import Floats, Ints, Numbers


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Unknown i moves row `rows[i]` along `directions[i]`, in units of `scales[i]`.

    A direction holds integers, so that a step keeps equal coordinates equal, and their sums right, exactly.
    """

    rows: Ints
    directions: Ints
    scales: Floats

    def only(self, kept: Ints) -> "Unknowns":
        return Unknowns(self.rows[kept], self.directions[kept], self.scales[kept])

    def moved(self, values: Numbers, step: Floats, power: int = 0) -> Numbers:
        """`values` after a step of step·2^power."""
        lengths = rationals(step * self.scales) * fmpq(2) ** power
        unknown, column = np.nonzero(self.directions)
        result = values.copy()
        np.add.at(result, (self.rows[unknown], column), lengths[unknown] * self.directions[unknown, column])
        return result


def packed(rows: Nodes) -> Numbers:
    """A row of values has an orbit's coordinates, then any extra weights of its point, then its weight."""
    return np.column_stack([rows.coordinates, *rows.extra.values(), rows.weights])


def unpacked(values: Numbers, request: Request) -> Nodes:
    coordinates, *extra = np.split(values[:, :-1], 1 + len(request.extra_columns), axis=1)
    return Nodes(coordinates, values[:, -1], dict(zip(request.extra_columns, extra, strict=True)))


class ExactSystem:
    """A block of equations for each demand. Values are rationals, `packed`, for orbits of these types.

    An extra weight that is zero in the `given` values stays so.
    """

    def __init__(self, request: Request, orbits: Orbits, given: Numbers) -> None:
        self.request, self.group, self.types, self._sizes = request, orbits.group, orbits.types, orbits.sizes
        self.width = width = orbits.element.width
        self._blocks = [
            _Block(demand, orbits.group if demand.facet is None else demand.space.shape.full)
            for demand in request.distinct_demands(orbits.group)
        ]
        extra = unpacked(doubles(given), request).extra
        self._carried = {name: (own != 0).astype(np.int64) for name, own in extra.items()}
        self._columns = {name: slice(k * width, (k + 1) * width) for k, name in enumerate(extra, 1)}
        self._on_facets = np.any([np.zeros((len(orbits), width)), *self._carried.values()], axis=0)

    @property
    def degrees(self) -> Floats:
        """Of each equation."""
        return np.concatenate([block.basis.degrees for block in self._blocks]).astype(float)

    def settled(self, values: Numbers, zeros: Numbers) -> Numbers:
        """The values with these `zeros`, repeated numbers made equal, and every factor's sum exact."""
        result, element, zeros = values.copy(), self.group.element, zeros | self._on_facets
        for number, row, rough, zero in zip(self.types, result, doubles(values).tolist(), zeros, strict=True):
            kind = self.group.orbit_types[number]
            point = (row[: self.width] * ~zero)[list(kind.firsts)]
            row[: self.width] = _balanced(element, point, _largest(element, kind.labels, rough), fmpq(1))
        for name, carried in self._carried.items():
            own = result[:, self._columns[name]]
            means = own.sum(axis=1) / np.maximum(carried.sum(axis=1), 1).astype(object)
            own[:] = means[:, None] * carried.astype(object)
        return result

    def unknowns(self, values: Numbers, pinned: Numbers) -> Unknowns:
        """Each weight, and each distinct coordinate not `pinned`, traded against its factor's largest."""
        rough, element, degree = doubles(values), self.group.element, self.request.degree
        least_weight, pinned = 1e-3 * np.abs(rough[:, -1]).mean(), pinned | self._on_facets
        spacings = np.sqrt(np.abs(rough[:, : self.width]) + (degree + 1) ** -2) / (degree + 1)
        found, padding = [], [0] * (values.shape[1] - self.width)
        for row, (number, (*point, weight)) in enumerate(zip(self.types, rough.tolist(), strict=True)):
            labels = self.group.orbit_types[number].labels
            found.append((row, [0] * len(point) + [1], abs(weight) + least_weight))
            for first, direction in _directions(element, labels, _largest(element, labels, point)):
                if not pinned[row, first]:
                    found.append((row, [*direction, *padding], spacings[row, first] / direction[first]))
        for name, carried in self._carried.items():
            rows, directions = np.flatnonzero(carried.any(axis=1)), np.zeros(values.shape, np.int64)
            directions[:, self._columns[name]] = carried
            weights = np.abs(rough[rows, self._columns[name]]).max(axis=1)
            found += zip(rows, directions[rows].tolist(), weights + 1e-3 * weights.mean(), strict=True)
        return Unknowns(*map(np.array, zip(*found, strict=True)))

    def rough_residual(self, values: Numbers) -> Floats:
        rough, rows, parts = doubles(values), np.arange(len(values)), []
        for block in self._blocks:
            parts.append(block.basis.moments(*self._seen_by(block.demand, rows, rough)))
            parts[-1][0] -= 1
        return np.concatenate(parts)

    def residual(self, values: Numbers, bits: int) -> tuple[Floats, int]:
        """A vector r and a power p, such that the residual is r·2ᵖ to within 2^-bits."""
        parts = []
        for block in self._blocks:
            points, weights = self._seen_by(block.demand, np.arange(len(values)), values)
            used, degree = weights != 0, block.demand.space.degree
            errors, power = basis_errors(block.group, points[used], weights[used], degree, bits)
            # Doubles are enough here: what they round is the error, not the sums that cancelled to leave it.
            parts.append((block.basis.combined(errors), power))
        common = max(power for _, power in parts)
        return np.concatenate([np.ldexp(part, power - common) for part, power in parts]), common

    def jacobian(self, values: Numbers, unknowns: Unknowns) -> Floats:
        rows, steps, parts = unknowns.rows, unknowns.directions * unknowns.scales[:, None], []
        for block in self._blocks:
            (at, w), (along, dw) = (
                self._seen_by(block.demand, rows, x) for x in (doubles(values)[rows], steps)
            )
            parts.append(block.basis.derivatives(at.T, along.T, w, dw))
        return parts[0] if len(parts) == 1 else np.vstack(parts)

    def _seen_by(self, demand: Demand, rows: Ints, values: Numbers) -> tuple[Numbers, Numbers]:
        """These rows' values, or changes of them, as the points and weights of orbits in the demand's space.

        A facet's demand comes with full symmetry, so any facet that a point is on stands for all.
        """
        if demand.facet is None:
            return values[:, : self.width], values[:, -1]
        others = np.arange(self.width) != self._carried[demand.column][rows].argmax(axis=1)[:, None]
        totals = values[:, self._columns[demand.column]].sum(axis=1) * self._sizes[rows].astype(values.dtype)
        return values[:, : self.width][others].reshape(len(rows), -1), totals / self.width


@dataclass(frozen=True)
class _Block:
    demand: Demand
    group: Group

    @cached_property
    def basis(self) -> InvariantBasis:
        return invariant_basis(self.group, self.demand.space.degree)


def _largest(element: Element, labels: Labels, point: list[float]) -> tuple[bool, ...]:
    """The coordinates that repeat their factor's largest. They are whatever the others leave of its sum."""
    chosen = {max((point[labels.index(labels[k])], labels[k]) for k in block)[1] for block in element.blocks}
    return tuple(label in chosen for label in labels)


@cache
def _directions(element: Element, labels: Labels, largest: tuple[bool, ...]) -> list[tuple[int, list[int]]]:
    """Each free coordinate, and a direction that changes no other free one."""
    # Any number of equal coordinates can share this in whole numbers.
    unit = factorial(max(element.factors))
    firsts = [labels.index(label) for label in sorted(set(labels))]
    changes = {k: rationals(unit * np.equal(labels, labels[k])) for k in firsts if not largest[k]}
    return [(k, list(map(int, _balanced(element, each, largest, fmpq(0))))) for k, each in changes.items()]


def _balanced(element: Element, point: Numbers, largest: tuple[bool, ...], total: fmpq) -> Numbers:
    """In place, set the largest coordinates so that each factor sums to `total`, or to its cone's scale."""
    for block, scale in reversed(list(zip(element.blocks, element.scales, strict=True))):
        own = [k for k in block if largest[k]]
        others = sum(point[k] for k in block if not largest[k])
        point[own] = ((total if scale is None else point[scale]) - others) / len(own)
    return point
