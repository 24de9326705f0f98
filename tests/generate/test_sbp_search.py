"""The one generator, on summation-by-parts rules."""

import json
from math import factorial, prod

import numpy as np
import pytest

import quadgen
from quadgen.catalogue.published import least_cost
from quadgen.elements.shapes import element_named
from quadgen.generate.solver.facets import StiffnessSystem
from quadgen.kinds import request_for
from quadgen.quadrature.merit import work
from quadgen.quadrature.rule import request_of


def assert_exact(points, weights, degree):
    """On barycentric monomials, whose means have a closed form."""
    d = points.shape[1] - 1
    for powers in np.random.default_rng(0).multinomial(degree, [0.6, *[0.4 / d] * d], 30).tolist():
        mean = factorial(d) * prod(map(factorial, powers)) / factorial(degree + d)
        assert weights @ (points**powers).prod(axis=1) == pytest.approx(mean, rel=1e-12)


def assert_carries_an_operator(rule):
    barycentric = rule.to_frame("barycentric")
    assert barycentric.weights.min() > 0 == barycentric.points.min()
    assert_exact(barycentric.points, barycentric.weights, rule.degree)
    for facet, weights in enumerate(rule.facet_weights):
        assert np.array_equal(weights > 0, barycentric.points[:, facet] == 0) and weights.min() == 0
        assert_exact(np.delete(barycentric.points, facet, axis=1), weights, rule.degree + rule.degree % 2)


@pytest.mark.parametrize(
    ("element", "degree", "nodes", "radius"), [("tri", 20, 108, 122.6), ("tet", 12, 256, 78.7)]
)
def test_solve_gives_the_published_lobatto_grid(element, degree, nodes, radius):
    rule = quadgen.solve(quadgen.init(element, degree, sbp=True))
    assert_carries_an_operator(rule)
    assert rule.nodes == nodes
    assert work(rule) / nodes == pytest.approx(radius, rel=0.02)


@pytest.mark.parametrize(("element", "degree"), [("tri", 1), ("tri", 11), ("tet", 3), ("tet", 9)])
def test_elimination_lowers_the_work_and_one_seed_gives_one_rule(element, degree):
    solved = quadgen.solve(quadgen.init(element, degree, sbp=True))
    rule, again = (quadgen.eliminate(solved, seed=2) for _ in range(2))
    assert_carries_an_operator(rule)
    assert work(rule) < work(solved)
    assert np.array_equal(rule.points, again.points)


@pytest.mark.parametrize(("element", "degree"), [("tri", 8), ("tet", 4), ("tet", 8)])
@pytest.mark.slow
def test_a_search_reaches_the_published_work(element, degree):
    def stop_once_reached(report):
        if report.improved and work(report.improved) <= 1.01 * least_cost(request_of(report.improved)):
            assert_carries_an_operator(report.improved)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quadgen.eliminate(
            quadgen.init(element, degree, sbp=True), time=60, jobs=1, progress=stop_once_reached
        )


def test_the_jacobian_is_that_of_both_blocks_of_equations():
    system = StiffnessSystem(request_for("tet", 7, sbp=True), element_named("tet").full)
    trial = system.trial(quadgen.init("tet", 7, sbp=True).orbits)
    tangent = system.tangent(trial)
    step = 1e-6 * np.random.default_rng(0).normal(size=tangent.jacobian.shape[1])
    ahead, behind = (system.residual(system.moved(trial, tangent, sign * step)) for sign in (1, -1))
    np.testing.assert_allclose((ahead - behind) / 2, tangent.jacobian @ step, atol=1e-13)


def test_the_stages_chain_and_a_file_says_what_it_is(run, refused):
    run("init --elem tri --degree 5 --sbp -o guess.h5")
    run("solve guess.h5 -o solved.h5")
    (record,) = json.loads(run("eliminate solved.h5 --time 0.3 --jobs 1 --json").stdout)
    assert (record["file"], record["sbp"], record["lower_bound"]) == ("tri_5_sbp.h5", True, None)
    assert run("verify tri_5_sbp.h5").exit_code == 0
    assert "is not for summation by parts" in refused("eliminate --elem tri --degree 5 -o tri_5_sbp.h5")


def test_every_command_that_makes_or_lists_a_rule_shows_its_work(run):
    lines = ["solve --elem tri --degree 4 --sbp -o a.h5", "eliminate a.h5 -o b.h5", "refine b.h5 -o c.h5"]
    run("export --elem tri --degree 4 --sbp -o d.txt")
    for line in [
        *lines,
        "import d.txt -o e.h5",
        "batch --elem tri --degree 4 --sbp --dir . --jobs 1",
        "list c.h5",
    ]:
        assert "work" in run(line).stdout, line
        (record,) = json.loads(run(f"{line} --json").stdout)
        assert record["work"] == pytest.approx(work(quadgen.load(record["file"])))
        assert record["work"] == pytest.approx(record["nodes"] * record["spectral_radius"])


def test_list_takes_files_of_several_kinds_and_names_a_flaw(run, format_1):
    blind = format_1.with_name("format_1_tet_6_sbp.h5")
    interior, radon, heading, tet, flaw = run(["list", str(format_1), str(blind)]).stdout.splitlines()
    assert "efficiency" in interior and "100.0%" in radon and "spectral radius" in heading and " 54 " in tet
    assert flaw == f"{blind}: its operator is blind to a mode"


def test_a_large_rule_is_ranked_without_its_operator(run):
    (record,) = json.loads(run("solve --elem tet --degree 22 --sbp --json").stdout)
    # As published for this grid.
    assert (record["nodes"], record["work"]) == (1105, None)
    assert record["stiffness"] == pytest.approx(103.9, rel=0.2)


def test_batch_keeps_the_least_work_to_40_digits(run, tmp_path):
    assert run("batch --elem tri --degree 3-4 --sbp --dir . --jobs 1").exit_code == 0
    lower, higher = (quadgen.load(tmp_path / f"tri_{degree}_sbp.h5") for degree in (3, 4))
    assert quadgen.verify(lower, digits=40).ok and quadgen.verify(higher, digits=40).ok
    assert work(lower) <= work(higher)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--elem pyramid", "no summation-by-parts rules on the pyramid"),
        ("--elem pent", "no summation-by-parts rules on the pentatope"),
        ("--elem tri --symmetry rotation", "must be fully symmetric"),
        ("--elem hex", "needs no search"),
    ],
)
@pytest.mark.parametrize("command", ["init", "solve", "eliminate", "batch"])
def test_what_cannot_be_generated_is_refused(refused, command, flags, cause):
    assert cause in refused(f"{command} --degree 4 --sbp {flags}")


def test_a_volume_too_high_for_single_precision_still_has_its_facets_columns():
    guess = quadgen.init("tri", 120, sbp=True)
    system = StiffnessSystem(request_of(guess), guess.orbits.group)
    trial = system.inside(system.trial(guess.orbits)).only(np.arange(2))
    rough, fine = (system.tangent(trial, rough).jacobian for rough in (True, False))
    assert np.array_equal(rough, fine)
    assert len(system.values(trial.types[0], trial.slacks[:1])) == system.equations
