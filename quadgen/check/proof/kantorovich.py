"""The existence test. Every norm is the maximum norm."""

from typing import Protocol

import numpy as np
from flint import arb, arb_mat

from quadgen.check.proof.doubles import defect
from quadgen.check.proof.family import NotProvedError, largest
from quadgen.support.arrays import Floats, Numbers


class SingularError(NotProvedError):
    def __init__(self) -> None:
        super().__init__("the Jacobian is singular, or too nearly so")


class System(Protocol):
    """Equations F at a point x, as `Evaluation` gives them."""

    x: Numbers

    @property
    def residual(self) -> Numbers: ...

    @property
    def jacobian(self) -> arb_mat: ...

    @property
    def rounded_jacobian(self) -> tuple[Floats, Floats]: ...

    def curvature(self, reach: arb) -> arb: ...


def reach_of_zero(system: System, inverse: Floats | Numbers) -> arb:
    """F has a zero within this distance of x, and F′(x) has full rank. `inverse`, B, may be any matrix.

    The map y → y − F(x + By) moves 0 by at most η. On the ball ‖y‖ ≤ ρ = 2η/(1 − δ) its slope is at most
    δ + Lβ²ρ. If that is below (1 + δ)/2, it contracts the ball into itself, and so has a fixed point.
    """
    if inverse.dtype == object:
        product = np.array((system.jacobian * arb_mat(inverse.tolist())).tolist())
        delta, beta = _norm(np.eye(len(product), dtype=object) - product), _norm(inverse)
    else:
        delta, beta = map(arb, defect(*system.rounded_jacobian, inverse))
    # A comparison of balls holds only if it does for all of their numbers, and never for a NaN.
    if not delta < 1:
        raise SingularError
    rho = 2 * largest(system.residual) / (1 - delta)
    reach = (beta * rho).abs_upper()
    if not system.curvature(reach) * beta**2 * rho < (1 - delta) / 2:
        raise NotProvedError("the residual is not small enough for a Jacobian so nearly singular")
    return reach


def _norm(matrix: Numbers) -> arb:
    return largest(np.abs(matrix).sum(axis=1))
