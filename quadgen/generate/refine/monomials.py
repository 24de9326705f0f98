"""A rule's sums of monomials, in multiple precision, from one point per orbit.

Each axis has a variable, and a filler raises every monomial to the rule's degree. The variables are chosen
so that a symmetry only permutes them and changes their signs. The mean over an orbit's points is then a mean
over a monomial's images, which costs next to nothing.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from quadgen.elements.shapes import Axis, Element, Group
from quadgen.support.arithmetic import balls, working_precision
from quadgen.support.arrays import Ints, Numbers

_BANDS = 6


class _Classes(NamedTuple):
    """Monomial i has `signs[i]` times the sum of class `numbers[i]`. The sign is 0 if the sum vanishes."""

    numbers: Ints
    signs: Ints

    def totals(self, values: Numbers, monomials: Ints) -> tuple[Numbers, Ints]:
        """The signed total of each class among these monomials, and a monomial of the class."""
        values[self.signs[monomials] < 0] *= -1
        order = np.argsort(self.numbers[monomials], kind="stable")
        numbers, starts = np.unique(self.numbers[monomials[order]], return_index=True)
        return np.add.reduceat(values[order], starts), numbers


def is_centred(element: Element, axis: Axis) -> bool:
    """Whether the axis's variable is the difference of its two coordinates, rather than its top one."""
    return not axis.shrinks and any(list(block) == [*axis.rest, axis.top] for block in element.blocks)


@lru_cache(maxsize=8)
def exponents(count: int, degree: int) -> Ints:
    """All rows of `count` exponents whose sum is within the degree, in lexical order."""
    return np.argwhere(np.indices((degree + 1,) * count).sum(axis=0) <= degree)


def monomial_sums(
    group: Group, coordinates: Numbers, weights: Numbers, degree: int, *, bits: int, point: int
) -> Numbers:
    """Σ w·v^α over all nodes, for each α of `exponents`: good to `bits` bits, in whole units of 2^-point."""
    dimension = group.element.dimension
    classes = _classes(group, degree, dimension)
    with working_precision(bits):
        variables = _variables(group.element, coordinates, point)
        totals, numbers = classes.totals(*_pooled_sums(group, variables, balls(weights), degree))
        unit = arb(2) ** point
        whole = np.array([int((total * unit).mid().floor().mid().unique_fmpz()) for total in totals], object)
    means = np.zeros(len(classes.numbers), object)
    means[numbers] = whole // np.bincount(classes.numbers)[numbers].astype(object)
    return np.asarray(means[classes.numbers] * classes.signs.astype(object))


def _variables(element: Element, coordinates: Numbers, point: int) -> Numbers:
    """A row for each axis, and a last for the filler."""
    forms = _forms(element)
    *own, filler = balls(forms.astype(object) @ coordinates.T + ~forms.any(axis=1, keepdims=True) * 1)
    # A filler far below the precision gives the same sums as zero does, and can be divided by.
    filler[[value.is_zero() for value in filler]] = arb(2) ** -point
    return np.array([*own, filler])


def _pooled_sums(group: Group, variables: Numbers, weights: Numbers, degree: int) -> tuple[Numbers, Ints]:
    """Sums over the points given, each pooled over some images of one monomial, and that monomial's number.

    They are a matrix product: monomials in the other variables, times powers of the last.
    """
    *own, filler = variables
    *powers, last = (np.cumprod([np.ones_like(filler), *[v / filler] * degree], axis=0) for v in own)
    weights = weights * filler**degree
    heads, early = exponents(len(powers), degree), _classes(group, degree, len(powers))
    signs = _classes(group, degree, len(own)).signs
    room = degree - heads.sum(axis=1)
    starts = np.cumsum(room + 1) - (room + 1)
    # A head of high degree needs few powers of the last variable, so heads go in bands of like degree.
    bands = np.where(early.signs, room * _BANDS // (degree + 1), -1)
    sums, monomials = [], []
    for band in np.unique(bands[bands >= 0]):
        members = np.flatnonzero(bands == band)
        rows, firsts = early.totals(_products(weights, powers, heads[members]), members)
        columns = np.arange(room[firsts].max() + 1)
        numbers = starts[firsts, None] + np.minimum(columns, room[firsts, None])
        wanted = (columns <= room[firsts, None]) & (signs[numbers] != 0)
        if (used := wanted.any(axis=0)).any():
            product = arb_mat(rows.tolist()) * arb_mat(last[columns[used]].T.tolist())
            sums.append(np.array(product.entries(), object)[wanted[:, used].ravel()])
            monomials.append(numbers[wanted])
    return np.concatenate(sums), np.concatenate(monomials)


def _products(weights: Numbers, powers: list[Numbers], heads: Ints) -> Numbers:
    """w·v^α for each row α, at one multiplication each."""
    if not powers:
        return weights[None].copy()
    shorter, parents = np.unique(heads[:, :-1], axis=0, return_inverse=True)
    return np.asarray(_products(weights, powers[:-1], shorter)[parents.ravel()] * powers[-1][heads[:, -1]])


def _forms(element: Element) -> Ints:
    """Each variable as a combination of the coordinates. A filler of none stands for 1."""
    unit = np.eye(element.width, dtype=np.int64)
    own = [unit[axis.top] - is_centred(element, axis) * unit[axis.rest[0]] for axis in element.axes]
    fillers = [unit[axis.rest[0]] for axis in element.axes if axis.shrinks]
    return np.array([*own, fillers[0] if fillers else 0 * unit[0]])


@lru_cache(maxsize=8)
def _classes(group: Group, degree: int, count: int) -> _Classes:
    """The monomials in the first `count` variables, under the symmetries that leave the later ones alone.

    A class has the number of its first monomial.
    """
    forms, dimension = _forms(group.element), group.element.dimension
    heads = exponents(count, degree)
    alpha = np.column_stack(
        [heads, np.zeros((len(heads), dimension - count), int), degree - heads.sum(axis=1)]
    )
    places = (degree + 1) ** np.arange(count)[::-1]
    keys = heads @ places
    numbers, signs = np.arange(len(heads)), np.ones(len(heads), np.int64)
    vanishes = np.zeros(len(heads), bool)
    for g in group.permutations:
        action = np.sign(forms[:, g] @ forms.T)
        if count < dimension and (forms[count:, g] != forms[count:]).any():
            continue
        image = np.searchsorted(keys, (alpha @ np.abs(action))[:, :count] @ places)
        sign = 1 - 2 * (alpha @ (action.sum(axis=1) < 0) % 2)
        vanishes |= (image == np.arange(len(heads))) & (sign < 0)
        earlier = image < numbers
        numbers[earlier], signs[earlier] = image[earlier], sign[earlier]
    return _Classes(numbers, signs * ~vanishes)
