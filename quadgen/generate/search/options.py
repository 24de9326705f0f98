"""The options of `eliminate`, checked before any work starts."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any

from quadgen.elements.bounds import conditions, equations
from quadgen.errors import InputError
from quadgen.kinds.request import Request
from quadgen.quadrature.comparison import DEFAULT_MARGIN
from quadgen.support.threads import cores

# For a search that has a goal but no time.
_DEFAULT_SECONDS = 600.0
_MOST_JOBS = 1024
# An aim past this multiple of the unknowns needed is no rule that anyone would want.
_LOOSEST_AIM = 4


@dataclass(frozen=True)
class Options:
    """Without `time` there is no search past the first dead end."""

    seed: int
    time: float | None
    target: int | None
    jobs: int
    orbits: tuple[int, ...] | None
    margin: float


def checked_options(
    request: Request,
    seed: Any = 0,
    time: Any = None,
    target: Any = None,
    jobs: Any = None,
    orbits: Any = None,
    margin: Any = DEFAULT_MARGIN,
) -> Options:
    if time is None and (target is not None or orbits is not None):
        time = _DEFAULT_SECONDS
    if time is not None and not (isinstance(time, Real) and isfinite(time) and float(time) >= 0):
        raise InputError(f"the time must be a number of seconds, not {time!r}")
    element = request.groups[0].element
    centre = 1 / max(element.factors)
    if not (isinstance(margin, Real) and 0 <= float(margin) < centre):
        raise InputError(
            f"the margin must be from 0 to below {centre:.4g} for {element.name}, not {margin!r}"
        )
    jobs = cores() if jobs is None else _whole(jobs, "the number of jobs", 1)
    if jobs > _MOST_JOBS:
        raise InputError(f"{jobs} jobs is past the limit of {_MOST_JOBS}")
    return Options(
        seed=_whole(seed, "the seed", 0),
        time=None if time is None else float(time),
        target=None if target is None else _whole(target, "the target", 1),
        jobs=jobs,
        orbits=None if orbits is None else _counts(request, orbits),
        margin=float(margin),
    )


def _counts(request: Request, orbits: Any) -> tuple[int, ...]:
    groups, degree = request.groups, request.degree
    request.check_aim()
    element, kinds = groups[0].element, groups[0].orbit_types
    counts = tuple(_whole(n, "an orbit count", 0) for n in orbits) if isinstance(orbits, Iterable) else ()
    if len(counts) != len(kinds):
        names = ", ".join(kind.name for kind in kinds)
        raise InputError(f"a {element.name} rule has {len(kinds)} orbit counts ({names}), not {orbits!r}")
    if kinds[0].unknowns == 1 and counts[0] > 1:
        raise InputError(f"there is only one centroid, so the first orbit count is 0 or 1, not {counts[0]}")
    unknowns = [n * kind.unknowns for n, kind in zip(counts, kinds, strict=True)]
    for types, needed in conditions(groups[0], degree):
        if (held := sum(unknowns[k] for k in types)) < needed:
            names = " and ".join(kinds[k].name for k in types)
            raise InputError(
                f"those orbits cannot reach degree {degree}: those of type {names} have {held} unknowns, "
                f"and need {needed}"
            )
    if sum(unknowns) > (most := _LOOSEST_AIM * equations(groups[0], degree) + 20):
        raise InputError(
            f"those orbits have {sum(unknowns)} unknowns; the limit at degree {degree} is {most}"
        )
    return counts


def _whole(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
