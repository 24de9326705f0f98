"""What a region becomes when its error is too large: a higher rung, its halves, or cones from a vertex."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from quadgen.meshes.blocks import CellBlock
from quadgen.meshes.estimates import LEAST_ERROR, estimated
from quadgen.meshes.ladders import ConeLadder, Ladder, PlainLadder
from quadgen.meshes.regions import Footing, Places, Regions
from quadgen.meshes.sampler import Sampler
from quadgen.meshes.singularities import exponents_at
from quadgen.meshes.splitting import composed, cone_fan, cone_halves, cones_from, halves
from quadgen.support.arrays import Floats

# A region is not cut once it spans fewer roundings of its points than this, or this little of its cell.
_FEWEST_ROUNDINGS, _LEAST_EXTENT = 2**10, 2.0**-200
# One rung will not mend an error of this many tolerances, and two take hardly more time than one.
_FAR = 1e5
# A block of this many cells starts with one rung, and an audit.
_MANY_CELLS = 1000
# The audit of a large block: its share of the cells, the fewest it takes, and its margin.
_AUDITED, _FEWEST_AUDITED, _AUDIT_MARGIN = 0.01, 200, 4


def whole_cells(sampler: Sampler, block: CellBlock, cells: int) -> list[Regions]:
    """The fewer the mesh's `cells`, the more can hide between the nodes, so the higher they start."""
    count, dimension = len(block.nodes), block.element.dimension
    identity = np.eye(dimension + 1, dimension, -1)[None].repeat(count, axis=0)
    ladder, rung = PlainLadder(block.element), (count < _MANY_CELLS) + (cells < 10)
    footing = Footing(block, ladder, ladder.highest_probed(rung), is_whole=True)
    regions = estimated(sampler, footing, Places(np.arange(count), identity, np.ones(count)))
    return [regions] if footing.rung else _audited(sampler, regions)


def _audited(sampler: Sampler, cells: Regions) -> list[Regions]:
    """Measure the extrapolated errors of the worst cells and of a random few, and scale all to match."""
    _, mass, error, remainder, *_ = estimates = cells.estimates
    size = max(_FEWEST_AUDITED, int(_AUDITED * len(error)))
    groups = np.zeros((2, len(error)), bool)
    groups[0, np.random.default_rng(0).choice(len(error), size, replace=False)] = True
    groups[1, (error / (error.sum(axis=0) + 1e-300)).max(axis=1).argpartition(-size)[-size:]] = True
    is_audited = groups[0] | groups[1]
    audit, groups = _climbed(sampler, cells.at(is_audited), 1), groups[:, is_audited]
    found = groups @ np.maximum(audit.estimates.step - LEAST_ERROR * mass[is_audited], 0)
    factor = _AUDIT_MARGIN * (found / (groups @ error[is_audited] + 1e-300)).max(axis=0)
    error = error * np.maximum(factor, np.where(estimates.is_rough, 1, 0.25))
    # A cell's decay may be quick by chance, so it gains no more on its remainder than the random cells did.
    usual = remainder * (found[0] / (groups[0] @ remainder[is_audited] + 1e-300))
    scaled = estimates._replace(error=np.maximum(np.maximum(error, usual), LEAST_ERROR * mass))
    return [audit, cells._replace(estimates=scaled).at(~is_audited)]


def can_improve(regions: Regions) -> NDArray[np.bool_]:
    """For each region and component: whether it has not yet met the limits of double precision."""
    footing, places, estimates = regions
    is_open = estimates.error > LEAST_ERROR * estimates.mass
    if not footing.is_whole:
        least = _FEWEST_ROUNDINGS * footing.block.resolution(places.rows, places.maps[:, 0])
        is_open &= (places.extents > np.maximum(least, _LEAST_EXTENT))[:, None]
    return is_open


