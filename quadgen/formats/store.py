"""Saving a rule without losing a better one."""

from functools import lru_cache
from math import isclose
from pathlib import Path

from quadgen.check.quality import rank
from quadgen.check.tolerance import rounding_of
from quadgen.check.verify import verify
from quadgen.errors import InputError
from quadgen.formats import files, hdf5
from quadgen.formats.files import PathLike
from quadgen.quadrature import Rule


class BetterRuleError(InputError):
    """The file holds a valid rule that the new one does not match."""

    def __init__(self, path: PathLike, held: Rule, reason: str) -> None:
        super().__init__(
            f"{path} holds a valid {held.element} rule of degree {held.degree} with {held.nodes} nodes, "
            f"and the new one {reason}: write to another file, or use --force"
        )
        self.held = held


def write(rule: Rule, path: PathLike, *, force: bool = False) -> None:
    data = hdf5.encode(rule)
    # Never write what could not be read back.
    hdf5.decode(data, "the rule to save")
    with files.folder_lock(path):
        held = None if force else rule_at(path)
        if held is not None and (reason := shortfall(rule, held)) and is_valid(held):
            raise BetterRuleError(path, held, reason)
        files.write_atomically(path, data)


def rule_at(path: PathLike) -> Rule | None:
    """The rule that writing here would replace, if any. A file that is no rule file is an error."""
    files.check_writable(path)
    if not Path(path).is_file():
        return None
    try:
        return hdf5.decode(files.read_bytes(path), str(path))
    except InputError as error:
        raise InputError(f"{error}; use --force to overwrite it, or write to another file") from None


@lru_cache(maxsize=4)
def is_valid(rule: Rule) -> bool:
    """Whether the rule passes verification. Cached, since a rule is judged before and while it is saved."""
    try:
        return verify(rule).ok
    except InputError:
        return False


def digits_of(rule: Rule) -> int:
    """The digits that a rule claims: its refined ones, its printed table's, or the 16 of a double."""
    return rule.precise.digits if rule.precise else min(rounding_of(rule).digits, 16)


def mismatch(element: str, degree: int, held: Rule) -> str | None:
    """Why no rule of this element and degree can stand in for `held`."""
    if element != held.element:
        return f"is a {element} rule"
    return f"has degree {degree}" if degree < held.degree else None


def shortfall(new: Rule, held: Rule) -> str | None:
    """How `new` is worse than a valid rule `held`, or None if it is as good."""
    if reason := mismatch(new.element, new.degree, held):
        return reason
    if not is_valid(new):
        return "is not valid"
    # A table of 14 digits or more does the work of doubles. A shorter one is a lesser kind of rule.
    new_digits, held_digits = min(digits_of(new), 14), min(digits_of(held), 14)
    if new_digits < held_digits:
        return f"has only {new_digits} digits"
    if new.degree > held.degree or new.nodes < held.nodes:
        return None
    if new.nodes > held.nodes:
        return f"has {new.nodes} nodes"
    if new_digits > held_digits:
        return None
    (_, new_close, new_error), (_, held_close, held_error) = rank(new), rank(held)
    if new_close != held_close:
        return "lies closer to the boundary" if new_close else None
    # Rounding and refining move this error a little, and leave the same rule.
    if not isclose(new_error, held_error, rel_tol=1e-6, abs_tol=1e-9):
        return "has a larger error at the next degree" if new_error > held_error else None
    return f"lacks its {digits_of(held)} digits" if digits_of(new) < digits_of(held) else None


def improves(new: Rule, held: Rule) -> bool:
    """Whether `new` is strictly better than a valid rule `held`."""
    return shortfall(new, held) is None and shortfall(held, new) is not None
