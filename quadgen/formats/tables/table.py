"""Read a table: its rule, what had to be inferred, and where each node stands in the file."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import PurePath

import numpy as np

from quadgen.check.findings import Finding, Origin
from quadgen.check.symmetry import lone_difference
from quadgen.check.verify import examine
from quadgen.diagnosis.degree import intended_degree
from quadgen.elements.affine import is_affine
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.formats.source import Table, check_weight_sum, sum_as_text
from quadgen.formats.tables.arrangements import BY_COLUMNS, BY_ROWS
from quadgen.formats.tables.choice import Overrides, choose
from quadgen.formats.tables.claims import Claims, check_heading, claims_in
from quadgen.formats.tables.conversion import convert
from quadgen.formats.tables.decoding import plain_text
from quadgen.formats.tables.matrices import without_matrices
from quadgen.formats.tables.readings import Reading
from quadgen.formats.tables.reference import Reference, references
from quadgen.formats.tables.sheet import Sheet, check_node_count
from quadgen.formats.tables.structured import NPY_MARK, ZIP_MARK, json_document, named_sheet, numpy_sheet
from quadgen.formats.tables.text import check_size, text_sheet
from quadgen.quadrature.rule import Rule, extra_weights, stored_nodes

_HIDDEN = "its moments show no more: if it should have more, state that with --degree"


def read_table(
    data: bytes | str,
    name: str,
    *,
    first_line: int = 1,
    element: str | None = None,
    frame: str | None = None,
    degree: int | None = None,
    weight_sum: Fraction | None = None,
) -> Table:
    """`element` and `frame` override what is inferred. `degree` and `weight_sum` are claims to check."""
    try:
        shape = None if element is None else element_named(element)
        overrides = Overrides(shape, None if frame is None else str(frame).strip().lower(), weight_sum)
        references(overrides.element, overrides.frame)
        sheet = _sheet(data, name, first_line)
        claims = _not_replaced(claims_in(sheet.text), overrides)
        overrides = replace(overrides, frame=overrides.frame or claims.vertices or None)
        if sheet.simplex:
            overrides = Overrides(
                overrides.element or sheet.simplex, overrides.frame or "barycentric", weight_sum
            )
        table = _table(
            sheet, choose(sheet, claims, overrides), claims, overrides, degree, PurePath(name).name
        )
        if claims.kind is not None:
            table = replace(table, rule=replace(table.rule, kind=claims.kind))
        return table.as_kind(claims.switches)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except RecursionError:
        raise InputError(f"{name}: the brackets are nested too deeply to be a table") from None


def _not_replaced(claims: Claims, overrides: Overrides) -> Claims:
    """What the user says replaces the file's word on the same thing, and on nothing else."""
    claims = replace(claims, element=None) if overrides.element else claims
    return replace(claims, frame="", vertices="") if overrides.frame else claims


def _sheet(data: bytes | str, name: str, first_line: int) -> Sheet:
    if isinstance(data, bytes) and data.startswith((ZIP_MARK, NPY_MARK)):
        return numpy_sheet(data)
    text, matrices = without_matrices(data if isinstance(data, str) else plain_text(data))
    check_size(text)
    document = json_document(text, first_line)
    return replace(
        named_sheet(document) if document else text_sheet(text, name, first_line), matrices=matrices
    )


