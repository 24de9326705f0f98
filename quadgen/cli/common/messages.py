"""Text for the user: results on standard output, everything else on standard error."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import isfinite
from typing import Any

import click


def note(message: str) -> None:
    # Losing the log, as when a pager is closed, is no reason to lose the work.
    with suppress(OSError):
        click.echo(message, err=True)


def complain(message: str) -> None:
    """An error, on one line whatever a file name or a file's content put into it."""
    note("Error: " + "".join(c if c.isprintable() else " " for c in message))


def print_json(records: Sequence[Mapping[str, Any]]) -> None:
    """One JSON list. JSON has no NaN or infinity, so those become null."""
    click.echo(json.dumps(_finite(records), indent=2))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], left: Sequence[int] = (0,)) -> None:
    """Plain columns that are never wrapped or cut. Those numbered in `left` are aligned left."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (c.ljust(widths[i]) if i in left else c.rjust(widths[i]) for i, c in enumerate(row))
        click.echo("  ".join(padded).rstrip())


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
