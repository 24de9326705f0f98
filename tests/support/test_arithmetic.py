"""python-flint's one precision, which the caller's other threads can set too."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import flint
import pytest

import quadgen
from quadgen.support import arithmetic


@pytest.fixture
def other_thread():
    with ThreadPoolExecutor(1) as pool:
        yield lambda *call: pool.submit(*call).result()


@pytest.mark.parametrize("work", [quadgen.verify, quadgen.refine])
@pytest.mark.parametrize("starts", ["before", "during"])
def test_the_rule_is_not_blamed_for_another_threads_precision(work, starts, other_thread, monkeypatch):
    rule, before, theirs = quadgen.rule("tri", 10), repr(flint.ctx), ExitStack()

    def disturbed(number):
        if starts == "during":
            other_thread(theirs.enter_context, flint.ctx.workprec(30))
        rough = flint.arb(number) / 3 * 3
        other_thread(theirs.close)
        return rough

    if starts == "before":
        other_thread(theirs.enter_context, flint.ctx.workprec(30))
    monkeypatch.setattr(arithmetic, "arb", disturbed)
    with pytest.raises(quadgen.QuadgenError, match="another thread set python-flint's precision") as raised:
        work(rule, digits=45)
    # Those two are verdicts on the rule.
    assert not isinstance(raised.value, quadgen.InputError | quadgen.NoSolutionError)
    assert repr(flint.ctx) == before


def test_a_precision_that_another_thread_still_needs_is_left_to_it(other_thread):
    with flint.ctx.workprec(53):
        with pytest.raises(quadgen.QuadgenError), arithmetic.working_precision(200):
            other_thread(setattr, flint.ctx, "prec", 30)
        assert flint.ctx.prec == 30


def test_the_precision_returns_if_the_other_thread_ends_just_after_us(other_thread, monkeypatch):
    before, theirs = repr(flint.ctx), ExitStack()
    monkeypatch.setattr(arithmetic, "_PATIENCE_SECONDS", 60)
    monkeypatch.setattr(arithmetic, "sleep", lambda _: other_thread(theirs.close))
    with pytest.raises(quadgen.QuadgenError), arithmetic.working_precision(200):
        other_thread(theirs.enter_context, flint.ctx.workprec(30))
    assert repr(flint.ctx) == before


def test_the_callers_own_precision_does_no_harm_and_is_kept():
    with flint.ctx.workprec(30):
        before = repr(flint.ctx)
        with arithmetic.working_precision(100):
            assert quadgen.verify(quadgen.rule("tri", 10), digits=40).ok
            assert flint.ctx.prec == 100
        assert repr(flint.ctx) == before
