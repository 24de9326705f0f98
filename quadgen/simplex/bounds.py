"""Estimates of the fewest nodes that a symmetric rule needs. Free of NumPy, so that `bounds` starts fast.

Symmetric polynomials that vanish on every smaller orbit type can only be integrated by the larger ones, so
those need at least that many unknowns. Meeting these conditions from the largest type down gives the estimate
of Lyness and Jespersen on the triangle, and of Wang and Papanicolopulos on the tetrahedron.
"""

from dataclasses import dataclass

from quadgen.simplex.elements import Element

# The symmetric polynomials that vanish on all types smaller than this one, as the numerator {power: factor}
# of their Hilbert series over (1 − t)(1 − t²)…(1 − t^(d+1)). The tests derive these again from exact ranks.
_VANISHING = {
    "S111": {6: 1},
    "S22": {4: 1, 6: 1, 10: -1},
    "S211": {6: 1, 7: 1, 8: 1, 10: -1, 11: -1},
    "S1111": {12: 1},
    "S32": {4: 1, 5: 1, 6: 1, 9: -1, 10: -1, 11: -1, 15: 1},
    "S311": {6: 1, 7: 1, 8: 2, 9: 1, 11: -2, 12: -2, 13: -2, 14: -1, 15: 1, 16: 1, 17: 1},
    "S221": {8: 1, 9: 1, 10: 1, 13: -1, 14: -1},
    "S2111": {12: 1, 13: 1, 14: 1, 15: 1, 17: -1, 18: -1, 19: -1},
    "S11111": {20: 1},
}

_SOURCES = {
    "tri": "Lyness and Jespersen (1975)",
    "tet": "Wang and Papanicolopulos (2023)",
}


@dataclass(frozen=True)
class Bound:
    nodes: int
    orbits: tuple[int, ...]


def equations(element: Element, degree: int) -> int:
    """The dimension of the symmetric polynomials up to this degree."""
    if degree < 0:
        return 0
    # Products of the power sums p₂…p_(d+1) are a basis, since p₁ = 1.
    of_degree = [1] + [0] * degree
    for power in range(2, element.dimension + 2):
        for total in range(power, degree + 1):
            of_degree[total] += of_degree[total - power]
    return sum(of_degree)


def unknowns_needed(element: Element, degree: int) -> tuple[int, ...]:
    """For each orbit type, the unknowns that it and the larger types must have between them."""
    total = equations(element, degree)
    larger = (
        sum(factor * equations(element, degree - power) for power, factor in _VANISHING[kind.name].items())
        for kind in element.orbit_types[2:]
    )
    # The centroid, of which there is only one, can take a single equation.
    return (total, total - 1, *larger)


def lower_bound(element: Element, degree: int) -> Bound:
    """The estimate, with its orbit counts in the order of `element.orbit_types`. It is no theorem."""
    kinds = element.orbit_types
    counts = [0] * len(kinds)
    unknowns = 0
    for index, needed in reversed(list(enumerate(unknowns_needed(element, degree)))):
        counts[index] = max(0, -((unknowns - needed) // kinds[index].unknowns))
        unknowns += counts[index] * kinds[index].unknowns
    return Bound(sum(count * kind.size for count, kind in zip(counts, kinds, strict=True)), tuple(counts))


def efficiency(element: Element, degree: int, nodes: int) -> float:
    """The lower bound as a share of a rule's nodes."""
    return lower_bound(element, degree).nodes / nodes


def rests_on(element: Element) -> str:
    """What the estimate for this element is based on."""
    source = _SOURCES.get(element.name, "quadgen's own extension of the triangle's and tetrahedron's count")
    return f"counting unknowns against equations by orbit type; {source}; an estimate, not a theorem"
