"""The element's orthonormal polynomials: their values in balls, their size, and how many are invariant.

A polynomial has a degree n on each axis, and is the product over the axes of

    √((2n+a+1)/(c+1)) · sⁿ · p(t/s),   p(x) = Σₖ (−1)ⁿ⁻ᵏ C(n, k) C(n+a+k, k) xᵏ = Pₙ^(a, 0)(2x − 1).

Here t is the axis's top coordinate, s is t plus its rest, and c counts the dimensions that it shrinks.
If c > 0 then a = 2m + c, where m is the degree on the earlier axes. Otherwise a = 0.
"""

from collections.abc import Iterator, Sequence
from math import comb, prod
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from quadgen.elements.permutations import Permutation
from quadgen.elements.shapes import Axis, Element
from quadgen.support.arrays import Ints, Numbers

_POINTS_PER_CHUNK = 400


class Domain(NamedTuple):
    """An element, with the measure of mass 1 that its `axes` describe, and the `symmetries` of that."""

    element: Element
    axes: tuple[Axis, ...]
    symmetries: tuple[Permutation, ...]

    @classmethod
    def of(cls, element: Element) -> "Domain":
        return cls(element, element.axes, element.full.permutations)

    def spans_its_factor(self, axis: Axis) -> bool:
        """Whether s is 1 everywhere."""
        factors = zip(self.element.blocks, self.element.scales, strict=True)
        return any(axis.top == block[-1] and scale is None for block, scale in factors)

    def mirrors(self, group: Sequence[Permutation]) -> dict[Permutation, list[int]]:
        """The symmetries that only reverse some axes with c = 0, and those axes. Each gives a sign (−1)ⁿ."""
        found = {}
        for g in group:
            own = [i for i, (t, (r, *_), c) in enumerate(self.axes) if not c and (g[t], g[r]) == (r, t)]
            if 2 * len(own) == sum(k != target for k, target in enumerate(g)):
                found[g] = own
        return found

    def is_even(self, group: Sequence[Permutation], polynomials: Ints) -> NDArray[np.bool_]:
        """For each row of degrees, whether the group's mirrors leave that polynomial as it is."""
        signs = [polynomials[:, axes].sum(axis=1) % 2 for axes in self.mirrors(group).values()]
        return np.asarray(~np.any(signs, axis=0))


def factor_values(
    pairs: Ints, shrinks: int, t: Numbers, s: Numbers | None, by: str = ""
) -> Iterator[Numbers]:
    """A row for each (a, n) and a column for each point, some columns at a time.

    `by` is "t" or "s" for that partial derivative. If `s` is None it is 1.
    """
    top = int(pairs[:, 1].max())
    rows = []
    for a, n in pairs.tolist():
        terms = [(-1) ** (n - k) * comb(n, k) * comb(n + a + k, k) for k in range(n + 1)]
        if by:
            terms = [terms[k + 1] * (k + 1) if by == "t" else terms[k] * (n - k) for k in range(n)]
        norm = (arb(2 * n + a + 1) / (shrinks + 1)).sqrt()
        rows.append([norm * term for term in terms] + [0] * (top + 1 - len(terms)))
    coefficients, exponents = arb_mat(rows), np.maximum(pairs[:, 1] - bool(by), 0)
    # Where t is 0 only the term k = 0 is left, even if s is 0 too.
    x = t if s is None else np.array([u if u == 0 else u / v for u, v in zip(t, s, strict=True)])
    for start in range(0, len(x), _POINTS_PER_CHUNK):
        own = slice(start, start + _POINTS_PER_CHUNK)
        entries = (coefficients * arb_mat(_powers(x[own], top).tolist())).entries()
        values = np.fromiter(entries, object).reshape(len(rows), -1)
        yield values if s is None else values * _powers(s[own], top)[exponents]


def _powers(x: Numbers, top: int) -> Numbers:
    return np.multiply.accumulate([np.full(len(x), arb(1)), *[x] * top])


def derivative_bound(domain: Domain, degree: int, order: int, outside: arb) -> arb:
    """Of each partial derivative of this order in the unit frame, where no coordinate is below −outside."""
    size = prod(comb(degree + axis.shrinks + 1, degree) for axis in domain.axes)
    markov = 4 * degree**2
    return arb(size * markov**order) * (1 + 10 * outside).chebyshev_t(degree)


def invariant_count(element: Element, group: Sequence[Permutation], degree: int) -> int:
    """Molien's: the mean trace on the polynomials, which are a symmetric power of the affine functions."""
    total = 0
    for g in group:
        power, affine, traces = g, [], [1]
        for n in range(1, degree + 1):
            fixed = sum(k == target for k, target in enumerate(power))
            affine.append(fixed - sum(power[block[0]] in block for block in element.blocks) + 1)
            # Newton's identity.
            traces.append(sum(map(int.__mul__, affine, reversed(traces))) // n)
            power = tuple([power[k] for k in g])
        total += traces[-1]
    return total // len(group)
