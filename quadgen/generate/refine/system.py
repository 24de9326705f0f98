"""The moment equations that refinement solves: residuals to any precision, and their Jacobian in doubles."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import factorial

import numpy as np
from flint import fmpq

from quadgen.basis.functions import InvariantBasis
from quadgen.basis.invariant import invariant_basis
from quadgen.elements.orbit_types import Labels
from quadgen.elements.shapes import Element, Group
from quadgen.generate.refine.rationals import doubles, rationals
from quadgen.generate.refine.residual import product_errors
from quadgen.support.arithmetic import Numbers
from quadgen.support.arrays import Floats, Ints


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


@dataclass(frozen=True, eq=False)
class MomentSystem:
    """Values are rationals, with a row for each orbit of these `types`: its coordinates, then its weight."""

    group: Group
    types: Ints
    degree: int

    @cached_property
    def basis(self) -> InvariantBasis:
        return invariant_basis(self.group, self.degree)

    @property
    def width(self) -> int:
        return self.group.element.width

    @property
    def degrees(self) -> Floats:
        """Of each equation."""
        return self.basis.degrees.astype(float)

    def settled(self, values: Numbers, zeros: Numbers) -> Numbers:
        """The values with these `zeros`, repeated coordinates made equal, and every factor's sum exact."""
        result, element = values.copy(), self.group.element
        for number, row, rough, zero in zip(self.types, result, doubles(values).tolist(), zeros, strict=True):
            kind = self.group.orbit_types[number]
            point = (row[: self.width] * ~zero)[list(kind.firsts)]
            row[: self.width] = _balanced(element, point, _largest(element, kind.labels, rough), fmpq(1))
        return result

    def unknowns(self, values: Numbers, pinned: Numbers) -> Unknowns:
        """Each weight, and each distinct coordinate not `pinned`, traded against its factor's largest."""
        rough, element = doubles(values), self.group.element
        least_weight = 1e-3 * np.abs(rough[:, -1]).mean()
        spacings = np.sqrt(np.abs(rough[:, : self.width]) + (self.degree + 1) ** -2) / (self.degree + 1)
        found, padding = [], [0] * (values.shape[1] - self.width)
        for row, (number, (*point, weight)) in enumerate(zip(self.types, rough.tolist(), strict=True)):
            labels = self.group.orbit_types[number].labels
            found.append((row, [0] * len(point) + [1], abs(weight) + least_weight))
            for first, direction in _directions(element, labels, _largest(element, labels, point)):
                if not pinned[row, first]:
                    found.append((row, [*direction, *padding], spacings[row, first] / direction[first]))
        return Unknowns(*map(np.array, zip(*found, strict=True)))

    def rough_residual(self, values: Numbers) -> Floats:
        rough = doubles(values)
        residual = self.basis.moments(rough[:, : self.width], rough[:, -1])
        residual[0] -= 1
        return residual

    def residual(self, values: Numbers, bits: int) -> tuple[Floats, int]:
        """A vector r and a power p, such that the residual is r·2ᵖ to within 2^-bits."""
        errors, power = product_errors(self.group, values[:, : self.width], values[:, -1], self.degree, bits)
        # Doubles are enough here: what they round is the error, not the sums that cancelled to leave it.
        return self.basis.combined(errors), power

    def jacobian(self, values: Numbers, unknowns: Unknowns) -> Floats:
        steps = unknowns.directions * unknowns.scales[:, None]
        return self.derivatives(unknowns.rows, doubles(values)[unknowns.rows], steps)

    def derivatives(self, rows: Ints, values: Floats, steps: Floats) -> Floats:
        """A column for each of these `rows`, which has these `values` and takes this step."""
        at, along = values.T, steps.T
        return self.basis.derivatives(at[: self.width], along[: self.width], at[-1], along[-1])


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