def successors(sampler: Sampler, regions: Regions, urges: Floats) -> Iterator[Regions]:
    """What replaces the regions. `urges` holds their errors over the tolerance, and the worst one counts."""
    (block, ladder, rung, is_whole), components = regions.footing, urges.argmax(axis=1)
    each = np.arange(len(components)), components
    is_cut, culprits = (
        regions.estimates.is_rough[each] | (rung == ladder.top),
        regions.estimates.culprit[each],
    )
    climbs = ~is_cut
    if isinstance(ladder, ConeLadder):
        if ladder.facet is not None and (fans := is_cut & (culprits == 0)).any():
            yield from _cut(sampler, regions.at(fans), {ladder: cone_fan(ladder.facet)})
            is_cut &= ~fans
    # A mild singularity is never found rough, so a cell is tried once before the rungs grow costly.
    elif (is_suspect := (culprits >= 0) & (is_cut | (is_whole and rung == 2))).any():
        vertices = np.where(is_suspect, culprits, -1)
        exponents = exponents_at(sampler, block, ladder.element, regions.places, vertices, components)
        found = ~np.isnan(exponents)
        is_cut, climbs = is_cut & ~found, climbs & ~found
        for vertex, exponent in sorted(
            {*zip(vertices[found].tolist(), exponents[found].tolist(), strict=True)}
        ):
            cones = cones_from(ladder.element, vertex).items()
            alike = regions.at((vertices == vertex) & (exponents == exponent))
            yield from _cut(sampler, alike, {ConeLadder(facet, exponent): maps for facet, maps in cones})
    if climbs.any():
        is_far = rung >= 2 and urges[each][climbs].min() > _FAR
        yield _climbed(sampler, regions.at(climbs), min(rung + 2, ladder.top) if is_far else rung + 1)
    if is_cut.any():
        parts = cone_halves(ladder.facet) if isinstance(ladder, ConeLadder) else halves(ladder.element)
        yield from _cut(
            sampler, regions.at(is_cut), {PlainLadder(shape): maps for shape, maps in parts.items()}
        )


def _climbed(sampler: Sampler, regions: Regions, rung: int) -> Regions:
    footing, places, estimates = regions
    return estimated(sampler, footing._replace(rung=rung), places, estimates, footing.rung + 1)


def _cut(sampler: Sampler, parents: Regions, parts: Mapping[Ladder, Floats]) -> Iterator[Regions]:
    (block, _, rung, _), (rows, maps, shares), batches = parents.footing, parents.places, []
    for ladder, own in parts.items():
        own_shares = (shares[:, None] * np.abs(np.linalg.det(own[:, 1:]))).ravel()
        places = Places(rows.repeat(len(own)), composed(own, maps), own_shares)
        # A cone has no null rules, so it takes three rungs to judge.
        first = 2 if isinstance(ladder, ConeLadder) else ladder.highest_probed(max(0, min(rung - 1, 2)))
        batches.append(estimated(sampler, Footing(block, ladder, first), places))
    if isinstance(ladder, ConeLadder):
        yield from batches
        return

    def by_parent(field: str) -> Floats:
        arrays = (getattr(batch.estimates, field) for batch in batches)
        return np.asarray(sum(each.reshape(len(rows), -1, each.shape[1]).sum(axis=1) for each in arrays))

    # A parent may have seen what its children miss. They owe the difference until their nodes are as dense.
    difference = np.abs(by_parent("value") - parents.estimates.value)
    due = np.maximum(difference > by_parent("error"), rung - 1).astype(np.int8)
    debt = difference / sum(map(len, parts.values()))
    for batch, own in zip(batches, parts.values(), strict=True):
        own_debt, own_due = debt.repeat(len(own), axis=0), due.repeat(len(own), axis=0)
        error = np.maximum(batch.estimates.error, own_debt * (own_due > batch.footing.rung))
        yield batch._replace(estimates=batch.estimates._replace(error=error, debt=own_debt, due=own_due))