def _table(
    sheet: Sheet, reading: Reading, claims: Claims, overrides: Overrides, degree: int | None, name: str
) -> Table:
    grid, reference, convention = reading.grid, reading.reference, reading.fit.convention
    element = reference.element
    check_node_count(len(grid.values))
    group = claims.group(element)
    # The sum that the user gave may be only the first digits of a convention.
    meant = convention or reference.conventions[0]
    weight_sum = next((one for one in reference.conventions if not check_weight_sum(one, meant)), meant)
    origin = _origin(sheet, reading, weight_sum)
    rule, findings = convert(sheet, reading, group, weight_sum, origin)

    warnings = [*sheet.warnings, *lone_difference(rule, origin)]
    warnings += [f"the file's {line!r} is not understood, and so not checked" for line in claims.unread]
    degree, source = (degree, "as given") if degree is not None else (claims.degree, "as the file states")
    if is_inferred := degree is None:
        degree = intended_degree(rule, origin)
        source = "from its moments" if degree > 1 or rule.nodes == 1 else _HIDDEN
        if claims.order not in (None, degree):
            warnings.append(f"the file says order {claims.order}, and its moments show degree {degree}")
    record = {"table": name, "table_frame": origin.frame, **rule.provenance}
    rule = replace(rule, degree=element.check_degree(degree), space=claims.space, provenance=record)

    total = float(stored_nodes(rule)[1].sum() * weight_sum)
    if convention is None:
        findings.append(_unconventional(rule, reference, total, overrides.weight_sum))
    else:
        findings += check_weight_sum(weight_sum, overrides.weight_sum)
        sums = [weight_sum, Fraction(total)]
        sums += [Fraction(grid.values[:, reading.weight].sum())] if reference.lacks_jacobian else []
        findings += check_heading(claims, reference, sums)
    if claims.nodes not in (None, rule.nodes):
        findings.append(Finding("heading", f"the file states {claims.nodes} nodes, but it has {rule.nodes}"))
    findings += _check_sizes(reading, origin)

    digits = reading.precision.digits
    frame = claims.frame if reference.is_called(claims.frame) else reference.frame
    cube = f"collapsed from the {reference.cube} cube" + ", times its Jacobian" * reference.lacks_jacobian
    described = [
        element.long_name,
        cube if reference.cube else f"vertices ({frame})" if is_affine(frame) else f"{frame} frame",
        f"{_weights(reading)}, summing to {sum_as_text(weight_sum) if convention else f'{total:.6g}'}",
        "double precision" if digits in (16, 17) else f"printed to {digits} digits",
        f"degree {rule.degree} ({source})",
        *(f"{name.replace('_', ' ')} as printed" for name in extra_weights(rule)),
        *([f"operators {', '.join(sheet.matrices.arrays)}"] if sheet.matrices else []),
        *_passed_over(sheet, reading),
    ]
    read_as, is_hidden = "; ".join(described), source == _HIDDEN
    return Table(
        rule,
        origin,
        tuple(findings),
        read_as,
        tuple(warnings),
        is_hidden,
        sheet.matrices,
        degree_inferred=is_inferred,
    )


def _origin(sheet: Sheet, reading: Reading, weight_sum: Fraction) -> Origin:
    """Nodes go by their lines if each starts one of its own, and by their number otherwise."""
    grid, reference = reading.grid, reading.reference
    noun, places = sheet.noun, grid.places
    if grid.how != BY_ROWS or not np.diff(places).all():
        noun, places = "column" if grid.how == BY_COLUMNS else "row", np.arange(len(places)) + 1
    if reading.expansion is not None:
        places = places.repeat(reading.expansion.sizes)
    return Origin(reference.element, reference.cell(), float(weight_sum), noun, tuple(places.tolist()))


def _unconventional(rule: Rule, reference: Reference, total: float, wanted: Fraction | None) -> Finding:
    """Say whether the scale is the only thing wrong."""
    sums = reference.conventions if wanted is None else (wanted,)
    detail = f"the weights sum to {total:.10g}, which is {'neither' if sums[1:] else 'not'} "
    detail += " nor ".join(map(sum_as_text, sums))
    weights = rule.weights * float(reference.conventions[0]) / max(total, 1e-50)
    if total > 1e-50 and examine(replace(rule, weights=weights, precise=None)).exact_degree >= rule.degree:
        detail += f"; times {float(sums[0]) / total:.6g} they would be exact to degree {rule.degree}"
    return Finding("weight sum", detail)


def _check_sizes(reading: Reading, origin: Origin) -> list[Finding]:
    """A column that gives most orbits' sizes must give them all: the user's code may rely on it."""
    if reading.expansion is None or not reading.varying:
        return []
    sizes, counts = reading.expansion.sizes, reading.grid.values[:, reading.varying[0]]
    wrong = [(int(sizes[:k].sum()), counts[k], sizes[k]) for k in np.flatnonzero(counts != sizes)]
    fault = "{} gives a count of {:g}, but its orbit has {} nodes"
    return [Finding("orbits", fault.format(origin.place(node), *both)) for node, *both in wrong]


def _weights(reading: Reading) -> str:
    if reading.expansion is not None:
        whose = "the orbit's weight" if reading.is_spread else "each node's weight"
        return ", ".join(filter(None, [reading.grid.how, f"one line an orbit, with {whose}"]))
    return reading.grid.how or f"weights in column {reading.weight + 1}"


def _passed_over(sheet: Sheet, reading: Reading) -> list[str]:
    titles = sorted({*sheet.titles, *reading.grid.left_out})
    parts: list[tuple[str, Sequence[object], str]] = [
        ("passed over column", [column + 1 for column in reading.passed], ""),
        ("passed over the name", [name[:30] for name in sheet.names], ""),
        (f"took {sheet.noun}", titles, " for text"),
    ]
    return [
        f"{start}{'s' * (len(items) > 1)} {', '.join(map(str, items[:8]))}{', ...' * (len(items) > 8)}{end}"
        for start, items, end in parts
        if items
    ]
