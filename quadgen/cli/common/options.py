"""Options that several commands take, as decorators."""

import re
from collections.abc import Callable
from math import isfinite
from typing import Any, TypeVar

import click

from quadgen.elements.shapes import ELEMENTS, Element, element_named
from quadgen.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])


def _element(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    return None if name is None else element_named(name).name


def finite(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    """A callback for float options, since click's ranges let NaN through."""
    if value is not None and not isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number")
    return value


def degrees_in(text: str, element: Element) -> list[int]:
    """The degrees that text such as `8`, `1-40` or `2,4,10-12` names, in ascending order."""
    found: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(-?\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?", part)
        if not match:
            raise InputError(
                f"--degree takes a degree, a range or a list, such as 8, 1-40 or 2,4: not {text!r}"
            )
        first, last = (element.check_degree(int(end)) for end in (match[1], match[2] or match[1]))
        if first > last:
            raise InputError(f"the degree range {first}-{last} runs backwards")
        found.update(range(first, last + 1))
    return sorted(found)


_LIMITS = ", ".join(f"{element.name} {element.max_degree}" for element in ELEMENTS)

element = click.option(
    "--elem",
    "element",
    metavar="|".join(element.name for element in ELEMENTS),
    callback=_element,
    help="The element: triangle, tetrahedron or pentatope.",
)
degree = click.option("--degree", type=int, metavar="Q", help=f"The polynomial degree (at most {_LIMITS}).")
degrees = click.option("--degree", "degrees", metavar="RANGE", help="Degrees, such as 8, 1-40 or 2,4,10-12.")
catalogue_degree = click.option(
    "--degree", type=int, metavar="Q", help="The degree to take from the catalogue."
)
frame = click.option(
    "--frame",
    type=click.Choice(["biunit", "unit", "barycentric"], case_sensitive=False),
    help="The frame of a text table's coordinates.  [default: inferred]",
)
output = click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="The rule file to write, or - for standard output.  [default: <elem>_<degree>.h5]",
)
force = click.option("--force", is_flag=True, help="Overwrite a better rule, or a file that is no rule.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON list.")
n1 = click.option(
    "--n1",
    type=click.IntRange(min=1),
    metavar="N",
    help="Gauss points per line in the guess.  [default: the paper's]",
)
jobs = click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Processes to search with.  [default: all cores]",
)


def time(description: str) -> Callable[[F], F]:
    return click.option(
        "--time", type=click.FloatRange(min=0), callback=finite, metavar="SECONDS", help=description
    )
