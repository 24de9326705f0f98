"""What a request for a symmetry allows: one group, or under "any" each that reaches the degree."""

from quadgen.elements.bounds import check_degree, lower_bound, max_degree
from quadgen.elements.groups import ANY, Group
from quadgen.elements.shapes import Element


def allowed_groups(element: Element, degree: int, symmetry: str) -> list[Group]:
    """From the largest down. A degree past the limit is an error that says what would work."""
    groups = _groups(element, degree, element.symmetry_named(symmetry))
    check_degree(groups[0], degree)
    return groups


def bounding_group(element: Element, degree: int, symmetry: str) -> Group:
    """The group with the least bound that the request allows, and the larger on a tie."""
    return min(_groups(element, degree, symmetry), key=lambda group: lower_bound(group, degree).nodes)


def _groups(element: Element, degree: int, symmetry: str) -> list[Group]:
    if symmetry != ANY:
        return [element.group(symmetry)]
    return [group for group in element.groups if group.is_full or degree <= max_degree(group)]
