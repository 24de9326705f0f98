"""From a rough table to double precision by damped steps, and from there to any precision by Newton's."""

from collections.abc import Callable
from itertools import count
from math import inf, log2, log10

import numpy as np

from quadgen.errors import NoSolutionError
from quadgen.generate.refine.inverse import Inverse
from quadgen.generate.refine.system import ExactSystem, Unknowns
from quadgen.progress import Progress, ProgressCallback
from quadgen.support.arithmetic import GUARD_DIGITS, bits_for
from quadgen.support.arrays import Floats, Numbers

# Below the first, doubles have little more to give. Above the second, Newton's method has no start.
_NEAR = 1e-12
_HOPELESS = 1e-7
_MOST_DAMPED_STEPS = 100
_PATIENCE = 8
_SUSPECT_ROWS = 4
# A step in doubles gains about this many bits, and a residual needs no more that are right.
_STEP_BITS = 48
# The last step is trusted to gain nearly what the one before did, but never more than the guard digits.
_DOUBT_BITS = 6


def approach(system: ExactSystem, values: Numbers, pinned: Numbers, progress: ProgressCallback) -> Numbers:
    """Values that are as exact as doubles can tell, or nearly."""
    error = _size(system.rough_residual(values))
    if _NEAR < error < inf:
        values = _rescaled(system, values)
        values = _one_row_mended(system, values, system.unknowns(values, pinned), progress)
        values, error = _descend(system, values, system.unknowns(values, pinned), 1.0, progress)
    if not error < _HOPELESS:
        raise NoSolutionError(f"the moment error stays at {error:.1e}")
    return values


def polish(
    system: ExactSystem,
    values: Numbers,
    pinned: Numbers,
    places: Callable[[Numbers], int],
    progress: ProgressCallback,
) -> Numbers:
    """Iterate until a step leaves the residual and the distance to an exact rule below 10^-places(values).

    The precision follows the accuracy reached, not the goal, so every goal takes the same path.
    """
    unknowns = system.unknowns(values, pinned)
    inverse = Inverse(system.jacobian(values, unknowns))
    bits, best, best_at, before = 2 * _STEP_BITS + 16, inf, 0, -inf
    for iteration in count():
        residual, power = system.residual(values, bits)
        error = _log2(residual, power)
        if error < _STEP_BITS // 2 - bits and bits < bits_for(places(values)) + 128:
            # The start had more digits than this precision can see.
            bits *= 2
            continue
        progress(Progress("refining", residual=2.0 ** min(error, 0) or None))
        if error < best - 1:
            best, best_at = error, iteration
        step = inverse.step(residual)
        length = _log2(step, power)
        gain = min(max(before - max(error, length) - _DOUBT_BITS, 0), GUARD_DIGITS * log2(10))
        before = max(error, length)
        if before - gain < -bits_for(places(values)):
            return unknowns.moved(values, step, power)
        if iteration - best_at > _PATIENCE or length > 2:
            break
        values = unknowns.moved(values, step, power)
        if length > max(log2(1e-5 / inverse.condition), -48):
            inverse = Inverse(system.jacobian(values, unknowns))
        bits = max(bits, 2 * _STEP_BITS - int(error))
    raise NoSolutionError(f"the moment error stays at about 1e{best * log10(2):.0f}")


def _rescaled(system: ExactSystem, values: Numbers) -> Numbers:
    """If scaling the weights to their proper sum removes nearly all of the error, the nodes need not move."""
    scaled = values.copy()
    scaled[:, -1] /= values[:, -1].sum() or 1
    better = _size(system.rough_residual(scaled)) < _size(system.rough_residual(values)) / 20
    return scaled if better else values


def _one_row_mended(
    system: ExactSystem, values: Numbers, unknowns: Unknowns, progress: ProgressCallback
) -> Numbers:
    """If moving one row removes nearly all of the error, that row was mistyped.

    The shortest step would instead spread the error over the spare unknowns, and reach another rule.
    """
    residual, jacobian = system.rough_residual(values), system.jacobian(values, unknowns)
    # Low degrees stay nearly linear over a long way, so they find a row that is far from its place.
    emphasis = (1.0 + system.degrees) ** -3
    columns = [np.flatnonzero(unknowns.rows == row) for row in range(len(values))]
    best, least = values, _size(residual) / 20
    for scale in (np.ones_like(emphasis), emphasis):
        left = [_unexplained(jacobian[:, own] * scale[:, None], residual * scale) for own in columns]
        for row in np.argsort(left)[:_SUSPECT_ROWS]:
            own = unknowns.only(columns[row])
            mended, _ = _descend(system, values, own, scale, progress)
            if (error := _size(system.rough_residual(mended))) < least:
                best, least = mended, error
            if least < _NEAR:
                return best
    return best


def _unexplained(jacobian: Floats, residual: Floats) -> float:
    return _size(residual - jacobian @ np.linalg.lstsq(jacobian, residual)[0])


def _descend(
    system: ExactSystem,
    values: Numbers,
    unknowns: Unknowns,
    scale: Floats | float,
    progress: ProgressCallback,
) -> tuple[Numbers, float]:
    """Levenberg–Marquardt on the residual times `scale`, until it stalls. Also returns that norm."""
    residual = system.rough_residual(values) * scale
    caution = 1.0
    for _ in range(_MOST_DAMPED_STEPS):
        error = _size(residual)
        progress(Progress("restoring", residual=error))
        inverse = Inverse((system.jacobian(values, unknowns).T * scale).T)
        for _ in range(_PATIENCE):
            trial = unknowns.moved(values, inverse.step(residual, caution * error))
            # A second step on the same factors follows a curved valley.
            if _size(after := system.rough_residual(trial) * scale) < inf:
                again = unknowns.moved(trial, inverse.step(after, caution * error))
                if _size(later := system.rough_residual(again) * scale) < _size(after):
                    trial, after = again, later
            if _size(after) < error or error < _NEAR:
                break
            caution *= 4
        if not _size(after) < error:
            break
        values, residual, caution = trial, after, caution / 4
        if _size(after) > (0.1 if error < _NEAR else 0.999) * error:
            break
    return values, _size(residual)


def _size(vector: Floats) -> float:
    size = float(np.linalg.norm(vector))
    return size if size < inf else inf


def _log2(vector: Floats, power: int) -> float:
    """log₂ of the norm of vector·2^power, which may be far below the range of doubles."""
    return log2(max(_size(vector), 2.0**-64)) + power
