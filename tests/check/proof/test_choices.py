from quadgen.check.proof.choices import independent_polynomials
from quadgen.check.proof.polynomials import Domain
from quadgen.elements.shapes import element_named


def test_the_pyramids_equations_are_independent_at_the_highest_degree():
    """Its invariants are even in x and y, and swapping those gives the same mean."""
    pyramid = element_named("pyramid")
    chosen = independent_polynomials(Domain.of(pyramid), pyramid.full.permutations, 50).tolist()
    assert sorted((min(i, j), max(i, j), k) for i, j, k in chosen) == [
        (i, j, k) for i in range(0, 51, 2) for j in range(i, 51, 2) for k in range(51 - i - j)
    ]
