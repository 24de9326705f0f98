"""Moment errors in an element's full basis, orthonormal for the measure of mass 1.

A basis function is a product of one factor for each of the element's axes,

    √((2n+a+1)/(c+1)) · sⁿ · P_n^(a, 0)((t − r)/s),   s = t + r,   a = 2m + c,

where t is the axis's top coordinate, r the sum of its rest, c the dimensions that it shrinks and m the degree
of their factors. That gives Legendre products on a hexahedron, and Proriol–Koornwinder–Dubiner on a simplex.
An axis shrinks all of the earlier ones or none, so the sum over the nodes is one matrix product for each m.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate

import numpy as np

from quadgen.elements.shapes import Axis, Element
from quadgen.support.arrays import Floats
from quadgen.support.threads import blas_threads, cores, in_threads

_VALUES_PER_CHUNK = 2_000_000
# Each thread holds a chunk in memory.
_CHUNKS_PER_THREAD, _MOST_THREADS = 6, 4


def moment_errors(element: Element, coordinates: Floats, weights: Floats, degree: int) -> Floats:
    """The 2-norm of the error within each degree 0…degree, for weights that should sum to 1."""
    totals = [np.zeros((1, degree + 1 - m)) for m in range(degree + 1 if element.dimension > 1 else 1)]
    chunks = list(_chunks(element, len(weights), degree))
    threads = cores(min(len(chunks) // _CHUNKS_PER_THREAD, _MOST_THREADS))

    def moments(chunk: slice) -> list[Floats]:
        # Nodes far outside overflow, which counts as an infinite error.
        with np.errstate(all="ignore"):
            return _moments(element, coordinates[chunk], weights[chunk], degree)

    # The products are too small for BLAS's own threads.
    with np.errstate(all="ignore"), blas_threads(1):
        for part in in_threads(moments, chunks, threads):
            totals = [total + block for total, block in zip(totals, part, strict=True)]
        totals[0][0, 0] -= 1
        squares = np.zeros(degree + 1)
        for m, block in enumerate(totals):
            squares[m:] += np.square(block).sum(axis=0)
    return np.where(np.isnan(squares), np.inf, np.sqrt(squares))


def basis_values(element: Element, coordinates: Floats, degree: int) -> Floats:
    """A row for each basis function up to this degree, the constant first, and a column for each node."""
    return np.concatenate(axis_products(element.axes, coordinates, np.ones(len(coordinates)), degree))


def basis_sizes(element: Element, coordinates: Floats, degree: int) -> Floats:
    """Entry [k, node] is the 2-norm there of the basis functions of degree k."""
    sizes = np.empty((degree + 1, len(coordinates)))
    with np.errstate(all="ignore"), blas_threads(1):
        for chunk in _chunks(element, len(coordinates), degree):
            squares = np.ones((1, len(coordinates[chunk])))
            for axis in element.axes:
                factors, earlier = _factors(axis, coordinates[chunk], degree), squares
                squares = np.zeros((degree + 1, earlier.shape[1]))
                for m, row in enumerate(earlier):
                    squares[m:] += row * factors[: degree + 1 - m, m] ** 2
            sizes[:, chunk] = np.sqrt(squares)
    return np.where(np.isnan(sizes), np.inf, sizes)


def _chunks(element: Element, nodes: int, degree: int) -> Iterator[slice]:
    size = max(32, _VALUES_PER_CHUNK // (degree + 1) ** max(2, element.dimension - 1))
    return (slice(start, start + size) for start in range(0, nodes, size))


def _moments(element: Element, coordinates: Floats, weights: Floats, degree: int) -> list[Floats]:
    """Block m has a row for each product of degree m of the earlier factors, and a column for each last n."""
    factors = _factors(element.axes[-1], coordinates, degree)
    products = axis_products(element.axes[:-1], coordinates, weights, degree)
    return [block @ factors[: degree + 1 - m, m].T for m, block in enumerate(products)]


def axis_products(axes: Sequence[Axis], coordinates: Floats, weights: Floats, degree: int) -> list[Floats]:
    """The weights times the products of these axes' factors, in a block for each degree."""
    products = [weights[None]]
    for axis in axes:
        factors, earlier = _factors(axis, coordinates, degree), products
        ends = list(accumulate(map(len, earlier)))
        products = [np.empty((ends[: total + 1][-1], len(weights))) for total in range(degree + 1)]
        for m, (block, end) in enumerate(zip(earlier, ends, strict=True)):
            for factor, product in zip(factors[:, m], products[m:], strict=False):
                np.multiply(block, factor, out=product[end - len(block) : end])
    return products


def _factors(axis: Axis, coordinates: Floats, degree: int) -> Floats:
    """Entry [n, m, node], set for n + m ≤ degree. The recurrence is homogeneous, so it never divides by s."""
    rest = coordinates[:, axis.rest].sum(axis=1)
    top = coordinates[:, axis.top]
    pair, s_squared = np.stack([top, rest]), (top + rest) ** 2
    values = np.empty((degree + 1, degree + 1 if axis.shrinks else 1, len(top)))
    values[0] = np.sqrt(2 * np.arange(values.shape[1]) / (axis.shrinks + 1) + 1)[:, None]
    for n, (linear, back) in enumerate(_recurrence(axis.shrinks, degree), start=1):
        count = len(linear)
        row = np.matmul(linear, pair, out=values[n, :count])
        row *= values[n - 1, :count]
        if n > 1:
            older = values[n - 2, :count] * s_squared
            older *= back
            row -= older
    return np.broadcast_to(values, (degree + 1, degree + 1, len(top)))


@lru_cache(maxsize=32)
def _recurrence(shrinks: int, degree: int) -> list[tuple[Floats, Floats]]:
    """For n = 1…degree and each m, with the norms: P_n = (linear · (t, r)) P_{n−1} − back · s² P_{n−2}."""
    steps = []
    for n in range(1, degree + 1):
        a = 2.0 * np.arange(degree + 1 - n if shrinks else 1)[:, None] + shrinks
        c = 2 * n + a
        if n == 1:
            linear, back = np.hstack([a + 1, -np.ones_like(a)]), 0 * a
        else:
            divisor = 2 * n * (n + a) * (c - 2)
            linear = (c - 1) * np.hstack([a * a + c * (c - 2), a * a - c * (c - 2)]) / divisor
            back = 2 * (n + a - 1) * (n - 1) * c / divisor * np.sqrt((c + 1) / (c - 3))
        steps.append((linear * np.sqrt((c + 1) / (c - 1)), back))
    return steps
