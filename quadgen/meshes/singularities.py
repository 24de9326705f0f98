"""The power of the distance with which an integrand goes at a vertex, from its values along a ray."""

from functools import cache

import numpy as np

from quadgen.elements.affine import unit_vertices
from quadgen.elements.shapes import Element
from quadgen.meshes.blocks import CellBlock
from quadgen.meshes.regions import Places
from quadgen.meshes.sampler import Sampler
from quadgen.support.arrays import Floats, Ints

_RATIO = 8
_DISTANCES = float(_RATIO) ** -np.arange(1, 33)
# Only a cell's vertices and those of its first few cuts are tried. A jump would ask for a ray at every other.
_GRID = 8
# A cone's nodes come about this near to its apex.
_NEAREST = 1e-8
# A sample is left out if rounding may change its distance by this share.
_MOST_NOISE = 0.1


def exponents_at(
    sampler: Sampler, block: CellBlock, element: Element, places: Places, vertices: Ints, components: Ints
) -> Floats:
    """For one vertex and one component in each region. NaN where a cone would not help."""
    ends, found = places.mapped(_rays(element)[vertices]), np.full(len(vertices), np.nan)
    apexes, rays = ends[:, :1], ends[:, 1:] - ends[:, :1]
    lost = block.resolution(places.rows, apexes[:, 0]) / places.extents
    tried = np.flatnonzero(
        (vertices >= 0) & (lost < _NEAREST / 8) & (apexes * _GRID % 1 == 0).all(axis=(1, 2))
    )
    sampler.afford(len(tried) * len(_DISTANCES))
    for chunk in block.chunks(len(tried), len(_DISTANCES)):
        some = tried[chunk]
        noise = 16 * lost[some, None] / _DISTANCES
        points = apexes[some] + np.where(noise < _MOST_NOISE, _DISTANCES, 1)[..., None] * rays[some]
        # This near a vertex, a sound formula may divide by zero.
        with np.errstate(all="ignore"):
            values = sampler.values(block, places.rows[some], points)[0][
                np.arange(len(some)), components[some]
            ]
            found[some] = _exponents(np.where(noise < _MOST_NOISE, values, np.nan), noise + 1e-15)
    # Rounded, so that the cells around a singular point can share their rules.
    return np.where((found > 0.01 - element.dimension) & (found < 12), found.round(14), np.nan)


@cache
def _rays(element: Element) -> Floats:
    """Each vertex, and the centre."""
    corners = unit_vertices(element)
    return np.array([[corner, corners.mean(axis=0)] for corner in corners])


def _exponents(values: Floats, noise: Floats) -> Floats:
    # A smooth function's changes shrink as the distance does, or faster. Those of 1 + √r or log r do not.
    far, middle, near = values[:, 3:6].T
    is_singular = np.abs(middle - near) > np.maximum(np.abs(far - middle) / _RATIO**0.9, 1e-12 * np.abs(near))
    is_singular |= np.abs(near) < np.abs(middle) / 2
    if not is_singular.any():
        return np.full(len(values), np.nan)
    slopes, noise = np.log(np.abs(values[:, :-1] / values[:, 1:])) / np.log(_RATIO), noise[:, 1:]
    exponent, doubt = _limit(slopes, noise)
    # The slopes must close in on it all the way. They do not at a jump, or in 1/(r + 1e-12).
    strays = np.abs(slopes - exponent[:, None])
    allowed = 1.1 * np.maximum(strays[:, :-2], strays[:, 1:-1]) + 2 * doubt[:, None] + 10 * noise[:, 2:]
    holds = ((strays[:, 2:] <= allowed) | (noise[:, 2:] >= _MOST_NOISE)).all(axis=1)
    return np.where(is_singular & holds & (doubt < 0.01), exponent, np.nan)


def _limit(slopes: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The steadiest of the slopes and of their extrapolations (Aitken), and its doubt."""
    steps = slopes[:, 1:] - slopes[:, :-1]
    ratios = np.fmin(np.fmax(steps[:, 1:] / steps[:, :-1], 0), 0.9)
    limits = np.array([slopes[:, :-2], slopes[:, 2:] + steps[:, 1:] * ratios / (1 - ratios)])
    doubts = np.fmin(np.abs(limits[..., 1:] - limits[..., :-1]) + noise[:, 3:] / 8, np.inf)
    doubts, limits = np.hstack(list(doubts)), np.hstack(list(limits[..., :-1]))
    best = np.arange(len(slopes)), doubts.argmin(axis=1)
    return limits[best], doubts[best]
