"""The rules that ship with quadgen."""

import re
from functools import lru_cache
from numbers import Integral
from pathlib import Path

from quadgen.elements.shapes import element_named
from quadgen.errors import InputError, RuleUnavailableError
from quadgen.formats import load
from quadgen.quadrature import Rule

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the rules inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "rules" if (_PACKAGE / "rules").is_dir() else _PACKAGE.parent / "rules"


def rule(element: str, degree: int) -> Rule:
    """The catalogue's rule with the fewest nodes that is exact to at least `degree`, on the biunit simplex.

    `element` is "tri", "tet" or "pent". Past the catalogue it raises RuleUnavailableError.
    """
    shape = element_named(element)
    if isinstance(degree, bool) or not isinstance(degree, Integral) or degree < 0:
        raise InputError(f"the degree must be a whole number, 0 or more, not {degree!r}")
    available = files(shape.name)
    # No degree has more nodes than the next, so the lowest that suffices is the smallest.
    for found in available:
        if found >= degree:
            return stored(shape.name, found)
    extent = f"ends at degree {max(available)}" if available else f"in {FOLDER} is empty"
    remedy = f"generate the rule with `quadgen eliminate --elem {shape.name} --degree {max(int(degree), 1)}`"
    if degree > shape.max_degree:
        remedy = (
            f"`quadgen eliminate --elem {shape.name} --degree N` generates rules up to {shape.max_degree}"
        )
    raise RuleUnavailableError(f"no {shape.name} rule of degree {degree}: the catalogue {extent}; {remedy}")


def files(element: str) -> dict[int, Path]:
    """The catalogue's files for an element, by ascending degree."""
    pattern = re.compile(rf"{element_named(element).name}_([1-9][0-9]*)\.h5")
    matches = (pattern.fullmatch(path.name) for path in FOLDER.glob("*.h5"))
    return dict(sorted((int(match[1]), FOLDER / match[0]) for match in matches if match))


def stored(element: str, degree: int) -> Rule:
    """The rule in the file of exactly this element and degree."""
    path = FOLDER / f"{element}_{degree}.h5"
    held = _load_once(path, path.stat().st_mtime_ns)
    if held.element != element or held.degree < degree or held.stage == "guess":
        raise InputError(
            f"{path} is not what its name says: it holds {held.element} degree {held.degree}, {held.stage}"
        )
    return held


@lru_cache(maxsize=32)
def _load_once(path: Path, modified: int) -> Rule:
    """Rules are immutable, so a look-up inside a loop need not read the file again."""
    return load(path)
