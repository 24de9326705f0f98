"""Options that several commands take, as decorators."""

import re
from collections.abc import Callable
from functools import wraps
from math import isfinite
from typing import Any, TypeVar

import click

from quadgen.elements.names import ANY
from quadgen.elements.shapes import ELEMENTS, Element, element_named
from quadgen.errors import InputError
from quadgen.kinds import SWITCHED
from quadgen.kinds.request import SPACES

F = TypeVar("F", bound=Callable[..., Any])
Command = Callable[..., None]


def _element(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    return None if name is None else element_named(name).name


def _elements(ctx: click.Context, param: click.Parameter, names: str | None) -> list[Element]:
    return [] if names is None else [element_named(name) for name in names.split(",")]


def _symmetry(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    """Whether the element has this group is for `Element.symmetry_named` to say, once it is known."""
    if name is None:
        return None
    if not any(name.strip().lower() in (ANY, *element.names) for element in ELEMENTS):
        raise InputError(
            f"unknown symmetry {name!r}: choose full, any, or a group that `quadgen groups` lists"
        )
    return name.strip().lower()


def finite(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    """A callback for float options, since click's ranges let NaN through."""
    if value is not None and not isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number")
    return value


def degrees_in(text: str, element: Element) -> list[int]:
    return numbers_in(text, "degree", element.check_degree)


def numbers_in(text: str, noun: str, checked: Callable[[int], int]) -> list[int]:
    """The degrees or orders that text such as `8`, `1-40` or `2,4,10-12` names, in ascending order."""
    found: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(-?\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?", part)
        if not match:
            one = f"{'an' if noun == 'order' else 'a'} {noun}"
            raise InputError(f"--{noun} takes {one}, a range or a list, such as 8, 1-40 or 2,4: not {text!r}")
        first, last = (checked(int(end)) for end in (match[1], match[2] or match[1]))
        if first > last:
            raise InputError(f"the {noun} range {first}-{last} runs backwards")
        found.update(range(first, last + 1))
    return sorted(found)


_NAMES = ", ".join(element.name for element in ELEMENTS)
_LIMITS = ", ".join(f"{element.name} {element.max_degree}" for element in ELEMENTS)

element = click.option(
    "--elem",
    "element",
    metavar="NAME",
    callback=_element,
    help=f"The element: {_NAMES}.",
)
elements = click.option(
    "--elem",
    "elements",
    metavar="NAMES",
    callback=_elements,
    help=f"The element, or several with commas between: {_NAMES}.",
)
symmetry = click.option(
    "--symmetry",
    metavar="NAME",
    callback=_symmetry,
    help="full, any (the fewest nodes), or a name from `groups`.  [default: full, or a file's]",
)
space = click.option(
    "--space",
    type=click.Choice(SPACES, case_sensitive=False),
    help="total, or product: the degree in each factor of the element.  [default: total, or a file's]",
)
degree = click.option("--degree", type=int, metavar="Q", help=f"The total degree (at most {_LIMITS}).")
degrees = click.option("--degree", "degrees", metavar="RANGE", help="Degrees, such as 8, 1-40 or 2,4,10-12.")
catalogue_degree = click.option(
    "--degree", type=int, metavar="Q", help="The degree to take from the catalogue."
)
output = click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="The rule file to write, or - for standard output.  [default: <elem>_<degree>[_<symmetry>].h5]",
)
force = click.option("--force", is_flag=True, help="Overwrite the output, whatever it holds.")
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


def kind(command: Command) -> Command:
    """A flag for each kind of rule that has one, and --order for those that are asked for by it."""
    by_order = " or ".join(f"--{each.switch}" for each in SWITCHED if each.measure == "order")
    about = f"With {by_order}, the element's order, in place of --degree."
    command = click.option("--order", metavar="P", help=about)(command)
    for each in SWITCHED:
        about = f"A rule for {each.purpose}.  [default: no, or as a file says]"
        command = click.option(f"--{each.switch}", is_flag=True, help=about)(command)
    return command


def frame_or_vertices(names: list[str], of_frame: str, of_vertices: str) -> Callable[[Command], Command]:
    """Two ways to state a frame, which reach a command as its one argument `frame`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def merging(frame: str | None, vertices: str | None, **values: Any) -> None:
            if vertices is not None:
                from quadgen.elements.frames import frame_given

                frame = frame_given(frame, vertices)
            command(frame=frame, **values)

        click.option("--vertices", metavar='"X,Y; X,Y; ..."', help=of_vertices)(merging)
        return click.option("--frame", type=click.Choice(names, case_sensitive=False), help=of_frame)(merging)

    return decorate


frame = frame_or_vertices(
    ["biunit", "unit", "gmsh", "barycentric", "equilateral", "collapsed"],
    "The frame of a text table's coordinates.  [default: inferred]",
    "The vertices of a text table's reference cell, in Gmsh's order.",
)


def time(description: str) -> Callable[[F], F]:
    return click.option(
        "--time", type=click.FloatRange(min=0), callback=finite, metavar="SECONDS", help=description
    )
