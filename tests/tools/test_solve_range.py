from dataclasses import replace

import quadgen
from tools import solve_range


def test_the_range_runs_to_the_elements_limit(capsys):
    assert solve_range.main(["line", "pent", "--lowest", "199"]) == 0
    assert "line 199 to 200: all solved" in capsys.readouterr().out


def test_a_failure_or_a_wrong_rule_is_named_and_stops_no_other_degree(capsys, monkeypatch):
    solve = quadgen.solve

    def faulty(guess):
        if guess.degree == 2:
            raise quadgen.NoSolutionError("no rule")
        rule = solve(guess)
        return replace(rule, weights=rule.weights * 1.001) if guess.degree == 4 else rule

    monkeypatch.setattr(quadgen, "solve", faulty, raising=False)
    assert solve_range.main(["tri", "--highest", "5"]) == 1
    assert "tri 1 to 5: FAILED at 2, 4;" in capsys.readouterr().out
