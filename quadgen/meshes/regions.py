"""Parts of cells, in batches that share a rule, with their integrals and errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.meshes.blocks import CellBlock, affine_images
from quadgen.meshes.ladders import Ladder
from quadgen.support.arrays import Floats, Ints


class Footing(NamedTuple):
    """What the regions of a batch share. Whole cells share their points too, which is quicker."""

    block: CellBlock
    ladder: Ladder
    rung: int
    is_whole: bool = False


class Places(NamedTuple):
    """Each region's row in its block, its map into that cell's unit frame, and the map's determinant."""

    rows: Ints
    maps: Floats
    shares: Floats

    @property
    def extents(self) -> Floats:
        return np.asarray(np.abs(self.maps[:, 1:]).max(axis=(1, 2)))

    def mapped(self, points: Floats) -> Floats:
        return affine_images(points, self.maps)

    def at(self, index: Any) -> "Places":
        return Places(self.rows[index], self.maps[index], self.shares[index])


class Estimates(NamedTuple):
    """A row for each region, and a column for each component of the integrand.

    `mass` integrates the absolute value. `step` is the change from the rung below, and `rate` its ratio to
    the step before; on the first rung it is the fit's remainder.

    A rough region gains little from a higher degree. `culprit` is where its trouble lies: a vertex, or −1 if
    none stands out; in a cone 1 for the radius, or 0 for the facet. Below the rung `due`, the error
    is at least the `debt`.
    """

    value: NDArray[Any]
    mass: Floats
    error: Floats
    step: Floats
    rate: Floats
    is_rough: NDArray[np.bool_]
    culprit: NDArray[np.int8]
    debt: Floats
    due: NDArray[np.int8]

    def at(self, index: Any) -> "Estimates":
        return Estimates(*[field[index] for field in self])


class Regions(NamedTuple):
    footing: Footing
    places: Places
    estimates: Estimates

    def at(self, mask: NDArray[np.bool_]) -> "Regions":
        if mask.all():
            return self
        index = mask.nonzero()[0]
        return Regions(self.footing, self.places.at(index), self.estimates.at(index))


def end_to_end(parts: Sequence[Any]) -> Any:
    """Named tuples of arrays, as one."""
    return parts[0] if len(parts) == 1 else type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def pooled(batches: Sequence[Regions]) -> list[Regions]:
    """One batch for each footing."""
    if len(batches) == 1:
        return list(batches)
    alike: dict[Footing, list[Regions]] = {}
    for batch in batches:
        alike.setdefault(batch.footing, []).append(batch)
    return [
        Regions(
            footing, end_to_end([each.places for each in own]), end_to_end([each.estimates for each in own])
        )
        for footing, own in alike.items()
    ]
