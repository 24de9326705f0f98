"""`quadgen.export`, and what the command shares with it: choosing the rules, and guarding the file."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any
from warnings import warn

from numpy.typing import ArrayLike

from quadgen.catalogue import lookup
from quadgen.elements.frames import frame_given, frames_of
from quadgen.elements.names import ANY, FULL
from quadgen.errors import InputError, QuadgenError
from quadgen.formats import files
from quadgen.formats.export import format_of, listing_for, with_element, written
from quadgen.formats.export.output import Choice, Export, library_of, library_of_own
from quadgen.formats.export.sealing import is_unedited, plain_bytes
from quadgen.formats.reading import parse
from quadgen.kinds import request_for
from quadgen.kinds.request import SPACES, TOTAL, Request
from quadgen.quadrature.rule import Rule, request_of


def export_rules(
    rules: Rule | Iterable[Rule] | str | Iterable[str],
    path: files.PathLike,
    *,
    degree: int | Iterable[int] | None = None,
    symmetry: str | None = None,
    space: str | None = None,
    sbp: bool = False,
    format: str | None = None,
    frame: str | None = None,
    vertices: ArrayLike | None = None,
    digits: int | None = None,
    operators: bool = False,
    prefix: str | None = None,
    allow: str | None = None,
    force: bool = False,
    check: bool = False,
) -> list[str]:
    """Write rules as a data file or as source code, as the command `quadgen export` does.

    `rules` is a Rule or a list of them, or else an element's name or a list of those, with a `degree` or a
    range of them. Any list or range gives a library. A Rule is written in its own frame by default.

    With `check=True` it writes nothing. It returns a line for each rule that differs, so none if all is well.
    """
    is_one = not _is_list(rules)
    given = rules.split(",") if isinstance(rules, str) else list(_listed(rules))
    elements = [each for each in given if isinstance(each, str)]
    names = {each: repr(each) for each in given if isinstance(each, Rule)}
    if not given or not all(isinstance(each, Rule if names else str) for each in given):
        raise InputError(f"export takes rules or the names of elements, then a path: not {rules!r:.60}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a file's name, not {path!r:.60}")
    if allow not in (None, "inexact"):
        raise InputError(f"cannot allow {allow!r}: the only choice is inexact")
    frame, switches = frame_given(frame, vertices), {"sbp": sbp}
    if names:
        if degree is not None or symmetry or space or any(switches.values()):
            raise InputError(
                "degree, symmetry, space and the kind pick from the catalogue: a Rule has its own"
            )
        if frame is None and len({rule.frame for rule in names}) > 1:
            raise InputError("the rules are in different frames, and a library has only one: give a frame")
        choice = Choice(dict.fromkeys(names)) if is_one else library_of_own(names)
    else:
        if degree is None:
            raise InputError("give a degree, such as degree=8 or degree=range(1, 21)")
        requests = (
            request_for(element, each, symmetry or FULL, space or TOTAL, **switches)
            for each in _listed(degree)
            for element in elements
        )
        choice = from_catalogue(requests, _is_list(degree) or not is_one or len(elements) > 1, symmetry)
    name = os.fspath(path)
    export = Export(
        str(format or format_of(name)).lower(), name, frame, digits, operators, prefix, bool(allow)
    )
    data = export.content(choice, names)
    for warning in export.warnings:
        warn(warning, stacklevel=2)
    if check:
        return outdated(export, choice, data)
    write_export(export, data, force)
    return []


def from_catalogue(requests: Iterable[Request], is_library: bool, asked: str | None) -> Choice:
    """For each request, the rule that `quadgen.rule` gives. One that serves several is there once."""
    found = {(each.element, max(each.degree, 1)): lookup.find(each).rule for each in requests}
    if not found:
        raise InputError("the list of degrees is empty")
    if not is_library:
        return Choice(dict.fromkeys(found.values()), asked)
    return library_of(found)._replace(asked=asked)


def outdated(export: Export, choice: Choice, data: bytes) -> list[str]:
    """How the numbers in the file differ from these."""
    if not Path(export.file_name).is_file():
        return ["there is no such file"]
    return export.differences(choice, _held(export.file_name), data)


def write_export(export: Export, data: bytes, force: bool, sources: Sequence[str] = ()) -> None:
    """Whatever else the file holds may be someone's work. So may a file that the rules were read from."""
    path = export.file_name
    if not force and Path(path).is_file() and not files.is_stream(path):
        held = _held(path)
        is_source = files.resolved(path) in map(files.resolved, sources)
        if held not in (b"", data) and (
            is_source or not (is_unedited(held) or _is_from_catalogue(held, export.form))
        ):
            what = "the rule that was read" if is_source else "something other than an unedited export"
            raise InputError(f"{path} already holds {what}: write to another file, or use --force")
    files.write_atomically(path, data)


def _held(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None


def _is_from_catalogue(held: bytes, form: str) -> bool:
    """These formats have no room for a checksum. But a file that can be written again is safe to replace."""
    if form not in ("csv", "pyfr"):
        return False
    held, requests = plain_bytes(held), []
    with suppress(QuadgenError):
        request = request_of(parse(held, "the file"))
        # A rule may be exact beyond the degree that it is kept for.
        degrees = range(request.degree, 0, -1)[:3]
        requests = [
            request_for(
                request.element, degree, symmetry, space, **dict.fromkeys(request.switch.split(), True)
            )
            for degree, symmetry, space in product(degrees, (FULL, ANY), SPACES)
        ]
    mantissa = re.search(rb"\d\.?(\d*)e", held)
    for request in requests:
        for frame, digits in product(frames_of(request.shape), {None, mantissa and len(mantissa[1]) + 1}):
            with suppress(QuadgenError):
                listing = listing_for(lookup.find(request).rule, form, frame, digits, "")
                if written(with_element(listing, form), form) == held:
                    return True
    return False


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _listed(value: Any) -> Iterable[Any]:
    return value if _is_list(value) else [value]
