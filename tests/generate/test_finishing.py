from types import SimpleNamespace

import quadgen
from quadgen.generate.solver import finishing
from quadgen.generate.solver.systems import plain_system
from quadgen.quadrature.rule import request_of


def test_a_lumped_rule_whose_basis_fails_verify_is_not_finished(monkeypatch):
    """Some rules of tet order 7 are exact, and their basis is cardinal to only ten digits."""
    rule = quadgen.solve(quadgen.init("tri", 6, lumped=True))
    system = plain_system(request_of(rule), rule.orbits.group, 0.0)
    trial = system.trial(rule.orbits)
    assert quadgen.verify(finishing.finished(system, trial, "eliminated", {})).ok
    monkeypatch.setattr(finishing, "examine", lambda _: SimpleNamespace(ok=False))
    assert finishing.finished(system, trial, "eliminated", {}) is None
