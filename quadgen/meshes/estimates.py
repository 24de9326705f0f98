"""A rung's integrals, and how far they can be trusted.

The difference of two rules can vanish by chance, and misses what lies outside their nodes. So it is backed by
the rate at which the differences fall, by the rule's null rules, and by a probe beside each vertex.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.meshes.blocks import CellBlock
from quadgen.meshes.ladders import PROBE_INSET, ConeLadder, Rung, flight
from quadgen.meshes.null_rules import PolynomialFit
from quadgen.meshes.regions import Estimates, Footing, Places, Regions, end_to_end
from quadgen.meshes.sampler import Sampler, refuse_non_finite
from quadgen.support.arrays import Floats

# No error is taken to be less than this share of the integral of |f|.
LEAST_ERROR = 4 * np.finfo(float).eps
_FEW_CELLS = 100
# Convergence is slow if a rung shrinks the step, or a degree the fit's remainder, by less than these.
_SLOW_STEP, _STALLED_STEP, _SLOW_DECAY = 0.15, 0.45, 0.55
# When it is extrapolated, a decay counts as itself over this.
_DECAY_MARGIN = 0.6


class _Trend(NamedTuple):
    """A rung's integral and error, its step from the rung below, and the ratio of that to the step before."""

    value: Any
    error: Any
    step: Any
    rate: Any


def estimated(
    sampler: Sampler, footing: Footing, places: Places, below: Estimates | None = None, first: int = 0
) -> Regions:
    """Take the rungs from `first` to the footing's, in one call of f. `below` is of the rung before those."""
    block, (rungs, own) = footing.block, flight(footing.ladder, first, footing.rung)
    sampler.afford(len(places.rows) * len(own))
    chunks, parts = block.chunks(len(places.rows), len(own)), []
    for chunk in chunks:
        some, earlier = (places, below) if len(chunks) == 1 else (places.at(chunk), below and below.at(chunk))
        points = own if footing.is_whole else _on_parts(block, some, own, rungs[-1])
        values, factors = sampler.values(block, some.rows, points)
        refuse_non_finite(values, block, some.rows, points)
        parts.append(_judged(footing, rungs, values, factors * some.shares[:, None], earlier))
    return Regions(footing, places, end_to_end(parts))


def _on_parts(block: CellBlock, places: Places, own: Floats, rung: Rung) -> Floats:
    points = places.mapped(own)
    insets = 4 * block.resolution(places.rows, places.maps[:, 0]) / places.extents
    if rung.null_rules is not None and insets.max() > PROBE_INSET:
        # In a tiny region a probe would be rounded onto its vertex, where f may well be singular.
        probes = points[:, len(rung.weights) - len(rung.points) :]
        probes += np.minimum(4 * insets, 0.5)[:, None, None] * (probes.mean(axis=1, keepdims=True) - probes)
    return points


def _judged(
    footing: Footing, rungs: list[Rung], values: NDArray[Any], factors: Floats, below: Estimates | None
) -> Estimates:
    """`values` has shape (regions, components, points), and `factors` are yet to scale each region's."""
    shape, rung, ladder = values.shape[:2], rungs[-1], footing.ladder
    values = values.reshape(-1, values.shape[2])
    own = values[:, -len(rung.points) :]
    sizes = (np.abs(own)[:, : len(rung.weights)] @ rung.weights).reshape(shape)
    mass, zeros = sizes * factors, np.zeros(shape)
    noise = LEAST_ERROR * mass
    now = _Trend(zeros, zeros, zeros, zeros)
    if below is not None:
        now = _Trend(below.value, below.error, below.step, below.rate)
    for index, each in enumerate(rungs, footing.rung + 1 - len(rungs)):
        value = (values[:, : len(each.weights)] @ each.weights).reshape(shape) * factors
        step = np.abs(value - now.value) if index else zeros
        rate = step / (np.maximum(now.step, step) + 8 * noise + 1e-300) if index > 1 else zeros
        before, now, values = now, _Trend(value, step, step, rate), values[:, len(each.weights) :]

    # On a coarse mesh, slow steps often mean only that the lower rungs did not resolve a peak or a wave.
    is_patient = footing.is_whole and len(footing.block.nodes) < _FEW_CELLS
    error, is_rough = _from_steps(before, now, noise, is_patient)
    if below is None:
        debt, due, culprit = zeros, np.zeros(shape, np.int8), np.full(shape, -1, np.int8)
    else:
        debt, due, culprit = below.debt, below.due, below.culprit
        error = np.maximum(error, debt * (due > footing.rung))
    if rung.null_rules is not None:
        fit = rung.null_rules.fit(own, sizes, factors)
        error = np.maximum(error, np.maximum(_from_fit(footing, fit, rung.null_rules.lead), fit.unseen))
        is_rough |= (fit.unseen > 0) if is_patient else (fit.unseen > 0) | (fit.decay > _SLOW_DECAY)
        culprit, now = fit.culprit, now if footing.rung else now._replace(step=fit.remainder)
    if isinstance(ladder, ConeLadder):
        # What the exponent does not fit converges only as a power of the number of nodes.
        error = np.where(error > noise, error / (1 - 0.7 ** (2 * ladder.grading * ladder.strength)), error)
        culprit = (np.abs(own @ rung.radial).reshape(shape) * factors > 0.1 * now.step).astype(np.int8)
    return Estimates(now.value, mass, error, now.step, now.rate, is_rough, culprit, debt, due)


def _from_steps(
    before: _Trend, now: _Trend, noise: Floats, is_patient: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """The error, and which regions are rough. A step may be small by chance, so the trend counts too."""
    is_slow = now.rate > _SLOW_STEP
    expected = np.where(is_slow, 2 * before.step, 0.3 * before.rate * before.error)
    error = np.where(now.step > noise, np.maximum(2 * now.step, expected), noise)
    return error, is_slow & (now.rate * before.rate > (_STALLED_STEP if is_patient else _SLOW_STEP) ** 2)


def _from_fit(footing: Footing, fit: PolynomialFit, lead: int) -> Floats:
    """The remainder at the rule's own degree. It is extrapolated only if a step or an audit backs that up."""
    if not footing.rung and not footing.is_whole:
        return 2 * fit.remainder
    decay = fit.decay if footing.rung else fit.last_decay
    return np.asarray(fit.remainder * np.minimum(decay / _DECAY_MARGIN, 1) ** lead)
