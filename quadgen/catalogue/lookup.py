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

from quadgen.catalogue.own import PATH_VARIABLE, better_own, own_folders
from quadgen.elements.names import ANY, FULL
from quadgen.errors import InputError, RuleUnavailableError
from quadgen.formats import load
from quadgen.kinds import request_for
from quadgen.kinds.request import TOTAL, Request
from quadgen.quadrature.comparison import LOOKED_UP, is_better, mismatch
from quadgen.quadrature.rule import Rule, group_of, request_of

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the rules inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "rules" if (_PACKAGE / "rules").is_dir() else _PACKAGE.parent / "rules"
# `batch` keeps an "any" rule only if it has fewer nodes than those of the next two degrees.
_ANY_FILES = 3


class CatalogueEntry(NamedTuple):
    """A rule that was built from its factors has no path."""

    path: Path | None
    rule: Rule


def rule(
    element: str, degree: int, symmetry: str | None = FULL, *, space: str = TOTAL, sbp: bool = False
) -> Rule:
    """The catalogue's rule with the fewest nodes that is exact to at least this degree, biunit.

    `element` is "line", "tri", "quad", "tet", "hex", "prism", "pyramid" or "pent". `symmetry` is the least
    that the rule must have: "full", a smaller group's name, or "any". On a tie the rule is fully symmetric.
    The degree is a total one, or with `space="product"` the degree in each factor of the element, which is
    what tensor-product elements need. Past the catalogue it raises RuleUnavailableError.
    The folders in the environment variable QUADGEN_PATH are searched too, and the best valid rule wins.

    With `sbp=True` it is a summation-by-parts rule, with nodes on the facets and `facet_weights`: the one of
    least work on "tri" and "tet", and a product with Lobatto lines on "line", "quad", "hex" and "prism".
    An odd degree may get the next even one's rule, whose operator has the same order.
    """
    if isinstance(degree, bool) or not isinstance(degree, Integral) or degree < 0:
        raise InputError(f"the degree must be a whole number, 0 or more, not {degree!r}")
    return _marked(find(request_for(element, degree, symmetry, space, sbp=sbp)).rule)


def find(request: Request) -> CatalogueEntry:
    """`rule`, with its file."""
    if request.degree < 0:
        raise InputError(f"the degree must be a whole number, 0 or more, not {request.degree}")
    request = request.at(request.degree_for(max(request.level, 1)))
    request.check_kind()
    try:
        shipped = _without_own(request)
    except RuleUnavailableError:
        if (own := better_own(request, None)) is None:
            raise
    else:
        if (own := better_own(request, shipped.rule)) is None:
            return shipped
    return CatalogueEntry(own[0], _as_asked(own[1], request.symmetry, request.space))


def _without_own(request: Request) -> CatalogueEntry:
    """A product's base is looked up in full, so that may be one's own."""
    if request.is_built:
        return CatalogueEntry(None, _product(request))
    try:
        path, held = _best(request.searched)
    except RuleUnavailableError:
        # A line is the product of one Gauss rule.
        if request != request.searched and request.shape.dimension == 1:
            return CatalogueEntry(None, _product(request))
        raise
    return CatalogueEntry(path, _as_asked(held, request.symmetry, request.space))


@lru_cache(maxsize=32)
def _marked(found: Rule) -> Rule:
    return replace(found, provenance={**found.provenance, LOOKED_UP: True})


def _best(request: Request) -> CatalogueEntry:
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
    from quadgen.catalogue.products import product_rule

    if request.degree > (top := request.shape.max_degree):
        raise RuleUnavailableError(f"no {_described(request)}: they end at degree {top}")
    base = request.base
    try:
        return product_rule(request, find(base).rule if base else None)
    except RuleUnavailableError as error:
        raise RuleUnavailableError(f"no {_described(request)}, since there is {error}") from None


def _stored(request: Request) -> CatalogueEntry:
    path = FOLDER / request.file_name
    held = _load_once(path, path.stat().st_mtime_ns)
    if held.stage == "guess" or mismatch(held, request):
        stated = request_of(held).under(held.symmetry).title
        raise InputError(f"{path} is not what its name says: it holds {stated}, {held.stage}")
    return CatalogueEntry(path, held)


def _nodes_in(path: Path) -> int:
    """Far quicker than reading the rule. A damaged file gives 0, so that it is read, and the fault named."""
    import h5py

    with suppress(OSError, KeyError, TypeError), h5py.File(path, "r", locking=False) as file:
        return len(file["weights"])
    return 0


def _shipped(lowest: Request) -> Iterator[Request]:
    """The requests that have a file, from this one's degree up."""
    top = int(min(lowest.highest_degree, lowest.shape.max_degree))
    requests = map(lowest.at, range(lowest.degree, top + 1))
    return (request for request in requests if (FOLDER / request.file_name).is_file())


def _unavailable(request: Request) -> RuleUnavailableError:
    limit = request.shape.max_degree
    stored = [request.searched.under(each) for each in (FULL, ANY)[: 1 + (request.symmetry == ANY)]]
    downwards = (each.at(degree) for degree in range(limit, 0, -1) for each in stored)
    top = next((each for each in downwards if (FOLDER / each.file_name).is_file()), None)
    extent = f"ends at {top.degree_in_words}" if top else f"in {FOLDER} is empty"
    if top and top.degree > request.degree:
        extent = f"has no {request.file_name}"
    if folders := own_folders():
        extent += f", and {PATH_VARIABLE} ({', '.join(map(str, folders))}) has none"
    remedy = (
        f"generate the rule with `quadgen eliminate {request.flags}`, then list the folder that holds "
        f'its file in {PATH_VARIABLE}, as in `export {PATH_VARIABLE}="$PWD"`, and ask again'
    )
    if request.degree > limit:
        flags = request.under(FULL).flags.replace(f"--degree {request.degree}", "--degree N")
        remedy = f"`quadgen eliminate {flags}` generates rules up to {limit}"
    return RuleUnavailableError(f"no {_described(request)}: the catalogue {extent}; {remedy}")


def _described(request: Request) -> str:
    return f"{request.noun} of {request.degree_in_words}"


@lru_cache(maxsize=32)
def _load_once(path: Path, modified: int) -> Rule:
    """Rules are immutable, so a look-up inside a loop need not read the file again."""
    return load(path)
