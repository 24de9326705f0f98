"""Check the matrices that a file gives with a summation-by-parts rule, by their properties alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from math import comb, prod

import numpy as np

from quadgen.check.findings import Finding, Origin
from quadgen.check.moments import basis_values
from quadgen.check.placement import unit_steps
from quadgen.elements import frames
from quadgen.elements.affine import unit_vertices
from quadgen.elements.shapes import Element
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, fractions, stored_nodes
from quadgen.support.arrays import Floats

MATRIX_NAMES = ("H", "D", "Q", "E", "normals")
# What arithmetic in doubles may cost, as a share of the size of the terms.
_NOISE = 1e-12
# On the unit element |∇u|² / |u|² is at least π² for any u of mean zero. Below this, D does not see u.
_BLIND = 1e-3


@dataclass(frozen=True)
class Matrices:
    """Some of `MATRIX_NAMES`, flat and in the order of `quadgen.operators`, in the file's frame and scale.

    `orders` are those that the file states. Rounding may have changed a number by the share `unit`.
    """

    arrays: Mapping[str, Floats]
    orders: tuple[int, ...] = ()
    unit: float = 0.0


def check_operators(rule: Rule, origin: Origin, matrices: Matrices) -> list[Finding]:
    """`rule` has the nodes in the file's order."""
    with np.errstate(all="ignore"):
        return [Finding("operators", fault) for fault in _faults(rule, origin, matrices)]


def _faults(rule: Rule, origin: Origin, matrices: Matrices) -> Iterator[str]:
    if rule.facet_weights is None:
        yield "they cannot be checked without facet weights"
        return
    element, n, d = origin.element, rule.nodes, rule.dimension
    shapes = {"H": (n,), "D": (d, n, n), "Q": (d, n, n), "E": (d, n), "normals": (element.width, d)}
    for name, values in matrices.arrays.items():
        if values.size != prod(shapes[name]) or not (np.abs(values) < 1e100).all():
            yield f"{name} is no array of {' × '.join(map(str, shapes[name]))} finite numbers"
            return
    given = {name: values.reshape(shapes[name]) for name, values in matrices.arrays.items()}
    points, shares = stored_nodes(rule)
    rounding, edges = rounding_of(rule), _edges(element, origin.frame)
    slack = _NOISE + 4 * matrices.unit + 4 * float(rounding.of_weights(shares).max() / np.abs(shares).max())
    weights, normals = shares * origin.weight_sum, _normals(element, edges, origin.weight_sum)
    boundary = normals.T @ rule.facet_weights

    expected = {
        "H": (weights, "the weights"),
        "normals": (normals, "the facets' outward normals, as long as their measures"),
        "E": (boundary, "the normals times the facet weights"),
    }
    if "D" in given:
        expected["Q"] = weights[:, None] * given["D"], "H D"
    for name, (values, meaning) in expected.items():
        if name in given and (gap := _gap(given[name], values, np.abs(values).max() * slack)):
            yield f"{name} is not {meaning}: {gap}"

    needed = (rule.degree + 1) // 2
    if min(matrices.orders, default=needed) < needed:
        yield f"the order is given as {min(matrices.orders)}, but degree {rule.degree} has order {needed}"
    if not given.keys() & {"D", "Q"}:
        return
    derivative = given["D"] if "D" in given else given["Q"] / weights[:, None]
    weak = weights[:, None] * derivative
    summed, diagonal = weak + weak.transpose(0, 2, 1), boundary[:, :, None] * np.eye(n)
    if gap := _gap(summed, diagonal, max(np.abs(weak).max(), np.abs(boundary).max()) * slack):
        yield f"H D + (H D)ᵀ is not diag(E): {gap}"

    # On the unit element, so that no verdict depends on the cell.
    along, sizes = np.tensordot(edges, derivative, 1), np.tensordot(np.abs(edges), np.abs(derivative), 1)
    order = max([needed, *matrices.orders])
    if any(comb(order + size - 1, size - 1) > n for size in element.factors):
        yield f"D cannot be exact to order {order} on {n} nodes"
        return
    allowed = slack + d * (order + 1) * rounding.coordinate
    if not (error := _inexactness(element, points, along, order) / sizes.sum(axis=2).max()) <= allowed:
        yield f"D is not exact to order {order}: the relative error is {error:.1e} ({allowed:.1e} is allowed)"
    if shares.min() > 0 and (blind := _unseen_modes(along, shares) - 1) > 0:
        yield f"D is blind to {blind} mode{'s' * (blind > 1)} besides the constants"


def _gap(found: Floats, expected: Floats, allowed: float) -> str:
    """The worst entry, if it is off by more than is allowed."""
    gaps = np.abs(found - expected)
    worst = np.unravel_index(gaps.argmax(), gaps.shape)
    if gaps[worst] <= allowed:
        return ""
    return f"entry {list(map(int, worst))} is {found[worst]:.16g}, not {expected[worst]:.16g}"


def _edges(element: Element, frame: str) -> Floats:
    """Row a is how a point of the frame moves along axis a of the unit frame."""
    origin = fractions(unit_vertices(element)[:1].astype(float))
    corners = np.vstack([origin + fractions(np.eye(element.dimension)), origin])
    images = frames.from_coordinates(element, frames.to_coordinates(element, corners, "unit"), frame)
    return np.asarray((images[:-1] - images[-1])[:, -element.dimension :], dtype=float)


def _normals(element: Element, edges: Floats, volume: float) -> Floats:
    """A simplex's volume is a facet's measure times the height, 1/|∇λ|, over the simplex's dimension."""
    dimensions = np.repeat(element.factors, element.factors)[:, None] - 1
    return np.asarray(-volume * dimensions * np.linalg.solve(edges, unit_steps(element)).T)


def _inexactness(element: Element, points: Floats, along: Floats, order: int) -> float:
    """By induction D is exact if D 1 = 0, and D (x f) = x D f + f ∇x for each f that leaves room for x."""
    errors, steps = [np.abs(along.sum(axis=2)).max()], unit_steps(element)
    factors = list(zip(element.factor_shapes, element.blocks, strict=True))
    for _, raised in factors if order else ():
        bases = [basis_values(shape, points[:, own], order - (own == raised)) for shape, own in factors]
        basis = reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(points)), bases).T
        basis = basis / np.abs(basis).max(axis=0)
        for column in raised[1:]:
            x = points[:, column]
            residual = (along * (x - x[:, None])) @ basis - steps[:, column, None, None] * basis
            errors.append(np.abs(residual).max())
    return float(np.max(errors))


def _unseen_modes(along: Floats, shares: Floats) -> int:
    """The eigenvalues near zero of the Neumann problem Σ Dᵀ H D u = λ H u."""
    roots = np.sqrt(shares)
    stacked = np.concatenate(list(along * (roots[:, None] / roots)))
    products = stacked.T @ stacked
    return int((np.linalg.eigvalsh(products) < _BLIND).sum()) if np.isfinite(products).all() else 0
