"""Rules of one's own, in the folders that QUADGEN_PATH lists. Nothing there is taken on trust."""

import logging
import os
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.errors import InputError
from quadgen.formats import load
from quadgen.kinds.request import Request
from quadgen.quadrature.comparison import degree_of, digits_of, is_better, mismatch, surely_costs_less
from quadgen.quadrature.rule import Rule

PATH_VARIABLE = "QUADGEN_PATH"
# `verify` passes a table at the digits that it was printed with, but a look-up promises doubles.
_LEAST_DIGITS = 14


class _File(NamedTuple):
    """With a stamp, so that a file which a search has replaced is read again."""

    path: str
    stamp: tuple[int, ...]


def own_folders() -> list[Path]:
    names = os.environ.get(PATH_VARIABLE, "").split(os.pathsep)
    return [Path(os.path.expanduser(name)).absolute() for name in names if name]  # noqa: PTH111


def better_own(request: Request, shipped: Rule | None) -> tuple[Path, Rule] | None:
    """The best rule in those folders, if it is better than the shipped one."""
    others = (".", *(f"{each.name}_" for each in ELEMENTS if each.name != request.element))
    files = []
    for folder in own_folders():
        try:
            entries = list(os.scandir(folder))
        except OSError as error:
            _warn_once(f"{folder} cannot be searched: {(error.strerror or str(error)).lower()}")
            continue
        wanted = (each for each in entries if each.name.endswith(".h5") and not each.name.startswith(others))
        for entry in sorted(wanted, key=lambda each: each.name):
            with suppress(OSError):
                if entry.is_file():
                    status = entry.stat()
                    files.append(_File(entry.path, (status.st_ino, status.st_size, status.st_mtime_ns)))
    return _best(request, shipped, tuple(files)) if files else None


@lru_cache(maxsize=32)
def _best(request: Request, shipped: Rule | None, files: tuple[_File, ...]) -> tuple[Path, Rule] | None:
    """Only a rule that would win is verified, since that can take seconds."""
    found, best = None, shipped
    for file in sorted(files, key=lambda file: _glance(file)[2]):
        element, degree, nodes = _glance(file)
        # The symmetry may give one degree more than is claimed.
        if element != request.element or degree + 1 < request.degree:
            continue
        if best is not None and surely_costs_less(best, nodes):
            break
        if (rule := _loaded(file)) is None or mismatch(rule, request):
            continue
        if (best is None or is_better(rule, best)) and (sound := _verified(file.path, rule)):
            found, best = (Path(file.path), sound), sound
    return found


@cache
def _glance(file: _File) -> tuple[str, int, int]:
    """Its element, degree and nodes, far quicker than reading the rule. Other programs' files have none."""
    import h5py

    try:
        with h5py.File(file.path, "r", locking=False) as held:
            if "element" not in held.attrs:
                return "", 0, 0
            element = held.attrs["element"]
            name = element.decode() if isinstance(element, bytes) else element
            return element_named(name).name, int(held.attrs["degree"]), len(held["weights"])
    except (OSError, RuntimeError, KeyError, ValueError, TypeError):
        _warn_once(f"{file.path} is passed over: it is damaged, or no rule file")
        return "", 0, 0


@lru_cache(maxsize=32)
def _loaded(file: _File) -> Rule | None:
    try:
        rule = load(file.path)
    except InputError as error:
        _warn_once(f"a file is passed over: {error}")
        return None
    if rule.stage == "guess":
        _warn_once(f"{file.path} is passed over: it is an unsolved guess")
        return None
    return replace(rule, degree=degree_of(rule))


@lru_cache(maxsize=32)
def _verified(path: str, rule: Rule) -> Rule | None:
    """With its orbits, which products and smaller groups are made from."""
    from quadgen.check.verify import examine
    from quadgen.quadrature.recovery import with_orbits

    try:
        if failures := examine(rule).failures:
            raise InputError(f"it fails `quadgen verify` ({failures[0]})")
        if digits_of(rule) < _LEAST_DIGITS:
            raise InputError(f"it has only {digits_of(rule)} digits, and `quadgen refine` restores the rest")
        return with_orbits(rule)
    except InputError as error:
        _warn_once(f"{path} is passed over: {error}")
        return None


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("quadgen").warning("Warning: in %s, %s.", PATH_VARIABLE, message)
