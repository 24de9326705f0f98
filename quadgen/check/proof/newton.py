"""Newton's method, to bring the residual down to where the existence test passes. It is not trusted."""

import numpy as np
from flint import arb
from scipy.linalg import LinAlgError, qr, solve_triangular

from quadgen.check.proof.equations import Equations, Evaluation
from quadgen.check.proof.family import NotProvedError
from quadgen.check.proof.kantorovich import SINGULAR
from quadgen.support.arithmetic import Numbers
from quadgen.support.arrays import Floats

_MOST_STEPS, _MOST_INVERSES = 16, 6
# A step that leaves more than this of the residual asks for a new inverse.
_SLOW = 1e-6
# Far below a double's rounding, so that the radius is all distance.
_NEAR = 1e-24


def refined(equations: Equations, start: Numbers, leash: float) -> tuple[Evaluation, Floats]:
    """The equations next to a zero, and an approximate right inverse of their Jacobian there."""
    here = Evaluation(equations, start)
    inverse, inverses, previous = _right_inverse(here), 1, np.inf
    first = np.abs(here.residual.astype(float)).max()
    for _ in range(_MOST_STEPS):
        residual = here.residual.astype(float)
        size, beta = np.abs(residual).max(), np.abs(inverse).sum(axis=1).max()
        if size * beta < _NEAR and here.curvature(arb(_NEAR)) * size * beta**2 < 1e-2:
            return here, inverse
        if not size < previous or inverses == _MOST_INVERSES:
            break
        if size > _SLOW * previous:
            inverse, inverses = _right_inverse(here), inverses + 1
        x = np.array([value.mid() for value in here.x - (inverse @ residual).astype(object)])
        if not np.abs((x - start).astype(float)).max() <= leash:
            break
        here, previous = Evaluation(equations, x), size
    if first < 1e-6 and beta > 1e7:
        raise NotProvedError(SINGULAR)
    raise NotProvedError(
        f"Newton's method does not converge within {leash:.0e} from a residual of {first:.1e}"
    )


def _right_inverse(here: Evaluation) -> Floats:
    """The one that gives the shortest steps."""
    matrix, errors = here.jacobian
    if not np.isfinite(errors).all():
        raise NotProvedError("the polynomials cannot be enclosed at a node outside the element")
    q, r = qr(matrix.T, mode="economic", check_finite=False)
    try:
        return np.asarray(solve_triangular(r, q.T, overwrite_b=True, check_finite=False).T)
    except LinAlgError:
        raise NotProvedError(SINGULAR) from None
