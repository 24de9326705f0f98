"""What a mass-lumped triangle or tetrahedron costs a wave solver: nodes² × ω × N^(d+1).

ω is the highest frequency of the `Honeycomb`. N is the wavelength from which on the speed of every wave, in
every direction, is right to TOLERANCE, outside the stop bands.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from math import exp, inf, log, pi
from typing import NamedTuple

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.schemes.honeycomb import (
    Honeycomb,
    Modes,
    cell_energy,
    cell_spectrum,
    stop_bands,
    wave_directions,
)
from quadgen.schemes.lumped_basis import Degrees, NoBasisError, cardinal_basis, lowest_degrees
from quadgen.schemes.remembering import once_for_equal_nodes
from quadgen.support.arrays import Floats
from quadgen.support.clock import while_time_lasts
from quadgen.support.threads import blas_threads

TOLERANCE = 1e-5
# Where the mesh reflects a wave, any element splits its speed in two. Such a band widens with the split, and
# this keeps it to a few directions in a thousand.
IN_STOP_BANDS = 4e-5
# One more degree of the basis must save this much work.
DEGREE_PRICE = 1.01
# How far above the lowest the degrees are tried, the likeliest first.
_DEGREES_TRIED = (1, 2, 0, 3, 4)
# By dimension, the steps across the grid of directions that a rule is judged on.
_STEPS = {2: 60, 3: 12}
# The wavenumbers below the limit, as shares of it, at which errors that cancel at the limit would show.
_LONGER = (0.98, 0.95, 0.92, 0.87, 0.8, 0.7, 0.55)
# Wavenumbers in this ratio are further apart than a stop band is wide.
_CLEAR = 1.003
# The most that one step of a search for the limit changes the logarithm of the wavenumber.
_STRIDE = 0.4


class WaveCell:
    """An element on the honeycomb, from `snapped` points. It raises NoBasisError if the nodes carry none."""

    def __init__(self, points: Floats, weights: Floats, order: int, degrees: Degrees) -> None:
        self.points, self.weights, self.order, self.dimension = points, weights, order, points.shape[1] - 1
        self.degree = degrees.cell
        self.basis = cardinal_basis(points, weights, order, degrees)

    @cached_property
    def energies(self) -> Floats:
        """Polynomials × nodes: the mean of the product of their gradients."""
        return cell_energy(self.dimension, self.degree) @ self.basis

    @cached_property
    def stiffness(self) -> Floats:
        return self.basis.T @ self.energies

    @cached_property
    def mesh(self) -> Honeycomb:
        return Honeycomb(self.points)

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        return cell_spectrum(self.stiffness, self.weights)

    @property
    def frequency(self) -> float:
        return float(self.spectrum[0][-1] ** 0.5)

    @property
    def usual_wavenumber(self) -> float:
        """About where elements of this order reach the tolerance."""
        return float((1.1 - 0.03 * self.dimension) * self.order**2.3 / (0.06 * self.order**2.3 + 14))

    def waves(self, wavenumber: float, directions: Floats) -> tuple[Modes, Floats]:
        """Those in these directions and in the stop bands, and the error that each may have."""
        modes = self.mesh.modes(self.stiffness, self.weights, wavenumber, directions)
        return modes, np.where(np.arange(len(modes.errors)) < len(directions), TOLERANCE, IN_STOP_BANDS)

    def errors(self, wavenumber: float, directions: Floats) -> Floats:
        """Of `waves`, each scaled so that it may be TOLERANCE."""
        modes, allowed = self.waves(wavenumber, directions)
        return np.abs(modes.errors) * TOLERANCE / allowed

    def work_at(self, wavenumber: float) -> float:
        return float(len(self.weights) ** 2 * self.frequency * (2 * pi / wavenumber) ** (self.dimension + 1))

    def limit(self, directions: Floats, start: float, precision: float) -> float:
        """The wavenumber at which the worst of these directions reaches the tolerance."""
        return crossing(lambda k: self.errors(k, directions).max(), start, 2 * self.order, precision)

    @cached_property
    def rough_wavenumber(self) -> float:
        """From a few directions."""
        return self.limit(wave_directions(self.dimension, 2), self.usual_wavenumber, 2e-3)

    @cached_property
    def wavenumber(self) -> float:
        """From every direction, and every longer wave."""
        directions, limit = wave_directions(self.dimension, _STEPS[self.dimension]), self.rough_wavenumber
        some = wave_directions(self.dimension, _STEPS[self.dimension] // 4)
        worst = np.empty(0, np.int64)
        # Which directions are the worst changes with the limit, so all are looked at again.
        for _ in range(8):
            errors = self.errors(limit, directions)[: len(directions)]
            if len(worst) and errors.max() < 1.01 * TOLERANCE:
                break
            worst = np.union1d(worst, np.argsort(errors)[-4:])
            limit = self.limit(directions[worst], limit, 1e-4)
        for _ in range(8):
            longer = {limit * share: some for share in _LONGER}
            longer |= dict.fromkeys(stop_bands(self.dimension, limit * 0.999)[-4:], some[:0])
            if (worse := next((k for k in sorted(longer) if self._misses(k, longer[k])), None)) is None:
                break
            limit = min(self.limit(some, worse * 0.999, 1e-3), worse)
        # The error jumps where a stop band starts, and a limit there must lie clear of it.
        for band in stop_bands(self.dimension, limit * _CLEAR)[-1:]:
            if band * _CLEAR > limit and self._misses(band, some[:0]):
                return min(limit, float(band) / _CLEAR)
        return limit

    def _misses(self, wavenumber: float, directions: Floats) -> bool:
        """Twice over, since a direction may fall in a stop band by chance."""
        return all(self.errors(k, directions).max() > TOLERANCE for k in (wavenumber, wavenumber * _CLEAR))

    @property
    def wavelength(self) -> float:
        return 2 * pi / self.wavenumber

    @property
    def work(self) -> float:
        with blas_threads(1):
            return self.work_at(self.wavenumber)


def crossing(error: Callable[[float], float], start: float, slope: float, precision: float) -> float:
    """Where an error that grows about as the power `slope` reaches the tolerance, by secants."""
    here, below, above, last = log(start), -np.inf, np.inf, None
    for _ in range(30):
        excess = log(max(error(exp(here)), 1e-14) / TOLERANCE)
        below, above = (below, here) if excess > 0 else (here, above)
        rate = slope if last is None else np.clip((excess - last[1]) / (here - last[0]), slope / 4, 4 * slope)
        last, here = (here, excess), here - np.clip(excess / rate, -_STRIDE, _STRIDE)
        if abs(here - last[0]) < precision:
            break
        if not below < here < above:
            here = (below + above) / 2
    return exp(here)


def wave_cell(nodes: Nodes, order: int, degrees: Degrees) -> WaveCell:
    with blas_threads(1):
        return WaveCell(nodes.coordinates, nodes.weights, order, degrees)


class WaveFigures(NamedTuple):
    work: float
    frequency: float
    wavelength: float


@once_for_equal_nodes
def wave_figures(nodes: Nodes, order: int, degrees: Degrees) -> WaveFigures:
    cell = wave_cell(nodes, order, degrees)
    return WaveFigures(cell.work, cell.frequency, cell.wavelength)


def best_degrees(points: Floats, weights: Floats, order: int) -> Degrees:
    """Those with the least work, or lower ones that are nearly as good: first the faces', then the cell's.

    A search that is out of time takes the best of those tried so far.
    """
    lowest, prices, faults = lowest_degrees(points, order), dict[Degrees, float](), list[NoBasisError]()

    def tries() -> Iterator[Degrees]:
        on_faces = _DEGREES_TRIED if points.shape[1] == 4 and order > 1 else (0,)
        yield from (lowest.raised(2, extra) for extra in on_faces)
        facet = min(sorted(on_faces), key=lambda extra: prices[lowest.raised(2, extra)])
        yield from (lowest.raised(extra, facet) for extra in _DEGREES_TRIED)

    for degrees in while_time_lasts(tries(), lambda: len(prices) > len(faults)):
        if degrees not in prices:
            try:
                prices[degrees] = _rough_price(Nodes(points, weights), order, degrees)
            except NoBasisError as error:
                prices[degrees] = inf
                faults.append(error)
    if len(prices) == len(faults):
        raise faults[-1]
    return min(sorted(prices), key=prices.__getitem__)


@once_for_equal_nodes
def _rough_price(nodes: Nodes, order: int, degrees: Degrees) -> float:
    with blas_threads(1):
        cell = wave_cell(nodes, order, degrees)
        return float(cell.work_at(cell.rough_wavenumber) * DEGREE_PRICE**cell.degree)
