"""Moment errors in the product space, whose orthonormal basis is the product of each factor's.

A function's product degree is the highest of its factors' degrees. On a cone the factors are functions of
the slacks, which are the collapsed variables.
"""

from collections.abc import Iterator
from functools import cache, reduce
from math import comb

import numpy as np

from quadgen.check.moments import axis_products
from quadgen.elements import frames
from quadgen.elements.shapes import Axis, Element
from quadgen.support.arrays import Floats, Ints
from quadgen.support.threads import blas_threads

_VALUES_PER_CHUNK = 2_000_000


def product_moment_errors(element: Element, coordinates: Floats, weights: Floats, degree: int) -> Floats:
    """The 2-norm of the error within each product degree 0…degree, for weights that should sum to 1."""
    degrees = product_degrees(element, degree)
    slacks, size = frames.to_slacks(element, coordinates), _VALUES_PER_CHUNK * (degree + 1) // len(degrees)
    errors = -np.eye(1, len(degrees))[0]
    # Nodes far outside overflow, which counts as an infinite error.
    with np.errstate(all="ignore"), blas_threads(1):
        for start in range(0, len(weights), size):
            own, sums = slacks[start : start + size], weights[None, start : start + size]
            ones = np.ones(len(own))
            *firsts, last = (
                np.vstack(axis_products(axes, own, ones, degree)) for axes in factor_axes(element)
            )
            for values in firsts:
                sums = (sums[:, None] * values).reshape(-1, len(own))
            errors += (sums @ last.T).ravel()
        squares = np.bincount(degrees, errors**2)
    return np.where(np.isnan(squares), np.inf, np.sqrt(squares))


def factor_axes(element: Element) -> Iterator[list[Axis]]:
    return ([axis for axis in element.axes if axis.top in block] for block in element.blocks)


@cache
def product_degrees(element: Element, degree: int) -> Ints:
    """Of each basis function. The last factor varies fastest, and each factor's functions go by degree."""
    ns = range(degree + 1)
    own = (np.repeat(ns, [comb(n + size - 2, n) for n in ns]) for size in element.factors)
    return np.asarray(reduce(np.maximum.outer, own)).ravel()
