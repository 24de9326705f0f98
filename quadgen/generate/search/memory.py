"""What a search leaves for the next one: its population, as plain arrays. Free of Numba."""

from __future__ import annotations

import io
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from quadgen.elements.shapes import Group
    from quadgen.generate.search.group_search import GroupSearch
    from quadgen.support.arrays import Floats

# The cheapest members of each group. The others are seldom parents, and would only lengthen the file.
_KEPT = 40


@dataclass
class Memory:
    """`data` starts empty. Whatever in it is damaged, or belongs to another search, is passed over."""

    data: bytes = b""

    def record(self, search: GroupSearch) -> None:
        arrays = {}
        for group, evolution in search.evolutions.items():
            key, members = _key(group, search), evolution.population.members
            rows = [
                np.column_stack([np.full((len(member.places), 2), (number, member.children)), *member.trial])
                for number, member in enumerate(sorted(members, key=lambda member: member.cost)[:_KEPT])
            ]
            if rows:
                arrays[f"{key} orbits"] = np.concatenate(rows)
                arrays[f"{key} lattices"] = np.array(list(evolution.family_ends.items()), float).reshape(
                    -1, 2
                )
                arrays[f"{key} seconds"] = np.array([search.seconds[group]])
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)  # type: ignore[arg-type]
        self.data = buffer.getvalue()

    def restore(self, search: GroupSearch) -> None:
        for group in search.problem.groups:
            # Nothing is lost but time, whatever NumPy makes of a damaged file.
            with suppress(Exception), zipfile.ZipFile(io.BytesIO(self.data)) as archive:
                names = (f"{_key(group, search)} {part}.npy" for part in ("orbits", "lattices", "seconds"))
                orbits, lattices, seconds = (_read(archive, name) for name in names)
                _admit(search, group, orbits)
                search.evolution(group).family_ends |= {int(index): n for index, n in lattices.tolist()}
                search.seconds[group] = seconds.item()


def _key(group: Group, search: GroupSearch) -> str:
    return (
        f"{group.element.name} {search.problem.degree} {group.name} {search.problem.request.switch}".strip()
    )


def _read(archive: zipfile.ZipFile, name: str) -> Floats:
    if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError("a compressed array could take any amount of memory")
    values = np.load(io.BytesIO(archive.read(name))).astype(float)
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("not what a search writes")
    return np.asarray(values)


def _admit(search: GroupSearch, group: Group, table: Floats) -> None:
    """A row is a member's number and children, and an orbit's type, slacks and weight."""
    from quadgen.generate.search.evolution import Found
    from quadgen.generate.solver.system import Trial

    system = search.system(group)
    for rows in np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1):
        types, slacks = rows[:, 2].astype(np.int64), rows[:, 3:-1].reshape(len(rows), system.width)
        slacks = np.take_along_axis(slacks, system.layout.equals[types], axis=1) * system.is_free[types]
        search.admit(Found.of(system, Trial(types, slacks, rows[:, -1].copy())), int(rows[0, 1]))
