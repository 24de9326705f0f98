"""The arrays that a program assigns. Where its code could give them other values, it is refused."""

import re
from collections.abc import Iterator
from itertools import product, repeat

from quadgen.formats.tables.lines import FILLS, Assignment, Listed
from quadgen.formats.tables.sheet import FACETS, Row, Sheet, is_whole


def program_sheet(listed: Listed) -> Sheet | None:
    """None if the text is a table, which assigns no array of decimals."""
    data = {each for each in listed.assignments if each.values and (each.is_list or each.subscripts)}
    if not data:
        return None
    cells = [
        (x, *pair)
        for x in listed.lines
        for pair in zip(x.values, x.sources or repeat((None, 0)), strict=False)
    ]
    # Those that a call or a `return` holds. One alone is no part of a rule.
    loose = [x.place for x, value, (owner, _) in cells if not (owner or x.formula or is_whole(value))]
    if loose and all(is_whole(value) for each in data for value in each.values):
        return None
    names, places = {each.name for each in data}, set(loose if loose[1:] else ())
    if faults := list(_faults(data, listed.assignments)):
        raise listed.dialect.refusal("; ".join(faults[:2]))

    rows: dict[int, Row] = {}
    facets, others = [], []
    for line, value, (owner, block) in cells:
        name = owner.name if owner else ""
        # A language with no long numbers may hold an array twice: as doubles, and as text.
        if {f"{name}_text", f"{name}_TEXT"} & names:
            continue
        if name.lower().endswith(FACETS):
            facets.append(value)
        elif owner in data or (not owner and line.place in places):
            row = rows.setdefault(line.place, Row(line.place, [], [], line.place - 1 not in rows))
            row.arrays.append(f"{name} {block}")
            row.values.append(value)
        elif not line.formula and not is_whole(value):
            others.append((line.place, value))
    for line in listed.lines:
        if (line.slips and line.has_decimals) or (line.place in rows and (line.slips or line.formula)):
            raise listed.dialect.refusal(line.damage)
    if place := next((place for place, value in others if value), None):
        if others[1:]:
            raise listed.dialect.refusal(f"line {place} holds other numbers, as of another rule")
        listed.warnings["holds another number, which is not checked"] = place
    doubts = [f"line {each.place} {each.doubt}" for each in listed.assignments if each.doubt and each in data]
    return Sheet(
        [*rows.values()], facets=facets or None, suspect=next(iter(doubts), None), program=listed.dialect
    )


def _faults(data: set[Assignment], assignments: list[Assignment]) -> Iterator[str]:
    """An array is sure if each entry is set once, to a constant, and in order."""
    entries = {each.name: dict[tuple[int, ...], int]() for each in assignments if each in data}
    for each in assignments:
        line, own = f"line {each.place}", entries.get(each.name)
        if (each.changes and each.values) or (own and not each.values):
            yield f"{line} computes values of {each.name}"
        elif own is not None and (own or each in data or any(each.values)):
            indices = _indices(each)
            if not each.is_list and (indices == [()] or ":" in each.subscripts):
                yield f"{line} {FILLS}"
                return
            if again := [own[index] for index in indices if index in own]:
                target = each.name + each.subscripts
                yield f"{line} sets {target} again after line {again[0]}, by a slip or for another rule"
            own |= dict.fromkeys(indices, each.place)
    orders = {name: list(own) for name, own in entries.items() if len(own) > 1 and () not in own}
    base = min([1, *(k for order in orders.values() for index in order for k in index)])
    for name, order in orders.items():
        axes = [range(base, min(max(axis), len(order) + 1) + 1) for axis in zip(*order, strict=False)]
        if hole := next((index for index in product(*axes) if index not in entries[name]), None):
            yield f"{name}{list(hole)} is never set, from line {entries[name][order[0]]} on"
        elif order not in (sorted(order), sorted(order, key=lambda index: index[::-1])):
            yield f"{name} is set out of order, from line {entries[name][order[0]]} on"


def _indices(each: Assignment) -> list[tuple[int, ...]]:
    """Of the entries that it sets. With a name among its subscripts, that may be the whole array."""
    axes = re.findall(r"(\d{1,9})(:?)[\d:]*", each.subscripts)
    if re.search(r"[A-Za-z]", re.sub(r"\.\w+", "", each.subscripts)) or sum(":" in axis for axis in axes) > 1:
        return [()]
    return list(product(*(range(int(k), int(k) + (len(each.values) if colon else 1)) for k, colon in axes)))
