"""Anyone's rule as one of the kind that is asked for, or else the reason why it is none."""

from collections.abc import Mapping
from dataclasses import replace

from quadgen.check.element import ELEMENT
from quadgen.check.exactness import check_exactness
from quadgen.check.findings import Finding, Origin
from quadgen.diagnosis.facet_weights import with_facet_weights
from quadgen.kinds import kind_asked
from quadgen.kinds.request import Request
from quadgen.quadrature.merit import measured_nodes, with_choices
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, request_of, stored_nodes, with_extra_weights
from quadgen.schemes.lumped_basis import NoBasisError
from quadgen.schemes.lumped_factors import factors_of, order_of_edges


def with_kind(
    rule: Rule, origin: Origin, switches: Mapping[str, bool], degree: int | None = None
) -> tuple[Rule, list[Finding]]:
    """With what that kind has beside nodes and weights. `degree` is one that the user has stated."""
    request = kind_asked(switches)(rule.element, rule.degree)
    if request.extra_columns:
        return with_facet_weights(rule, origin, switches)
    request.at(degree or 1).check_kind()
    try:
        return _with_element(rule, origin, request, degree), []
    except NoBasisError as error:
        asked = "any order" if degree is None else request.at(degree).degree_in_words
        return rule, [Finding(ELEMENT, f"it does not support {asked}: {error}")]


def _with_element(rule: Rule, origin: Origin, asked: Request, degree: int | None) -> Rule:
    """It claims the degree that its order needs, though it may have more."""
    if rule.kind is not None and (degree is None or asked.at(degree).name == request_of(rule).name):
        return rule
    marked = replace(with_extra_weights(rule, {}), kind=asked.stored_kind)
    order = order_of_edges(factors_of(asked.shape, measured_nodes(marked)))
    needed = asked.at(asked.degree_for(order))
    edges = f"the {order + 1} nodes of each edge suit only order {order}"
    if degree is not None and asked.at(degree).name != needed.name:
        raise NoBasisError(edges)
    needed.check_kind()
    if rule.degree < needed.degree:
        exactness = check_exactness(needed.volume, *stored_nodes(rule), rounding_of(rule), origin)
        if exactness.findings:
            raise NoBasisError(
                f"{edges}, which needs degree {needed.degree}, and it is exact to {exactness.exact_degree}"
            )
    marked = replace(marked, degree=needed.degree)
    return with_choices(marked if rule.symmetry == needed.symmetry else _fully_symmetric(marked, needed))


def _fully_symmetric(rule: Rule, needed: Request) -> Rule:
    precise = rule.precise if rule.orbits is None else None
    return replace(rule, symmetry=needed.symmetry, any_symmetry=False, orbits=None, precise=precise)
