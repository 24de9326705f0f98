"""Saving a rule without losing a better one."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from tempfile import gettempdir

from quadgen.check.verify import verify
from quadgen.elements.bounds import free_degree
from quadgen.elements.names import ANY, FULL
from quadgen.errors import InputError
from quadgen.formats import files, hdf5
from quadgen.formats.files import PathLike
from quadgen.formats.lock import folder_lock
from quadgen.quadrature.merit import is_well_inside, merit, quality, work
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, group_of, request_of

_WAVE_NOISE, _WORK_NOISE = 1e-14, 1e-5


class BetterRuleError(InputError):
    """The file holds a valid rule that the new one does not match."""

    def __init__(self, path: PathLike, held: Rule, reason: str) -> None:
        symmetry = "" if held.symmetry == FULL else f" and symmetry {held.symmetry}"
        super().__init__(
            f"{path} holds a valid {held.element} rule of degree {held.degree} "
            f"with {held.nodes} nodes{symmetry}, "
            f"and the new one {reason}: write to another file, or use --force"
        )
        self.held = held


def write(rule: Rule, path: PathLike, *, force: bool = False) -> None:
    data = hdf5.encode(rule)
    # Never write what could not be read back.
    hdf5.decode(data, "the rule to save")
    with folder_lock(path):
        held = None if force else rule_at(path)
        if held is not None and (reason := shortfall(rule, held)) and is_valid(held):
            raise BetterRuleError(path, held, reason)
        files.write_atomically(path, data)


def rescued(rule: Rule, path: PathLike, error: InputError) -> InputError:
    """Put a rule that `path` did not take beside it, or else wherever it fits, and add that to the error."""
    name = f"{Path(path).name[:100]}.rescued-{os.urandom(3).hex()}"
    for folder in lambda: Path(path).parent, Path.cwd, gettempdir:
        with suppress(InputError, OSError):
            write(rule, place := Path(folder(), name))
            return InputError(f"{error}; the rule with {rule.nodes} nodes is in {place}")
    return error


def rule_at(path: PathLike) -> Rule | None:
    """The rule that writing here would replace, if any. A file that is no rule file is an error."""
    files.check_writable(path)
    if files.is_stream(path) or not Path(path).is_file():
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


def mismatch(like: Rule, held: Rule) -> str | None:
    """Why no rule of the kind of `like` can stand in for `held`."""
    if like.element != held.element:
        return f"is a {like.element} rule"
    if request_of(held).is_product and not request_of(like).is_product:
        return "is not for the product space"
    if like.sbp != held.sbp:
        return "is for summation by parts" if like.sbp else "is not for summation by parts"
    both_any = request_of(like).symmetry == request_of(held).symmetry == ANY
    if (like.symmetry == FULL) != (held.symmetry == FULL) and not both_any:
        return "is fully symmetric" if like.symmetry == FULL else "is not fully symmetric"
    if degree_of(like) >= degree_of(held):
        return None
    return (
        f"has degree {like.degree}"
        if like.degree < held.degree
        else f"need not reach degree {degree_of(held)}"
    )


def degree_of(rule: Rule) -> int:
    """The degree that a rule is kept for. On a quad the symmetry raises an even one, but "any" need not."""
    return rule.degree if request_of(rule).symmetry == ANY else free_degree(group_of(rule), rule.degree)


def shortfall(new: Rule, held: Rule) -> str | None:
    """How `new` is worse than a valid rule `held`, or None if it is as good."""
    if reason := mismatch(new, held):
        return reason
    if not is_valid(new):
        return "is not valid"
    # A table of 14 digits or more does the work of doubles. A shorter one is a lesser kind of rule.
    new_digits, held_digits = min(digits_of(new), 14), min(digits_of(held), 14)
    if new_digits < held_digits:
        return f"has only {new_digits} digits"
    if new.sbp and degree_of(new) == degree_of(held):
        return _more_work(new, held)
    if degree_of(new) > degree_of(held) or new.nodes < held.nodes:
        return None
    if new.nodes > held.nodes:
        return f"has {new.nodes} nodes"
    if new_digits > held_digits:
        return None
    degree = degree_of(held)
    ours, theirs = (quality(replace(rule, degree=degree)) for rule in (new, held))
    inside = is_well_inside(ours.smallest_coordinate, degree)
    if inside != is_well_inside(theirs.smallest_coordinate, degree):
        return None if inside else "lies closer to the boundary"
    loss = merit(ours.wave_error, ours.smallest_coordinate) - merit(
        theirs.wave_error, theirs.smallest_coordinate
    )
    # Rounding and refining move the error by this much, and leave the same rule.
    if abs(loss) <= 1e-4 + _WAVE_NOISE / max(ours.wave_error, theirs.wave_error, _WAVE_NOISE):
        return f"lacks its {digits_of(held)} digits" if digits_of(new) < digits_of(held) else None
    if loss < 0:
        return None
    if ours.wave_error > 1.001 * theirs.wave_error:
        return f"has a larger wave error, {ours.wave_error:.3e} against {theirs.wave_error:.3e}"
    return "lies closer to the boundary"


def _more_work(new: Rule, held: Rule) -> str | None:
    if abs(work(new) / work(held) - 1) > _WORK_NOISE:
        return (
            f"needs more work, {work(new):.5g} against {work(held):.5g}" if work(new) > work(held) else None
        )
    return f"lacks its {digits_of(held)} digits" if digits_of(new) < digits_of(held) else None


def improves(new: Rule, held: Rule) -> bool:
    """Whether `new` is strictly better than a valid rule `held`."""
    return shortfall(new, held) is None and shortfall(held, new) is not None
