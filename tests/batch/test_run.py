import time
from concurrent.futures import Future
from dataclasses import replace
from importlib import import_module
from itertools import islice

import pytest

import quadgen
from quadgen.batch.folder import Folder
from quadgen.batch.run import Failed, Saved, run_batch
from quadgen.batch.task import Outcome, Task, run_task
from quadgen.check.precise import check_digits
from quadgen.formats import hdf5
from quadgen.kinds import request_for


class InProcess:
    def __init__(self, work=run_task):
        self.work = work

    def count(self):
        return 1

    def expect(self, tasks):
        pass

    def submit(self, task):
        future = Future()
        try:
            future.set_result(self.work(task))
        except Exception as error:
            future.set_exception(error)
        return future


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def tri(degree, symmetry="full"):
    return request_for("tri", degree, symmetry)


@pytest.mark.parametrize(
    ("element", "symmetry", "counts"),
    [
        ("tet", "full", {"tet_1": 1, "tet_2": 4}),
        ("quad", "full", {"quad_1": 1, "quad_3": 4}),
        ("tri", "rotation", {"tri_1_rotation": 1, "tri_2_rotation": 3}),
    ],
)
def test_missing_rules_are_made_once(folder, element, symmetry, counts):
    requests = [request_for(element, degree, symmetry).as_stored() for degree in (1, 2)]
    list(run_batch(folder, requests, InProcess(), None))
    rules = {path.stem: quadgen.load(path) for path in folder.directory.glob("*.h5")}
    assert {name: rule.nodes for name, rule in rules.items()} == counts
    for rule in rules.values():
        assert quadgen.verify(rule).ok and check_digits(rule, 40).ok
        assert (rule.stage, rule.symmetry, "seed" in rule.provenance) == ("eliminated", symmetry, True)
    assert not list(run_batch(folder, requests, InProcess(), None))


def test_any_starts_from_the_full_rule_and_saves_only_a_gain(folder):
    for degree in 5, 7:
        folder.offer(tri(degree), quadgen.rule("tri", degree))
    for event in run_batch(folder, [tri(5, "any"), tri(7, "any")], InProcess(), time.time() + 120):
        assert not isinstance(event, Failed)
    assert [path.name for path in folder.directory.glob("*_any.h5")] == ["tri_7_any.h5"]
    assert (folder.rule(tri(7)).nodes, folder.rule(tri(7, "any")).nodes) == (15, 12)


def test_a_later_run_gets_the_memory_the_neighbours_and_the_time_spent(folder):
    tasks = []

    def work(task):
        tasks.append(task)
        return Outcome(None, task.memory + b"\n+")

    for degree in 9, 10, 11, 30:
        folder.offer(tri(degree), quadgen.rule("tri", degree))
    for _ in range(3):
        events = run_batch(Folder(folder.directory), [tri(10)], InProcess(work), time.time() + 600)
        # The second event follows the first task's outcome.
        next(events), next(events)
    assert [task.memory for task in tasks[::2]] == [b"", b"\n+", b"\n+\n+"]
    assert [hdf5.decode(data, "").degree for data in tasks[0].neighbours] == [11, 9]
    spent = sum(task.seconds for task in tasks[::2])
    assert Folder(folder.directory).search_file(tri(10)).history.fruitless == spent


def test_a_search_that_stays_fruitless_goes_stale(folder):
    tasks = []

    def work(task):
        tasks.append(task)
        return Outcome(None)

    folder.offer(tri(10), quadgen.rule("tri", 10))
    list(islice(run_batch(folder, [tri(10)], InProcess(work), time.time() + 600), 8))
    stale = [task.is_stale for task in tasks]
    assert stale == sorted(stale) and not stale[1] and stale[-1]


@pytest.mark.parametrize("is_stale", [False, True])
def test_a_stale_search_starts_anew_and_then_meets_the_best_rule(monkeypatch, solved, is_stale):
    calls = []

    def search(rule, memory, time, **_):
        calls.append((rule.nodes, memory.data, time))
        memory.data += b"+"
        return rule if rule.stage != "guess" else solved("tri", 10)

    monkeypatch.setattr(import_module("quadgen.generate.search.eliminate"), "search", search)
    best = hdf5.encode(quadgen.rule("tri", 10))
    outcome = run_task(Task(request_for("tri", 10), best, 10.0, 0, None, memory=b"old", is_stale=is_stale))
    assert [call[:2] for call in calls] == ([(27, b""), (25, b"+")] if is_stale else [(25, b"old")])
    assert sum(call[2] for call in calls) == pytest.approx(10)
    assert outcome == Outcome(None, b"++" if is_stale else b"old+")


def test_a_rule_in_doubles_gains_its_digits(folder, solved):
    folder.offer(tri(10), solved("tri", 10))
    list(run_batch(folder, [tri(10)], InProcess(), None))
    assert folder.rule(tri(10)).nodes == 27
    assert check_digits(folder.rule(tri(10)), 40).ok


def test_a_replacement_keeps_40_digits_and_records_its_seed(folder, solved):
    folder.offer(tri(5), quadgen.refine(solved("tri", 5, 4), 40))
    # The run ends early, since 7 nodes meet the bound.
    list(run_batch(folder, [tri(5)], InProcess(), time.time() + 600))
    rule = quadgen.load(folder.path(tri(5)))
    assert (rule.nodes, check_digits(rule, 40).ok, "seed" in rule.provenance) == (7, True, True)


def test_a_failing_degree_does_not_stop_the_others(folder):
    def work(task):
        if task.request.degree == 2:
            raise MemoryError
        return run_task(task)

    events = list(run_batch(folder, [tri(2), tri(4)], InProcess(work), None))
    assert [event for event in events if isinstance(event, Failed)][-1] == Failed(tri(2), "MemoryError", True)
    assert [event.rule.degree for event in events if isinstance(event, Saved)] == [4]


@pytest.mark.parametrize("fault", ["garbage", "inexact", "doubles", "other degree"])
def test_a_worker_is_not_taken_at_its_word(folder, format_1, fault):
    radon = quadgen.load(format_1)
    data = {
        "garbage": b"garbage",
        "inexact": hdf5.encode(replace(radon, weights=radon.weights * (1 + 1e-9))),
        "doubles": hdf5.encode(replace(radon, precise=None)),
        "other degree": hdf5.encode(replace(radon, degree=4)),
    }[fault]
    events = list(run_batch(folder, [tri(5)], InProcess(lambda task: Outcome(data)), None))
    assert events[-1].gave_up
    assert not list(folder.directory.iterdir())


def test_a_file_that_cannot_be_written_stops_no_other_and_loses_no_rule(folder, locked):
    locked.add("tri_2.h5")
    with pytest.raises(quadgen.InputError, match="access is denied; the rule with 3 nodes is in") as raised:
        list(run_batch(folder, [tri(2), tri(4)], InProcess(), None))
    assert check_digits(quadgen.load(str(raised.value).split(" is in ")[1]), 40).ok
    assert folder.rule(tri(4)).nodes == 6


def test_a_save_that_succeeds_later_is_no_error(folder, locked):
    locked.add("tri_2.h5")
    for event in run_batch(folder, [tri(2)], InProcess(), None):
        if isinstance(event, Failed):
            locked.clear()
    assert (folder.rule(tri(2)).nodes, locked) == (3, set())
