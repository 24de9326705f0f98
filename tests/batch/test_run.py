import time
from concurrent.futures import Future
from dataclasses import replace

import pytest

import quadgen
from quadgen.batch.folder import Folder
from quadgen.batch.run import Failed, Saved, run_batch
from quadgen.batch.task import run_task
from quadgen.check.precise import check_digits
from quadgen.elements.shapes import element_named
from quadgen.formats import hdf5


class InProcess:
    def __init__(self, work=run_task):
        self.work = work

    def count(self):
        return 1

    def submit(self, task):
        future = Future()
        try:
            future.set_result(self.work(task))
        except Exception as error:
            future.set_exception(error)
        return future


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path, element_named("tri"))


@pytest.mark.parametrize("element", ["tri", "tet", "pent"])
def test_missing_rules_are_made_once(tmp_path, element):
    folder = Folder(tmp_path, element_named(element))
    list(run_batch(folder, [1, 2, 3], InProcess(), None))
    rules = [quadgen.load(folder.path(degree)) for degree in (1, 2, 3)]
    assert [rule.nodes for rule in rules[:2]] == [1, folder.element.dimension + 1]
    assert all(quadgen.verify(rule).ok and check_digits(rule, 40).ok for rule in rules)
    assert all(rule.stage == "eliminated" and "seed" in rule.provenance for rule in rules)
    assert not list(run_batch(folder, [1, 2, 3], InProcess(), None))


def test_a_rule_in_doubles_gains_its_digits(folder, solved):
    folder.offer(solved("tri", 10))
    list(run_batch(folder, [10], InProcess(), None))
    assert folder.rule(10).nodes == 27
    assert check_digits(folder.rule(10), 40).ok


def test_a_replacement_keeps_40_digits_and_records_its_seed(folder, solved):
    folder.offer(quadgen.refine(solved("tri", 5, 4), 40))
    # The run ends early, since 7 nodes meet the bound.
    list(run_batch(folder, [5], InProcess(), time.time() + 600))
    rule = quadgen.load(folder.path(5))
    assert (rule.nodes, check_digits(rule, 40).ok, "seed" in rule.provenance) == (7, True, True)


def test_a_failing_degree_does_not_stop_the_others(folder):
    def work(task):
        if task.degree == 2:
            raise MemoryError
        return run_task(task)

    events = list(run_batch(folder, [2, 4], InProcess(work), None))
    assert [event for event in events if isinstance(event, Failed)][-1] == Failed(2, "MemoryError", True)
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
    events = list(run_batch(folder, [5], InProcess(lambda task: data), None))
    assert events[-1].gave_up
    assert not list(folder.directory.iterdir())
