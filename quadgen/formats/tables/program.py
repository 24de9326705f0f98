"""The arrays that a program assigns. Where its code could give them other values, it is refused."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product, repeat

from quadgen.formats.tables.lines import FILLS, Assignment, Listed
from quadgen.formats.tables.sheet import FACETS, Row, Sheet, is_whole

_Index = tuple[int, ...]


def program_sheet(listed: Listed) -> Sheet | None:
    """None if the text is a table, which assigns no array of decimals."""
    data = [each for each in listed.assignments if each.values and (each.is_list or each.subscripts)]
    if not data:
        return None
    cells = [
        (x, *pair)
        for x in listed.lines
        for pair in zip(x.values, x.sources or repeat((None, 0)), strict=False)
    ]
    # Those that a call or a `return` holds. One alone is no part of a rule.
    loose = [
        line.place for line, value, (owner, _) in cells if not (owner or line.formula or is_whole(value))
    ]
    if loose and all(is_whole(value) for each in data for value in each.values):
        return None
    arrays, places = {each.name: each for each in data}, set(loose if loose[1:] else ())
    # An array may be filled with zeros first.
    data = [
        each
        for each in data
        if each is arrays[each.name] or (each.subscripts and not each.is_list) or each.values != [0]
    ]
    if faults := list(_faults(data, listed.assignments)):
        raise listed.dialect.refusal("; ".join(faults[:2]))

    rows: dict[int, tuple[list[str], Row]] = {}
    facets, unchecked, held = [], [], set(data)
    for line, value, (owner, block) in cells:
        name = owner.name if owner else ""
        # A language with no long numbers may hold an array twice: as doubles, and as text.
        if f"{name}_text" in arrays or f"{name}_TEXT" in arrays:
            continue
        if name.lower().endswith(FACETS):
            facets.append(value)
        elif owner in held or (not owner and line.place in places):
            names, row = rows.setdefault(line.place, ([], Row(line.place, [], line.place - 1 not in rows)))
            names.append(f"{name} {block}")
            row.values.append(value)
        elif value and not is_whole(value):
            unchecked.append(line.place)
    for line in listed.lines:
        if (line.slips and (line.has_decimals or line.place in rows)) or (
            line.formula and line.place in rows
        ):
            raise listed.dialect.refusal(line.damage)
    doubts = [
        f"line {a.place} {a.doubt}" for a in listed.assignments if a.doubt and (a in held or a.doubt == FILLS)
    ]
    blocks = {(owner, block) for _, _, (owner, block) in cells if owner in held}
    for owner, count in Counter(owner for owner, _ in blocks).items():
        doubts += (
            [f"line {owner.place} holds several lists, as of several rules"] if owner and count > 1 else []
        )
    return Sheet(
        [row._replace(is_whole=all(map(is_whole, row.values)), arrays=names) for names, row in rows.values()],
        facets=facets or None,
        unchecked=tuple(unchecked),
        suspect=doubts[0] if doubts else None,
        program=listed.dialect,
    )


def _faults(data: list[Assignment], assignments: list[Assignment]) -> Iterator[str]:
    """An array is sure if each entry is set once, to a constant, and in an order that all arrays share."""
    entries, held = {each.name: dict[_Index, int]() for each in data}, set(data)
    for each in (each for each in assignments if each.name in entries):
        line, own, indices = f"line {each.place}", entries[each.name], _indices(each)
        if not (own or each in held or any(each.values)):
            continue
        if each.changes or not each.values:
            yield f"{line} computes values of {each.name}"
        elif not each.is_list and (indices == [()] or ":" in each.subscripts):
            yield f"{line} {FILLS}"
            return
        elif again := [own[index] for index in indices if index in own]:
            target = each.name + each.subscripts
            yield f"{line} sets {target} again after line {again[0]}, by a slip or for another rule"
        own |= dict.fromkeys(indices, each.place)
    orders = {name: list(own) for name, own in entries.items() if len(own) > 1 and () not in own}
    base = min([1, *(k for order in orders.values() for index in order for k in index)])
    for name, order in orders.items():
        box = product(
            *(range(base, min(max(axis), len(order) + 1) + 1) for axis in zip(*order, strict=False))
        )
        is_sorted = order in (sorted(order), sorted(order, key=lambda index: index[::-1]))
        if hole := next((index for index in box if index not in entries[name]), None):
            yield f"{name}{list(hole)} is never set, from line {entries[name][order[0]]} on"
        elif not is_sorted and (len(orders) < 2 or any(other != order for other in orders.values())):
            yield f"{name} is set out of order, from line {entries[name][order[0]]} on"


def _indices(each: Assignment) -> list[_Index]:
    """Of the entries that it sets. With a name among its subscripts, that may be the whole array."""
    axes = re.findall(r"(\d{1,9})(:?)[\d:]*", each.subscripts)
    if re.search(r"[A-Za-z]", re.sub(r"\.\w+", "", each.subscripts)) or sum(":" in axis for axis in axes) > 1:
        return [()]
    return list(product(*(range(int(k), int(k) + (len(each.values) if colon else 1)) for k, colon in axes)))
