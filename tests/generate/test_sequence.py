import time
from itertools import count

import numpy as np
import psutil
import pytest

import quadgen
from quadgen.generate.search.group_search import Problem
from quadgen.generate.search.processes import Board, other_processes
from quadgen.generate.search.sequence import Descents, Setup
from quadgen.kinds import request_for
from quadgen.support.threads import blas_threads

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.fixture
def one_thread():
    with blas_threads(1):
        yield


def setup_of(request, seed=0, jobs=1):
    return Setup(Problem(request, 1e-8, None), seed, jobs)


def end_of(descents, number):
    return [None, *descents.descent(number)][-1]


def alone(request, length, seed=0):
    descents = Descents(setup_of(request, seed), lambda: pytest.fail("it has nobody to wait for"))
    return [end_of(descents, number) for number in range(length)]


def summary(ends):
    return [end and (end.group.name, end.trial.weights.tolist()) for end in ends]


@pytest.mark.parametrize(
    "request_",
    [request_for("tri", 14), request_for("tet", 6, "any"), request_for("tri", 8, sbp=True)],
    ids=str,
)
def test_two_searches_that_share_the_descents_make_those_of_one(request_):
    ends = []

    def joined():
        descents = Descents(setup_of(request_, jobs=2), lambda: descents.ends.update(enumerate(ends)))
        return descents

    pair = joined(), joined()
    for number, taker in enumerate(np.random.default_rng(0).integers(2, size=24)):
        ends.append(end_of(pair[taker], number))
    assert summary(ends) == summary(alone(request_, 24)) != summary(alone(request_, 24, seed=1))


@pytest.mark.parametrize(("jobs", "ahead"), [(1, 4), (2, 4), (5, 10)])
def test_a_search_runs_ahead_of_a_slow_descent_and_then_waits_for_it(jobs, ahead):
    def listen():
        raise TimeoutError

    descents = Descents(setup_of(request_for("tri", 8), jobs=jobs), listen)
    for number in range(1, ahead):
        end_of(descents, number)
    with pytest.raises(TimeoutError):
        end_of(descents, ahead)


def test_another_process_makes_the_same_descents():
    request, board = request_for("tri", 14), Board(2)
    with other_processes(setup_of(request, jobs=2), board):
        numbers, ends = zip(*(board.inboxes[0].get(timeout=120) for _ in range(12)), strict=True)
    assert numbers == tuple(range(12))
    assert summary(ends) == summary(alone(request, 12))


def test_nobody_waits_for_a_process_that_has_died():
    board, before = Board(2), set(psutil.Process().children())
    with other_processes(setup_of(request_for("tri", 14), jobs=2), board):
        (child,) = set(psutil.Process().children()) - before
        posted = [board.inboxes[0].get(timeout=120)[0]]
        child.kill()
        while 1 in board.inboxes:
            time.sleep(0.01)
        claimed = board.claim()
        posted += [board.inboxes[0].get()[0] for _ in range(board.inboxes[0].qsize())]
    assert posted == list(range(claimed))


def test_the_clock_ends_a_search_that_waits_for_a_lost_descent(monkeypatch, assert_valid):
    numbers = count(1)
    monkeypatch.setattr(Board, "claim", lambda board: next(numbers))
    assert_valid(quadgen.eliminate(quadgen.init("tri", 10), time=0.3, jobs=1))
    assert next(numbers) == 5
