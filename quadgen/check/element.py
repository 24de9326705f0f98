"""The element that a mass-lumped rule carries, judged only by the values that `tabulate` gives."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from quadgen.check.findings import Finding
from quadgen.elements import frames
from quadgen.elements.shapes import Element, element_named
from quadgen.quadrature.lumped_element import LumpedElement
from quadgen.quadrature.rule import Rule, table_of
from quadgen.schemes.lumped_basis import NoBasisError
from quadgen.support.arrays import Floats

ELEMENT = "element"
_CARDINAL = 1e-11
# A basis magnifies the errors of its rule up to so many times.
_MAGNIFIED = 1e3
_POINTS_AT_ONCE = 1000


def check_element(rule: Rule, blur: float) -> list[Finding]:
    """For a valid rule whose numbers may be off by `blur`."""
    try:
        element = LumpedElement(rule)
    except NoBasisError as error:
        return [Finding(ELEMENT, str(error))]
    return element_faults(element, max(_CARDINAL, _MAGNIFIED * blur))


def element_faults(element: LumpedElement, tolerance: float) -> list[Finding]:
    return [
        Finding(ELEMENT, f"{fault}: it is off by {error:.1e}")
        for fault, errors in _errors(element)
        if not (error := np.abs(errors).max(initial=0)) <= tolerance
    ]


def _errors(element: LumpedElement) -> Iterator[tuple[str, Floats]]:
    rule, order, shape = element.rule, element.order, element_named(element.rule.element)
    yield "the basis is not cardinal", element.tabulate(rule.points)[0] - np.eye(rule.nodes)

    random = np.random.default_rng(0)
    inside = np.hstack([random.dirichlet(np.full(size, 0.7), 50) for size in shape.factors])
    points = frames.from_coordinates(shape, inside, "unit")
    kept = element.tabulate(points)[0] @ _polynomials(rule.points, order) - _polynomials(points, order)
    yield f"the space lacks a polynomial of degree {order}", kept
    yield "neighbouring cells differ in their trace", _trace_errors(element, shape, inside[:12])

    points, weights = _gauss(shape, element.degree + order)
    parts = np.array_split(np.arange(len(points)), len(points) // _POINTS_AT_ONCE + 1)
    moments = sum(
        element.tabulate(points[own])[0].T * weights[own] @ _polynomials(points[own], order - 2)
        for own in parts
    )
    sums = rule.weights[:, None] * _polynomials(rule.points, order - 2)
    yield f"the rule is not exact on the space times degree {order - 2}", (moments - sums) / weights.sum()


def _trace_errors(element: LumpedElement, shape: Element, inside: Floats) -> Floats:
    """A facet sees only its own nodes' functions, and no symmetry changes those."""
    nodes, errors = table_of(element.rule).coordinates, []
    facets = np.repeat(np.arange(shape.width), len(inside))
    points = np.tile(inside, (shape.width, 1))
    points[np.arange(len(points)), facets] = 0
    for block in shape.blocks:
        points[:, block] /= points[:, block].sum(axis=1, keepdims=True)

    def values(coordinates: Floats) -> Floats:
        return np.asarray(element.tabulate(frames.from_coordinates(shape, coordinates, "unit"))[0])

    traces, corners = values(points), frames.to_coordinates(shape, element.vertices, "unit")
    is_off = np.ones((shape.width, len(nodes)), bool)
    for entities, own in zip(element.entities, element.entity_nodes, strict=True):
        for entity, members in zip(entities, own, strict=True):
            is_off[np.ix_(~corners[list(entity)].any(axis=0), members)] = False
    errors.append(traces * is_off[facets])
    for g in shape.full.generators:
        images = [np.abs(nodes - image).sum(axis=1).argmin() for image in nodes[:, g]]
        errors.append(values(points[:, g])[:, images] - traces)
    return np.array(errors)


def _polynomials(points: Floats, degree: int) -> Floats:
    """Points × the products of Legendre polynomials up to this total degree, which are at most 1."""
    count = points.shape[1]
    powers = np.array([each for each in product(range(degree + 1), repeat=count) if sum(each) <= degree], int)
    lines = np.polynomial.legendre.legvander(2 * points - 1, max(degree, 0))
    return np.asarray(lines[:, np.arange(count), powers.reshape(-1, count)].prod(axis=2))


def _gauss(shape: Element, degree: int) -> tuple[Floats, Floats]:
    """The collapsed product rule, in the unit frame."""
    line, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    grid = np.array(list(product(range(len(line)), repeat=shape.dimension)))
    points, jacobians = frames.from_cube(shape, (line[grid] + 1) / 2, "unit")
    return points, (weights[grid] / 2).prod(axis=1) * jacobians
