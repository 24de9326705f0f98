"""The best published node counts and wave errors, which quadgen's rules are measured against."""

from __future__ import annotations

import tomllib
from functools import cache, lru_cache
from math import inf
from operator import eq, ge, itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from quadgen.elements.names import ANY, FULL
from quadgen.kinds.interior import Interior
from quadgen.kinds.request import Request

if TYPE_CHECKING:
    from quadgen.quadrature.rule import Rule

# Published errors have four digits, and distance from the boundary is worth the last few percent.
ACCURACY_ALLOWANCE = 1.05


class Count(NamedTuple):
    """`seen` is "rule", "count", "second-hand" or "name", as the data file explains."""

    nodes: int
    source: str
    seen: str
    near_boundary: bool


class Accuracy(NamedTuple):
    nodes: int
    wave_error: float
    source: str


def best_known(request: Request) -> Count | None:
    """The fewest nodes published at this degree. Under "any", a higher degree or full symmetry counts too."""
    element, degree = request.element, request.degree
    if not isinstance(request, Interior):
        return None
    if request.symmetry != ANY:
        return counts(element, request.symmetry).get(degree)
    rivals = sorted((*counts(element, FULL).items(), *counts(element, ANY).items()))
    return min((count for q, count in rivals if q >= degree), key=lambda count: count.nodes, default=None)


def least_work(request: Request) -> dict[str, Any] | None:
    """The figures of the published rule, of this kind and at least this degree, that needs the least work.

    Where users ask for an order, only that order's counts, since another is another element.
    Where no work is known, it is the one with the fewest nodes.
    """
    serves = ge if request.measure == "degree" else eq
    rivals = (row for row in _of_kind(request) if serves(row[request.measure], request.level))
    return min(rivals, key=lambda row: (row.get("work", inf), row["nodes"]), default=None)


def fewest_nodes(request: Request) -> dict[str, Any] | None:
    """The figures of the smallest published rule of this kind, at this very degree or order."""
    rivals = (row for row in _of_kind(request) if row[request.measure] == request.level)
    return min(rivals, key=itemgetter("nodes"), default=None)


def least_cost(request: Request) -> float | None:
    """The published nodes, or work, that a rule for this request should not exceed."""
    if known := least_work(request):
        return known.get("work")
    return count.nodes if (count := best_known(request)) else None


def any_collected(element: str) -> int:
    """The degree up to which the counts include less symmetric rules."""
    return int(_data()["any_collected"].get(element, 0))


@lru_cache(maxsize=256)
def is_less_accurate(rule: Rule) -> bool:
    """Whether a published rule with no more nodes has a clearly smaller wave error."""
    from quadgen.quadrature.merit import Quality
    from quadgen.quadrature.rule import request_of

    theirs = accuracies(rule.element).get(rule.degree)
    if theirs is None or not isinstance(request_of(rule), Interior) or rule.nodes < theirs.nodes:
        return False
    return Quality(rule).wave_error > ACCURACY_ALLOWANCE * theirs.wave_error


@cache
def counts(element: str, symmetry: str) -> dict[int, Count]:
    found = {
        degree: Count(
            nodes,
            source["name"],
            source["seen"],
            symmetry == FULL and degree in _rows(source, "near_boundary", element),
        )
        for source in _data()["source"]
        for degree, nodes in _rows(source, symmetry, element)
    }
    return dict(sorted(found.items()))


@cache
def accuracies(element: str) -> dict[int, Accuracy]:
    """By degree, for fully symmetric rules."""
    found = {
        degree: Accuracy(nodes, error, source["name"])
        for source in _data()["source"]
        for degree, nodes, error in _rows(source, "wave_error", element)
    }
    return dict(sorted(found.items()))


def _of_kind(request: Request) -> list[dict[str, Any]]:
    """A row may lack its last figures."""
    table = _data().get(request.switch, {})
    return [dict(zip(table["figures"], row, strict=False)) for row in table.get(request.element, ())]


def _rows(source: Any, key: str, element: str) -> Any:
    return source.get(key, {}).get(element, [])


@cache
def _data() -> Any:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
