"""Options of the commands that judge a table, as decorators."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from fractions import Fraction

_DECIMAL = r"(?:\d{1,40}\.?\d{0,200}|\.\d{1,200})(?:[eE][-+]?\d\d?)?"


def _fraction(ctx: click.Context, param: click.Parameter, text: str | None) -> Fraction | None:
    if text is None:
        return None
    from fractions import Fraction

    match = re.fullmatch(rf" *({_DECIMAL}) *(?:/ *({_DECIMAL}) *)?", text, re.ASCII)
    above, below = (Fraction(part or 1) for part in match.groups()) if match else (Fraction(0), Fraction(0))
    if not below / 10**99 < above < below * 10**50:
        raise click.BadParameter(f"{text!r} is not a sum such as 1, 1/2 or 0.5, between 1e-99 and 1e50")
    return above / below


weight_sum = click.option(
    "--weight-sum",
    callback=_fraction,
    metavar="SUM",
    help="What your code needs the weights to sum to, such as 1/2.  [default: the volume, or 1]",
)
tolerance = click.option(
    "--tolerance",
    type=float,
    metavar="X",
    help="The largest moment error that passes, such as 1e-7.  [default: what rounding explains]",
)
allow = click.option(
    "--allow",
    multiple=True,
    metavar="FAULTS",
    help="Faults to report without failing: any of negative,boundary,outside,asymmetric.",
)
