"""Read a table: its rule, what had to be inferred, and where each node stands in the file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import PurePath

import numpy as np

from quadgen.arrays import Floats
from quadgen.check.exactness import last_passing
from quadgen.check.moments import moment_errors
from quadgen.check.nodes import Finding, Origin, stored_nodes
from quadgen.check.tolerance import rounding_of, tolerances
from quadgen.check.verify import Report, examine
from quadgen.elements.frames import frame_named
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.formats.hdf5_fields import MAX_NODES
from quadgen.formats.tables.claims import check_heading, stated_degree
from quadgen.formats.tables.conversion import NOISY_DIGITS, convert
from quadgen.formats.tables.decoding import decode
from quadgen.formats.tables.degree import intended_degree
from quadgen.formats.tables.grid import MAX_LINES, Grid
from quadgen.formats.tables.layout import Layout, choose_layout
from quadgen.formats.tables.precision import Precision, precision_of
from quadgen.formats.tables.structured import json_grid, npz_grid
from quadgen.formats.tables.text import text_grid
from quadgen.quadrature import Rule


@dataclass(frozen=True)
class Table:
    """`rule` has the points and weights as printed, moved to the biunit frame, faults and all.

    It has orbits if every node agrees with them. `reading` says what was inferred.
    """

    rule: Rule
    reading: str
    origin: Origin
    printed_digits: int
    findings: tuple[Finding, ...]

    def verify(self, *, digits: int | None = None, allow: str | Iterable[str] = ()) -> Report:
        """Judge the table at the precision it was printed with, and point at its lines."""
        if self.rule.precise is not None:
            digits = max(digits or 0, self.rule.precise.digits - NOISY_DIGITS)
        return examine(self.rule, self.origin, digits=digits, allow=allow, from_text=self.findings)


def read_table(
    data: bytes, name: str, *, element: str | None = None, frame: str | None = None, degree: int | None = None
) -> Table:
    """`element` and `frame` override what is inferred, and `degree` is a claim. `name` is for messages."""
    try:
        grid = _grid(data)
        values = np.array(grid.rows, dtype=float)
        shape = None if element is None else element_named(element)
        layout = choose_layout(grid, values, shape, None if frame is None else frame_named(frame))
        return _table(grid, values, layout, degree, name, overridden=bool(element or frame))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _grid(data: bytes) -> Grid:
    if data.startswith(b"PK\x03\x04"):
        return npz_grid(data)
    text = decode(data)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"the table has more lines than the limit of {MAX_LINES:,}, for {MAX_NODES:,} nodes")
    return json_grid(text) or text_grid(text)


def _table(
    grid: Grid, values: Floats, layout: Layout, degree: int | None, name: str, overridden: bool
) -> Table:
    total = float(values[:, layout.weight].sum())
    convention = layout.convention(total)
    weight_sum = convention or layout.conventions()[0]
    origin = Origin(layout.element, layout.frame, float(weight_sum), grid.noun, tuple(grid.places))
    precision = _precision(grid, layout)
    numbers = np.array(grid.rows, dtype=object) if precision.beyond_double else values
    rule, findings = convert(numbers, layout, weight_sum, precision, origin)

    source = "as given"
    if degree is None:
        degree, source = stated_degree(grid.text), "as the file states"
    if degree is None:
        degree, source = intended_degree(rule)
    provenance = {"table": PurePath(name).name, **rule.provenance}
    rule = replace(rule, degree=layout.element.check_degree(degree), provenance=provenance)
    if convention is None:
        findings.append(_unconventional(rule, layout, total))
    elif not overridden:
        findings += check_heading(grid.text, layout, convention)

    columns = "one line an orbit" if grid.printed else f"weights in column {layout.weight + 1}"
    reading = [
        layout.element.long_name,
        f"{layout.frame} frame",
        f"{columns}, summing to {convention or f'{total:.6g}'}",
        f"printed to {precision.digits} digits" if precision.digits not in (16, 17) else "double precision",
        f"degree {rule.degree} ({source})",
        *(["column 1 numbers the rows"] if 0 not in (*layout.coordinates, layout.weight) else []),
        *grid.notes,
    ]
    return Table(rule, "; ".join(reading), origin, precision.digits, tuple(findings))


def _precision(grid: Grid, layout: Layout) -> Precision:
    if grid.printed is not None:
        return precision_of([v for row in grid.printed for v in row[:-1]], [row[-1] for row in grid.printed])
    coordinates = [row[column] for row in grid.rows for column in layout.coordinates]
    return precision_of(coordinates, [row[layout.weight] for row in grid.rows])


def _unconventional(rule: Rule, layout: Layout, total: float) -> Finding:
    """Say whether the scale is the only thing wrong."""
    own, other = layout.conventions()
    detail = f"the weights sum to {total:.10g}, which is neither {own} nor {other}"
    points, shares = stored_nodes(rule)
    if total:
        shares = shares / shares.sum()
        allowed = tolerances(rounding_of(rule), shares, rule.dimension, rule.degree, rule.degree)
        if last_passing(moment_errors(layout.element, points, shares, rule.degree), allowed) == rule.degree:
            detail += (
                f"; times {float(own / Fraction(total)):.6g} they would be exact to degree {rule.degree}"
            )
    return Finding("weight sum", detail)
