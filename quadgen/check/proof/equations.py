"""The moment equations F of a family of rules: their values, their Jacobian, and a bound on their curvature.

An equation is Σ W·ψ(point) − mean ψ, summed over the orbits, where ψ is the mean of one orthonormal
polynomial over the group.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, reduce
from typing import NamedTuple, TypeVar

import numpy as np
from flint import arb, arb_mat

from quadgen.check.proof.doubles import error_of_sums, rounded
from quadgen.check.proof.family import NotProvedError, OrbitFamily, largest
from quadgen.check.proof.polynomials import Domain, derivative_bound, factor_values, invariant_count
from quadgen.elements.permutations import image
from quadgen.support.arrays import Floats, Ints, Numbers

_T = TypeVar("_T")
_VALUES_PER_CHUNK = 30_000


class _Table(NamedTuple):
    """An axis's factors are `pairs` × `nodes`. Polynomial i has `rows[i]`, and node j `columns[j]`."""

    pairs: Ints
    rows: Ints
    nodes: Ints
    columns: Ints


class Equations:
    """`polynomials` has a row of degrees for each equation. Any choice is sound; a poor one is singular.

    Node j is the point of `orbit[j]`, `arranged[j]`. It stands for its mirror images, with their `shares[j]`
    of the orbit's weight.
    """

    def __init__(self, domain: Domain, family: OrbitFamily, degree: int, polynomials: Ints) -> None:
        self.domain, self.family, self.degree, self.polynomials = domain, family, degree, polynomials
        group, mirrors = family.group, domain.mirrors(family.group)
        if not {image(g, h) for g in group for h in group} == set(group) <= set(domain.symmetries):
            raise NotProvedError("the symmetries found do not form a group")
        if not (
            len(polynomials) == invariant_count(domain.element, group, degree)
            and 0 <= polynomials.min() <= polynomials.sum(axis=1).max() <= degree
            and domain.is_even(group, polynomials).all()
        ):
            raise NotProvedError("the equations chosen are not those of the invariant polynomials")

        @cache
        def images(firsts: tuple[int, ...]) -> Counter[tuple[int, ...]]:
            return Counter(min(image(image(firsts, g), h) for h in mirrors) for g in group)

        nodes = [
            (o, *node) for o, pattern in enumerate(family.patterns) for node in images(pattern.firsts).items()
        ]
        # Nodes that share a column of the last table, where s is always 1, go side by side.
        nodes.sort(key=lambda node: (node[0], node[1][domain.axes[-1].top]))
        self.orbit, self.arranged, copies = map(np.array, zip(*nodes, strict=True))
        self.shares = copies.astype(object) / arb(len(group))
        self.tables = list(map(self._table, range(len(domain.axes))))

    def variables(self, k: int, of_orbits: Numbers) -> dict[str, Numbers]:
        """Axis k's t at each node, and its s unless that is 1. Directions have them too: both are linear."""
        axis, own = self.domain.axes[k], of_orbits[self.orbit[:, None], self.arranged]
        if self.domain.spans_its_factor(axis):
            return {"t": own[:, axis.top]}
        return {"t": own[:, axis.top], "s": own[:, [axis.top, *axis.rest]].sum(axis=1)}

    def _table(self, k: int) -> _Table:
        axis = self.domain.axes[k]
        a = 2 * self.polynomials[:, :k].sum(axis=1) * (axis.shrinks > 0) + axis.shrinks
        pairs, rows = np.unique(np.c_[a, self.polynomials[:, k]], axis=0, return_inverse=True)
        rest = [] if self.domain.spans_its_factor(axis) else list(axis.rest)
        keys = np.c_[self.orbit, self.arranged[:, axis.top], np.sort(self.arranged[:, rest])]
        _, nodes, columns = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return _Table(pairs, rows.ravel(), nodes, columns.ravel())


