import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import quadgen
from quadgen.catalogue.published import accuracies
from quadgen.generate.search.sequence import load_kernels
from quadgen.generate.solver import accuracy
from quadgen.progress import Progress
from quadgen.quadrature.merit import Quality, is_well_inside, rank
from tools.figures import PUBLISHED


@pytest.mark.parametrize(("element", "degree"), [("tri", 30), ("tet", 16), ("pent", 8)])
def test_elimination_loses_nodes_and_one_seed_gives_one_rule(element, degree, assert_valid):
    guess = quadgen.init(element, degree)
    rule, again = (quadgen.eliminate(guess, seed=3) for _ in range(2))
    assert_valid(rule)
    assert rule.nodes < 0.93 * guess.nodes
    assert (rule.stage, rule.provenance["seed"]) == ("eliminated", 3)
    np.testing.assert_array_equal(rule.points, again.points)
    np.testing.assert_array_equal(rule.weights, again.weights)


@pytest.mark.parametrize(
    ("element", "degree"), [("tri", 15), ("tri", 20), ("tri", 23), ("tet", 3), ("tet", 8), ("tet", 10)]
)
@pytest.mark.slow
def test_reaches_the_published_record(element, degree, assert_valid):
    record = PUBLISHED[element][degree].best_known
    rule = quadgen.eliminate(quadgen.init(element, degree), target=record, jobs=1)
    assert rule.nodes <= record
    assert_valid(rule)


@pytest.mark.parametrize("element", ["tri", "tet", "pent"])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_searches_the_smallest_rules(element, degree, assert_valid):
    rule = quadgen.eliminate(quadgen.init(element, degree), time=0.3, jobs=1)
    assert rule.stage == "eliminated"
    assert_valid(rule)


@pytest.mark.parametrize(
    ("element", "degree", "orbits"), [("tri", 10, (1, 4, 2)), ("tet", 8, (1, 4, 2, 3, 0))]
)
def test_aims_at_orbit_counts_even_if_fewer_nodes_would_do(element, degree, orbits, assert_valid):
    rule = quadgen.eliminate(quadgen.init(element, degree), orbits=orbits, time=60, jobs=1)
    assert rule.orbits.counts == orbits
    assert_valid(rule)


def test_keeps_a_margin_that_the_guess_lacks(assert_valid):
    guess = quadgen.init("tri", 10, n1=9)
    assert guess.orbits.coordinates.min() < 0.02
    assert_valid(quadgen.eliminate(guess, margin=0.02, target=30, jobs=1), margin=0.02)


def test_an_impossible_margin_is_no_solution():
    with pytest.raises(quadgen.NoSolutionError, match="margin"):
        quadgen.eliminate(quadgen.init("tri", 10), margin=0.2)


@pytest.mark.parametrize(("element", "degree"), [("tri", 3), ("tri", 7), ("tri", 15), ("tet", 4), ("tet", 8)])
def test_as_accurate_as_the_published_rule_of_that_size(element, degree):
    published = accuracies(element)[degree]

    def stop_once_matched(report):
        figures = report.improved and Quality(report.improved)
        if figures and figures.nodes == published.nodes and figures.wave_error <= 1.05 * published.wave_error:
            assert is_well_inside(figures.smallest_coordinate, degree)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quadgen.eliminate(quadgen.init(element, degree), time=60, jobs=1, progress=stop_once_matched)


def test_each_reported_rule_is_valid_and_better():
    reports = []
    best = quadgen.eliminate(quadgen.init("tet", 9), time=1, jobs=1, progress=reports.append)
    rules = [report.improved for report in reports if report.improved]
    assert len(rules) > 1
    assert rules[-1] is best
    assert all(quadgen.verify(rule).ok for rule in rules)
    assert all(
        (later.nodes, rank(later)) < (earlier.nodes, rank(earlier)) for earlier, later in pairwise(rules)
    )


def test_the_last_polish_shows_progress_and_is_cut_short_within_a_step(monkeypatch, assert_valid):
    start, now, projections = quadgen.solve(quadgen.init("tri", 20)), [0.0], []
    load_kernels()

    def slowly(*given, solve=accuracy.cho_solve, **options):
        if reports[-1].activity == "polishing":
            projections.append(given)
            now[0] += 10
        return solve(*given, **options)

    def use_up_the_time(report):
        reports.append(report)
        # Had judging a rule taken so long, there would be no time for a polish at all.
        if report.improved is None:
            now[0] = max(now[0], 5.01)

    for module in "best", "run":
        monkeypatch.setattr(f"quadgen.generate.search.{module}.monotonic", lambda: now[0])
    monkeypatch.setattr(accuracy, "cho_solve", slowly)
    reports = [Progress("starting")]
    rule = quadgen.eliminate(start, time=5, jobs=1, progress=use_up_the_time)
    assert len(projections) == 1
    assert_valid(rule)


def test_an_interrupt_first_reports_the_latest_rule():
    reports = []

    def interrupt_below_300(report):
        reports.append(report)
        if report.improved is None and report.nodes and report.nodes < 300:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quadgen.eliminate(quadgen.init("tet", 16), progress=interrupt_below_300)
    assert reports[-1].improved.nodes == reports[-2].nodes < 300


def test_a_rule_that_cannot_improve_keeps_its_digits(format_1):
    radon = quadgen.load(format_1)
    assert quadgen.eliminate(radon, time=0.2, jobs=1).precise == radon.precise


@pytest.mark.slow
def test_jobs_do_not_run_an_unguarded_script_again(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import quadgen\n"
        "open('runs', 'a').write('x')\n"
        "print(quadgen.eliminate(quadgen.init('tri', 5), time=3, jobs=2).nodes)\n"
    )
    result = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (result.stdout, result.stderr, (tmp_path / "runs").read_text()) == ("7\n", "", "x")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seed": -1}, "seed"),
        ({"seed": None}, "seed"),
        ({"time": float("nan")}, "time"),
        ({"time": "5"}, "time"),
        ({"target": 0}, "target"),
        ({"jobs": 0}, "jobs"),
        ({"jobs": 10**6}, "limit"),
        ({"margin": 0.4}, "margin"),
        ({"orbits": (1, 2)}, "3 orbit counts"),
        ({"orbits": 7}, "3 orbit counts"),
        ({"orbits": (2, 4, 2)}, "one centroid"),
        ({"orbits": (1, 9, 1)}, "type S111 have 3 unknowns"),
        ({"orbits": (1, 9, 10**5)}, "limit"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(quadgen.InputError, match=cause):
        quadgen.eliminate(quadgen.init("tri", 10), **options)
