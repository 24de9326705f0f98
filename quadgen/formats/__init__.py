"""Rule files, text tables and exports. Imports wait for their call, so that `--help` needs no NumPy."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from quadgen.formats.files import PathLike
    from quadgen.quadrature.rule import Rule


def load(
    path: PathLike,
    *,
    element: str | None = None,
    frame: str | None = None,
    degree: int | None = None,
    vertices: ArrayLike | None = None,
    sbp: bool = False,
) -> Rule:
    """Read a rule file or a text table. The keywords override what a table would be taken for.

    `vertices` are those of the table's reference cell, as `Rule.to_frame` takes them.
    `sbp` finds the facet weights of a file that has none, or raises InputError with the reason.
    """
    from quadgen.elements.frames import frame_given
    from quadgen.formats.files import read_bytes
    from quadgen.formats.reading import parse

    frame = frame_given(frame, vertices)
    return parse(
        read_bytes(path), str(path), element=element, frame=frame, degree=degree, switches={"sbp": sbp}
    )


def save(rule: Rule, path: PathLike, *, force: bool = False) -> None:
    """Write a rule file atomically.

    Without `force`, an exact rule in the file gives way only to a better one of its element, kind and degree,
    with at least its symmetry and digits. What `quadgen.rule` returns never replaces a different rule.
    """
    from quadgen.formats.store import write

    write(rule, path, force=force)