class Evaluation:
    """The equations at the exact unknowns x."""

    def __init__(self, equations: Equations, x: Numbers) -> None:
        self.equations, self.x, self._tables = equations, x, equations.tables
        self._points, weights = equations.family.orbits(x)
        self._weights = weights[equations.orbit] * equations.shares
        self._values = [np.hstack(list(self._factors(k))) for k in range(len(self._tables))]

    @cached_property
    def residual(self) -> Numbers:
        """One matrix product for each degree of the earlier axes."""
        polynomials, last = self.equations.polynomials, self._tables[-1]
        heads = np.array([table.rows for table in self._tables]).T[:, :-1]
        levels, sums = polynomials[:, :-1].sum(axis=1), np.empty(len(polynomials), object)
        weighted = self._weights * (self._values[0][:, self._tables[0].columns] if heads.size else 1)

        def product(head: Ints) -> Numbers:
            middle = (self._values[k][head[k], self._tables[k].columns] for k in range(1, len(head)))
            return np.asarray(reduce(np.multiply, middle, weighted[head[0]] if len(head) else weighted))

        for level in np.unique(levels):
            (own,) = np.nonzero(levels == level)
            left, i = np.unique(heads[own], axis=0, return_inverse=True)
            right, j = np.unique(last.rows[own], return_inverse=True)
            earlier = arb_mat([np.add.reduceat(product(head), last.nodes).tolist() for head in left])
            block = earlier * arb_mat(self._values[-1][right].T.tolist())
            sums[own] = [block[entry] for entry in zip(i.ravel().tolist(), j.tolist(), strict=True)]
        # Every polynomial but the constant has mean 0.
        sums[~polynomials.any(axis=1)] -= 1
        return sums

    @cached_property
    def jacobian(self) -> arb_mat:
        return arb_mat(self._summed(self._terms(lambda chunks: np.hstack(list(chunks)))).tolist())

    @cached_property
    def rounded_jacobian(self) -> tuple[Floats, Floats]:
        """In doubles, which is far quicker, with a bound on the error of each entry."""
        terms = self._terms(rounded)
        matrix = self._summed([[factor.values for factor in term] for term in terms])
        sizes = self._summed([[factor.sizes for factor in term] for term in terms])
        return matrix, error_of_sums(sizes, terms, int(np.bincount(self.equations.orbit).max()))

    def curvature(self, reach: arb) -> arb:
        """|F″(u, v)| is at most this times ‖u‖ ‖v‖, wherever no unknown is further than `reach` from x."""
        domain, family, degree = self.equations.domain, self.equations.family, self.equations.degree
        points, weights = family.orbits(self.x + arb(0, reach))
        outside = largest(np.array([value.min(arb(0)) for value in points.flat]))
        speed = family.speed() * domain.element.dimension
        first, second = (derivative_bound(domain, degree, k, outside) * speed**k for k in (1, 2))
        return arb(np.abs(weights).sum() * second + 2 * len(weights) * first)

    def _factors(self, k: int, by: str = "") -> Iterator[Numbers]:
        table, shrinks = self._tables[k], self.equations.domain.axes[k].shrinks
        at = {name: own[table.nodes] for name, own in self.equations.variables(k, self._points).items()}
        return factor_values(table.pairs, shrinks, at["t"], at.get("s"), by)

    def _terms(self, form: Callable[[Iterable[Numbers]], _T]) -> list[list[_T]]:
        """The product rule. A term has a table for each axis, and last its coefficients by slot and node.

        The first is the derivative by the weights, and the others add up to those by the points.
        """
        values = [form([table]) for table in self._values]
        terms = [[*values, form([self.equations.shares[None]])]]
        for k in range(len(values)):
            for by, slopes in self.equations.variables(k, self.equations.family.directions).items():
                derivative, coefficients = form(self._factors(k, by)), form([slopes.T * self._weights])
                terms.append([*values[:k], derivative, *values[k + 1 :], coefficients])
        return terms

    def _summed(self, terms: list[list[Numbers]]) -> Numbers:
        used, orbit = self.equations.family.used, self.equations.orbit
        starts, step = np.unique(orbit, return_index=True)[1], 1 + _VALUES_PER_CHUNK // len(orbit)

        def product(term: list[Numbers], own: slice) -> Numbers:
            factors = (f[t.rows[own]].take(t.columns, 1) for f, t in zip(term, self._tables, strict=False))
            return np.asarray(reduce(np.multiply, factors) * term[-1][:, None])

        matrix = np.empty((len(self.equations.polynomials), int(used.sum())), terms[0][0].dtype)
        for start in range(0, len(matrix), step):
            by_weight, *by_point = (product(term, slice(start, start + step)) for term in terms)
            slots = np.add.reduceat(np.concatenate([reduce(np.add, by_point), by_weight]), starts, axis=2)
            matrix[start : start + step] = slots.transpose(1, 2, 0)[:, used]
        return matrix
