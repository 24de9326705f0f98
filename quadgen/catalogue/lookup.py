"""The rules that ship with quadgen: `tet_8.h5`, `tet_8_sbp.h5`, and `tet_8_any.h5` where that saves nodes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from math import comb
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from quadgen.elements.names import ANY, FULL
from quadgen.elements.request import PRODUCT, TOTAL, Request
from quadgen.errors import InputError, RuleUnavailableError
from quadgen.formats import load
from quadgen.quadrature.comparison import LOOKED_UP, is_better, mismatch
from quadgen.quadrature.rule import Rule, group_of

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the rules inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "rules" if (_PACKAGE / "rules").is_dir() else _PACKAGE.parent / "rules"
# `batch` keeps an "any" rule only if it has fewer nodes than those of the next two degrees.
_ANY_FILES = 3


class Found(NamedTuple):
    """A rule that was built from its factors has no path."""

    path: Path | None
    rule: Rule


def rule(element: str, degree: int, symmetry: str = FULL, *, space: str = TOTAL, sbp: bool = False) -> Rule:
    """The catalogue's rule with the fewest nodes that is exact to at least this degree, biunit.

    `element` is "line", "tri", "quad", "tet", "hex", "prism", "pyramid" or "pent". `symmetry` is the least
    that the rule must have: "full", a smaller group's name, or "any". On a tie the rule is fully symmetric.
    The degree is a total one, or with `space="product"` the degree in each factor of the element, which is
    what tensor-product elements need. Past the catalogue it raises RuleUnavailableError.

    With `sbp=True` it is a summation-by-parts rule, with nodes on the facets and `facet_weights`: the one of
    least work on "tri" and "tet", and a product with Lobatto lines on "line", "quad", "hex" and "prism".
    """
    if isinstance(degree, bool) or not isinstance(degree, Integral) or degree < 0:
        raise InputError(f"the degree must be a whole number, 0 or more, not {degree!r}")
    return _marked(find(Request(element, degree, symmetry, space, sbp)).rule)


def find(request: Request) -> Found:
    """`rule`, with its file."""
    if request.degree < 0:
        raise InputError(f"the degree must be a whole number, 0 or more, not {request.degree}")
    request = request.at(max(request.degree, 1))
    request.check_kind()
    if request.is_product or (request.sbp and 2 in request.shape.factors):
        return Found(None, _product(request))
    try:
        path, held = (_of_its_degree if request.sbp else _fewest)(replace(request, space=TOTAL))
    except RuleUnavailableError:
        # A line is the product of one Gauss rule.
        if request.space == PRODUCT and request.shape.dimension == 1:
            return Found(None, _product(request))
        raise
    return Found(path, _as_asked(held, request.symmetry, request.space))


@lru_cache(maxsize=32)
def _marked(found: Rule) -> Rule:
    return replace(found, provenance={**found.provenance, LOOKED_UP: True})


def _of_its_degree(request: Request) -> Found:
    """No higher degree serves a summation-by-parts rule: its operator's higher order would be more work."""
    if not (FOLDER / request.file_name).is_file():
        raise _unavailable(request)
    return _stored(request)


def _fewest(request: Request) -> Found:
    shape, symmetry = request.shape, request.symmetry
    # No degree has more nodes than the next, so the lowest that suffices is the smallest.
    best = next(map(_stored, _shipped(request.under(FULL))), None)
    for each in islice(_shipped(request.under(ANY)), {FULL: 0, ANY: _ANY_FILES}.get(symmetry)):
        # A rule has at least as many nodes as there are polynomials of half its degree (Stroud).
        if best is not None and comb(each.degree // 2 + shape.dimension, shape.dimension) > best.rule.nodes:
            break
        if best is not None and _nodes_in(FOLDER / each.file_name) > best.rule.nodes:
            continue
        other = _stored(each)
        if not mismatch(other.rule, request) and (best is None or is_better(other.rule, best.rule)):
            best = other
    if best is None:
        raise _unavailable(request)
    return best


@lru_cache(maxsize=32)
def _as_asked(held: Rule, symmetry: str, space: str) -> Rule:
    if symmetry not in (FULL, ANY):
        from quadgen.quadrature.regrouping import having

        held = having(held, group_of(held).element.group(symmetry))
    return held if space == held.space else replace(held, space=space)


def _product(request: Request) -> Rule:
    from quadgen.catalogue.products import base_request, product_rule

    if request.degree > (top := request.shape.max_degree):
        raise RuleUnavailableError(f"no {_described(request)}: they end at degree {top}")
    base = base_request(request)
    try:
        return product_rule(request, find(base).rule if base else None)
    except RuleUnavailableError as error:
        raise RuleUnavailableError(f"no {_described(request)}, since there is {error}") from None


def _stored(request: Request) -> Found:
    path = FOLDER / request.file_name
    held = _load_once(path, path.stat().st_mtime_ns)
    if held.stage == "guess" or mismatch(held, request):
        raise InputError(
            f"{path} is not what its name says: "
            f"it holds {held.element} degree {held.degree}, {held.stage}, with symmetry {held.symmetry}"
            + " and facet weights"
            * held.sbp
        )
    return Found(path, held)


def _nodes_in(path: Path) -> int:
    """Far quicker than reading the rule. A damaged file gives 0, so that it is read, and the fault named."""
    import h5py

    with suppress(OSError, KeyError, TypeError), h5py.File(path, "r", locking=False) as file:
        return len(file["weights"])
    return 0


def _shipped(lowest: Request) -> Iterator[Request]:
    """The requests that have a file, from this one's degree up."""
    requests = map(lowest.at, range(lowest.degree, lowest.shape.max_degree + 1))
    return (request for request in requests if (FOLDER / request.file_name).is_file())


def _unavailable(request: Request) -> RuleUnavailableError:
    top, limit = max(_shipped(request.at(1).under(FULL)), default=None), request.shape.max_degree
    extent = f"ends at degree {top.degree}" if top else f"in {FOLDER} is empty"
    if top and top.degree > request.degree:
        extent = f"has no {request.file_name}"
    remedy = f"generate the rule with `quadgen eliminate {request.flags}`"
    if request.degree > limit:
        flags = f"--elem {request.element} --degree N{' --sbp' * request.sbp}"
        remedy = f"`quadgen eliminate {flags}` generates rules up to {limit}"
    return RuleUnavailableError(f"no {_described(request)}: the catalogue {extent}; {remedy}")


def _described(request: Request) -> str:
    kind, space = "summation-by-parts " * request.sbp, "product " * request.is_product
    return f"{kind}{request.element} rule of {space}degree {request.degree}"


@lru_cache(maxsize=32)
def _load_once(path: Path, modified: int) -> Rule:
    """Rules are immutable, so a look-up inside a loop need not read the file again."""
    return load(path)
