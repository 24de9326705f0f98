"""Saving a rule without losing one that is worth keeping."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from tempfile import gettempdir

import numpy as np

from quadgen.check.verify import Report, examine
from quadgen.elements.names import ANY, FULL
from quadgen.errors import InputError, NoSolutionError, QuadgenError
from quadgen.formats import files, hdf5
from quadgen.formats.files import PathLike
from quadgen.formats.lock import folder_lock
from quadgen.quadrature.comparison import (
    LOOKED_UP,
    cost_in_words,
    degree_of,
    digits_of,
    is_better,
    is_same,
    margin_of,
    mismatch,
    with_margin,
)
from quadgen.quadrature.rule import Rule, extra_weights, request_of


class KeptRuleError(InputError):
    """The file holds a rule that does not give way to the new one."""

    def __init__(self, path: PathLike, held: Rule, reason: str) -> None:
        symmetry = "" if held.symmetry == FULL else f" and symmetry {held.symmetry}"
        super().__init__(
            f"{path} holds a {held.element} rule of degree {held.degree} "
            f"with {cost_in_words(held)}{symmetry}, and the new one {reason}: "
            "write to another file, or use --force"
        )
        self.held = held


def write(rule: Rule, path: PathLike, *, force: bool = False) -> Rule:
    """Returns the rule as the file has it: with the margin that was asked of the one it replaces."""
    # The lock would make a folder that is missing.
    files.check_writable(path)
    with folder_lock(path):
        if (held := None if force else rule_at(path)) is not None:
            if (reason := objection(rule, held)) is None:
                rule = with_margin(rule, margin_of(held))
            elif is_kept(held):
                raise KeptRuleError(path, held, reason)
        if LOOKED_UP in rule.provenance:
            rule = replace(rule, provenance={k: v for k, v in rule.provenance.items() if k != LOOKED_UP})
        data = hdf5.encode(rule)
        # Never write what could not be read back.
        hdf5.decode(data, "the rule to save")
        files.write_atomically(path, data)
    return rule


def write_generated(rule: Rule, path: PathLike, *, force: bool = False) -> Rule:
    """`write`, after refining a better rule to the digits that the file has."""
    try:
        return write(rule, path, force=force)
    except KeptRuleError as refusal:
        held = refusal.held
        if _unfit(rule, held) or not is_better(rule, held) or digits_of(rule) >= digits_of(held):
            raise
    return write(_refined(rule, digits_of(held), path), path)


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


def is_valid(rule: Rule) -> bool:
    return bool(_report(rule))


def is_kept(rule: Rule) -> bool:
    """Only a guess or an inexact rule is free to replace. One that cannot be checked may be neither."""
    if rule.stage == "guess" or rule.degree < 1:
        return False
    return (report := _report(rule)) is None or report.exact_degree >= rule.degree


def other_kind(like: Rule, held: Rule) -> str | None:
    """Why no rule that is made for the same request as `like` could take the place of `held`."""
    ours, theirs = request_of(like), request_of(held)
    # The group is free only if both were asked for under "any".
    wanted = theirs if ours.symmetry == ANY else theirs.under(held.symmetry)
    if reason := mismatch(like, wanted):
        return reason
    if theirs.falls_short_of(ours):
        return "is for the product space"
    if like.degree > held.degree and degree_of(like) > degree_of(held):
        return f"has degree {like.degree}"
    return f"need not reach degree {degree_of(held)}" if degree_of(like) < degree_of(held) else None


def objection(new: Rule, held: Rule) -> str | None:
    """Why a kept rule does not give way to `new`. It gives way to a better one, and to itself."""
    if reason := _unfit(new, held):
        return reason
    if not (is_same(new, held) or is_better(new, held)):
        ours, theirs = cost_in_words(new), cost_in_words(held)
        return "is no better in symmetry, wave error or depth" if ours == theirs else f"has {ours}"
    if digits_of(new) < digits_of(held):
        return f"has only {digits_of(new)} digits, not {digits_of(held)}"
    return None


def _unfit(new: Rule, held: Rule) -> str | None:
    """What keeps `new` out, however good it is."""
    if reason := other_kind(new, held):
        return reason
    if new.stage == "guess":
        return "is only a guess"
    if LOOKED_UP in new.provenance and not _has_the_same_doubles(new, held):
        return "is another, from the catalogue, which never replaces a pinned rule"
    if not is_valid(new) and (faults := _faults(new) - _faults(held)):
        return f"is not valid ({', '.join(sorted(faults))})"
    return mismatch(new, request_of(new), margin_of(held))


def _has_the_same_doubles(new: Rule, held: Rule) -> bool:
    """In the same order too, since data that is stored at the nodes goes by it."""
    new = new.to_frame(held.frame)
    ours, theirs = ([each.points, each.weights, *extra_weights(each).values()] for each in (new, held))
    return all(map(np.array_equal, ours, theirs))


def _faults(rule: Rule) -> set[str]:
    """The word that starts each of its failures."""
    if (report := _report(rule)) is None:
        return {"cannot be checked"}
    return {failure.partition(":")[0] for failure in report.failures}


@lru_cache(maxsize=4)
def _report(rule: Rule) -> Report | None:
    """Cached, since a rule is judged before and while it is saved."""
    try:
        return examine(rule)
    except InputError:
        return None


def _refined(rule: Rule, digits: int, path: PathLike) -> Rule:
    from quadgen.check.precise import check_digits
    from quadgen.generate.refine.refine import refine

    try:
        if not (checked := check_digits(rule := refine(rule, digits), digits)).ok:
            raise NoSolutionError(checked.failures[0])
    except QuadgenError as error:
        raise InputError(f"cannot refine the new rule to the {digits} digits of {path}: {error}") from error
    return rule
