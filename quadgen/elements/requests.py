"""What a request for a symmetry allows: one group, or under "any" each that reaches the degree."""

from quadgen.elements.bounds import check_degree, lower_bound, max_degree
from quadgen.elements.groups import ANY, Group
from quadgen.elements.shapes import Element


def allowed_groups(element: Element, degree: int, symmetry: str) -> list[Group]:
    """From the largest down. A degree past the limit is an error that says what would work."""
    if element.symmetry_named(symmetry) == ANY:
        element.check_degree(degree)
        return [group for group in element.groups if degree <= max_degree(group)]
    check_degree(element.group(symmetry), degree)
    return [element.group(symmetry)]


def bounding_group(element: Element, degree: int, symmetry: str) -> Group:
    """The group with the least bound that the request allows, and the larger on a tie."""
    groups = element.groups if symmetry == ANY else [element.group(symmetry)]
    return min(groups, key=lambda group: lower_bound(group, degree).nodes)
