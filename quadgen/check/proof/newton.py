"""Newton's method, to bring the residual down to where the existence test passes. It is not trusted."""

from collections.abc import Callable

import numpy as np
from flint import arb
from scipy.linalg import LinAlgError, qr, solve_triangular

from quadgen.check.proof.family import NotProvedError
from quadgen.check.proof.kantorovich import SingularError, System
from quadgen.support.arrays import Floats, Numbers

_MOST_STEPS, _MOST_INVERSES = 24, 6
# A step that leaves more than this of the residual asks for a new inverse.
_SLOW = 1e-6
# Far below a double's rounding, so that the radius is all distance.
_NEAR = 1e-24


def refined(
    at: Callable[[Numbers], System], start: Numbers, scales: Floats, farthest_move: float, in_balls: bool
) -> tuple[System, Numbers]:
    """The equations next to a zero, and an approximate right inverse of their Jacobian there."""

    def invert(here: System) -> Numbers:
        return _inverse_in_balls(here) if in_balls else _inverse_in_doubles(here, scales[:, None])

    here = at(start)
    inverse, inverses, previous = invert(here), 1, np.inf
    first = np.abs(here.residual.astype(float)).max()
    for _ in range(_MOST_STEPS):
        size, beta = np.abs(here.residual.astype(float)).max(), abs(inverse.astype(float)).sum(axis=1).max()
        if size * beta < _NEAR and here.curvature(arb(_NEAR)) * size * beta**2 < 1e-2:
            return here, inverse
        if size > _SLOW * previous:
            if size > 10 * first or inverses == _MOST_INVERSES:
                break
            inverse, inverses = invert(here), inverses + 1
        step = inverse @ here.residual.astype(inverse.dtype)
        x = np.array([value.mid() for value in here.x - step.astype(object)])
        if not np.abs((x - start).astype(float)).max() <= farthest_move:
            break
        here, previous = at(x), size
    if first < 1e-6 and not beta < 1e7:
        raise SingularError
    raise NotProvedError(
        f"from a residual of {first:.1e}, Newton's method finds no zero within {farthest_move:.0e}"
    )


def _inverse_in_doubles(here: System, scales: Floats) -> Floats:
    """The one that gives the shortest steps, counting the weight of a node and not that of its orbit."""
    matrix, errors = here.rounded_jacobian
    if not np.isfinite(errors).all():
        raise NotProvedError("the polynomials cannot be enclosed at a node outside the element")
    q, r = qr(matrix.T * scales, mode="economic", overwrite_a=True, check_finite=False)
    try:
        return np.asarray(solve_triangular(r, q.T, overwrite_b=True, check_finite=False).T * scales)
    except LinAlgError:
        raise SingularError from None


def _inverse_in_balls(here: System) -> Numbers:
    matrix = here.jacobian.mid()
    try:
        solved = (matrix * matrix.transpose()).solve(matrix, algorithm="approx")
    except ZeroDivisionError:
        raise SingularError from None
    return np.array(solved.mid().tolist()).T
