"""The options of `eliminate`, checked before any work starts."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any

from quadgen.elements.bounds import conditions
from quadgen.elements.shapes import Element
from quadgen.errors import InputError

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
    element: Element, degree: int, seed: Any, time: Any, target: Any, jobs: Any, orbits: Any, margin: Any
) -> Options:
    if time is None and (target is not None or orbits is not None):
        time = _DEFAULT_SECONDS
    if time is not None and not (isinstance(time, Real) and isfinite(time) and float(time) >= 0):
        raise InputError(f"the time must be a number of seconds, not {time!r}")
    centre = 1 / (element.dimension + 1)
    if not (isinstance(margin, Real) and 0 <= float(margin) < centre):
        raise InputError(
            f"the margin must be from 0 to below {centre:.4g} for {element.name}, not {margin!r}"
        )
    jobs = _cores() if jobs is None else _whole(jobs, "the number of jobs", 1)
    if jobs > _MOST_JOBS:
        raise InputError(f"{jobs} jobs is past the limit of {_MOST_JOBS}")
    return Options(
        seed=_whole(seed, "the seed", 0),
        time=None if time is None else float(time),
        target=None if target is None else _whole(target, "the target", 1),
        jobs=1 if time is None else jobs,
        orbits=None if orbits is None else _counts(element, degree, orbits),
        margin=float(margin),
    )


def _counts(element: Element, degree: int, orbits: Any) -> tuple[int, ...]:
    kinds = element.full.orbit_types
    counts = tuple(_whole(n, "an orbit count", 0) for n in orbits) if isinstance(orbits, Iterable) else ()
    if len(counts) != len(kinds):
        names = ", ".join(kind.name for kind in kinds)
        raise InputError(f"a {element.name} rule has {len(kinds)} orbit counts ({names}), not {orbits!r}")
    if counts[0] > 1:
        raise InputError(f"there is only one centroid, so the first orbit count is 0 or 1, not {counts[0]}")
    unknowns = [n * kind.unknowns for n, kind in zip(counts, kinds, strict=True)]
    needs = [dict(conditions(element.full, degree))[tuple(range(k, len(kinds)))] for k in range(len(kinds))]
    for index, needed in enumerate(needs):
        if (held := sum(unknowns[index:])) < needed:
            raise InputError(
                f"those orbits cannot reach degree {degree}: {kinds[index].name} and the larger types "
                f"have {held} unknowns, and need {needed}"
            )
    if sum(unknowns) > (most := _LOOSEST_AIM * needs[0] + 20):
        raise InputError(
            f"those orbits have {sum(unknowns)} unknowns; the limit at degree {degree} is {most}"
        )
    return counts


def _whole(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
