"""python-flint's one precision, which the caller's other threads can set too."""

from concurrent.futures import ThreadPoolExecutor

import flint
import pytest

import quadgen
from quadgen.support import arithmetic


@pytest.fixture
def other_thread():
    with ThreadPoolExecutor(1) as pool:
        yield lambda *call: pool.submit(*call).result()


@pytest.mark.parametrize("work", [quadgen.verify, quadgen.refine])
def test_the_rule_is_not_blamed_for_another_threads_precision(work, other_thread, monkeypatch):
    rule, before = quadgen.rule("tri", 10), repr(flint.ctx)

    def disturbed(number):
        other_thread(setattr, flint.ctx, "prec", 30)
        return flint.arb(number) / 3 * 3

    monkeypatch.setattr(arithmetic, "arb", disturbed)
    with pytest.raises(quadgen.QuadgenError, match="another thread set python-flint's precision") as raised:
        work(rule, digits=45)
    # Those two are verdicts on the rule.
    assert not isinstance(raised.value, quadgen.InputError | quadgen.NoSolutionError)
    assert repr(flint.ctx) == before


def test_the_callers_own_precision_does_no_harm_and_is_kept():
    with flint.ctx.workprec(30):
        before = repr(flint.ctx)
        with arithmetic.working_precision(100):
            assert quadgen.verify(quadgen.rule("tri", 10), digits=40).ok
            assert flint.ctx.prec == 100
        assert repr(flint.ctx) == before
