"""The rules that ship with quadgen: `tet_8.h5`, and `tet_8_any.h5` where less symmetry saves nodes."""

from collections.abc import Iterator
from functools import lru_cache
from math import comb
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from quadgen.elements.names import ANY, FULL
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError, RuleUnavailableError
from quadgen.formats import load
from quadgen.naming import file_name, flags
from quadgen.quadrature import Rule, group_of

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the rules inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "rules" if (_PACKAGE / "rules").is_dir() else _PACKAGE.parent / "rules"


class Found(NamedTuple):
    path: Path
    rule: Rule


def rule(element: str, degree: int, symmetry: str = FULL) -> Rule:
    """The catalogue's rule with the fewest nodes that is exact to at least this total degree, biunit.

    `element` is "line", "tri", "quad", "tet", "hex", "prism", "pyramid" or "pent". `symmetry` is the least
    that the rule must have: "full", a smaller group's name, or "any". On a tie the rule is fully symmetric.
    Past the catalogue it raises RuleUnavailableError.
    """
    return find(element, degree, symmetry).rule


def find(element: str, degree: int, symmetry: str = FULL) -> Found:
    """`rule`, with its file."""
    shape = element_named(element)
    if isinstance(degree, bool) or not isinstance(degree, Integral) or degree < 0:
        raise InputError(f"the degree must be a whole number, 0 or more, not {degree!r}")
    degree, symmetry = max(int(degree), 1), shape.symmetry_named(symmetry)
    # No degree has more nodes than the next, so the lowest that suffices is the smallest.
    best = next((_stored(shape.name, found, FULL) for found in _degrees(shape, FULL, degree)), None)
    for found in () if symmetry == FULL else _degrees(shape, ANY, degree):
        # A rule has at least as many nodes as there are polynomials of half its degree (Stroud).
        if best is not None and comb(found // 2 + shape.dimension, shape.dimension) > best.rule.nodes:
            break
        other = _stored(shape.name, found, ANY)
        if symmetry == ANY or group_of(other.rule).includes(shape.group(symmetry)):
            best = min(best or other, other, key=_preference)
    if best is None:
        raise _unavailable(shape, degree, symmetry)
    return best


def files(element: str, symmetry: str = FULL) -> dict[int, Path]:
    """The catalogue's "full" or "any" files for an element, by ascending degree."""
    shape = element_named(element)
    return {degree: FOLDER / file_name(shape.name, degree, symmetry) for degree in _degrees(shape, symmetry)}


def stored(element: str, degree: int, symmetry: str = FULL) -> Rule:
    """The rule in the file of exactly this name."""
    return _stored(element, degree, symmetry).rule


def _stored(element: str, degree: int, symmetry: str) -> Found:
    path = FOLDER / file_name(element, degree, symmetry)
    held = _load_once(path, path.stat().st_mtime_ns)
    is_symmetric_enough = symmetry in (ANY, held.symmetry)
    if held.element != element or held.degree < degree or held.stage == "guess" or not is_symmetric_enough:
        raise InputError(
            f"{path} is not what its name says: "
            f"it holds {held.element} degree {held.degree}, {held.stage}, with symmetry {held.symmetry}"
        )
    return Found(path, held)


def _degrees(shape: Element, symmetry: str, lowest: int = 1) -> Iterator[int]:
    degrees = range(lowest, shape.max_degree + 1)
    return (degree for degree in degrees if (FOLDER / file_name(shape.name, degree, symmetry)).is_file())


def _preference(found: Found) -> tuple[int, bool, int]:
    held = found.rule
    is_full = held.symmetry == FULL
    return held.nodes, not is_full, 0 if is_full else -held.degree


def _unavailable(shape: Element, degree: int, symmetry: str) -> RuleUnavailableError:
    top = max(files(shape.name), default=None)
    extent = f"ends at degree {top}" if top else f"in {FOLDER} is empty"
    remedy = f"generate the rule with `quadgen eliminate {flags(shape.name, degree, symmetry)}`"
    if degree > shape.max_degree:
        remedy = f"`quadgen eliminate {flags(shape.name, 'N')}` generates rules up to {shape.max_degree}"
    return RuleUnavailableError(f"no {shape.name} rule of degree {degree}: the catalogue {extent}; {remedy}")


@lru_cache(maxsize=32)
def _load_once(path: Path, modified: int) -> Rule:
    """Rules are immutable, so a look-up inside a loop need not read the file again."""
    return load(path)
