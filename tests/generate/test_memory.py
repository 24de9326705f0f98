import io

import numpy as np
import pytest

import quadgen
from quadgen.elements.shapes import element_named
from quadgen.generate.search.eliminate import search
from quadgen.generate.search.group_search import GroupSearch, Problem
from quadgen.generate.search.memory import Memory
from quadgen.generate.search.sequence import Descents, Setup
from quadgen.kinds import request_for

TET = element_named("tet").full


def restored(data, degree=12, margin=1e-8):
    search = GroupSearch(Problem(request_for("tet", degree), margin, None))
    Memory(data).restore(search)
    return search.evolution(TET).population.members


@pytest.fixture(scope="module")
def recorded():
    descents, memory = Descents(Setup(Problem(request_for("tet", 12), 1e-8, None), 0), None), Memory()
    for number in range(12):
        list(descents.descent(number))
    descents.close()
    memory.record(descents.search)
    return memory.data, descents.search.evolution(TET).population.members


def test_the_population_comes_back(recorded):
    data, members = recorded
    assert len(members) > 3
    assert sorted((m.cost, m.children) for m in restored(data)) == sorted(
        (m.cost, m.children) for m in members
    )


def test_what_does_not_fit_is_passed_over(recorded):
    data, _ = recorded
    arrays = dict(np.load(io.BytesIO(data)))
    arrays["tet 12 full orbits"][:, -1] *= 1.01
    np.savez(inexact := io.BytesIO(), **arrays)
    assert restored(data, degree=13) == restored(data, margin=0.1) == []
    assert restored(data[:-200]) == restored(b"junk") == restored(inexact.getvalue()) == []


@pytest.mark.parametrize(("part", "where"), [("seconds", 0), ("lattices", (0, 1)), ("orbits", (0, 1))])
def test_a_negative_time_or_count_is_damage(recorded, part, where):
    arrays = dict(np.load(io.BytesIO(recorded[0])))
    arrays[f"tet 12 full {part}"][where] = -0.5
    np.savez(damaged := io.BytesIO(), **arrays)
    assert restored(damaged.getvalue()) == []


def test_a_search_leaves_its_rule_in_the_memory():
    memory = Memory()
    rule = search(quadgen.init("tet", 12), memory=memory, time=0.5, jobs=1)
    assert min(member.cost for member in restored(memory.data)) < 1.15 * rule.nodes


def test_a_neighbour_is_a_start():
    above = quadgen.rule("tet", 21)
    descents = Descents(Setup(Problem(request_for("tet", 20), 1e-8, None), 0, neighbours=[above]), None)
    assert next(descents.descent(1)).nodes == above.nodes
