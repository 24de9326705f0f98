"""What a request for a symmetry allows: one group, or under "any" each that reaches the degree."""

from quadgen.elements.bounds import check_degree, least_bound, max_degree
from quadgen.elements.names import ANY
from quadgen.elements.shapes import Element, Group


def allowed_groups(element: Element, degree: int, symmetry: str) -> list[Group]:
    """From the largest down. A degree past the limit is an error that says what would work."""
    groups = _groups(element, degree, element.symmetry_named(symmetry))
    check_degree(groups[0], degree)
    return groups


def bounding_group(element: Element, degree: int, symmetry: str) -> Group:
    """The group with the least bound that the request allows, and the larger on a tie."""
    return least_bound(_groups(element, degree, symmetry), degree)


def _groups(element: Element, degree: int, symmetry: str) -> list[Group]:
    if symmetry != ANY:
        return [element.group(symmetry)]
    return [group for group in element.groups if group.is_full or degree <= max_degree(group)]
