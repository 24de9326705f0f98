import pytest

from quadgen.batch import roster


@pytest.fixture
def report(monkeypatch):
    """Tell one roster of a worker at some second, and return whether it gets tasks, and its fault."""
    known = roster.Roster()

    def tell(second, beat, status="running", suspect=False, **task_counts):
        monkeypatch.setattr(roster, "monotonic", lambda: second)
        known.update({"w": {"last_seen": beat, "status": status, "metrics": {"task_counts": task_counts}}})
        if suspect:
            known.suspect("w")
        return known.available() == ["w"], known.fault("w")

    return tell


def test_a_silent_worker_is_left_out_until_it_is_heard_again(report):
    assert [report(0, 7), report(29, 7)] == [(True, None)] * 2
    assert report(31, 7) == (False, "has been silent for 30 seconds")
    assert report(999, 8) == (True, None)


def test_a_paused_worker_gets_no_task_but_may_finish_its_own(report):
    assert [report(0, 1, "paused"), report(60, 2, "paused", executing=1)] == [(False, None)] * 2
    assert report(91, 3, "paused", ready=1) == (False, "has been paused for 30 seconds")
    assert report(92, 4) == (True, None)


def test_a_worker_gets_no_task_while_it_holds_one_that_was_given_up(report):
    assert [report(0, 1, suspect=True), report(1, 1), report(2, 2, cancelled=1)] == [(False, None)] * 3
    assert report(3, 3) == (True, None)
