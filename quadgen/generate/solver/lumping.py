"""The moment system of a mass-lumped rule: the vertices, p − 1 nodes inside each edge, and the least work.

The fewest nodes are not the least work. So a descent keeps some unknowns spare, and a climb spends them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from math import inf, log

import numpy as np

from quadgen.elements.bounds import equations
from quadgen.elements.orbits import Orbits, classify_closed
from quadgen.elements.shapes import Group
from quadgen.generate.solver.climbing import Climber, Survey
from quadgen.generate.solver.grids import grid_orbits, line_lg
from quadgen.generate.solver.levenberg import ROUGH_GOAL, measure
from quadgen.generate.solver.system import MomentSystem, Trial, TypeTable
from quadgen.kinds.request import Request
from quadgen.schemes.lumped_basis import polynomial_count

# By dimension, how far above the lowest `Degrees` a search tries the basis, and what more a polish tries.
# A low one is stiffer, which can cancel the error of lumping. On a face, a high one is spiky.
_SEARCHED = {2: [(0, 0), (1, 0), (2, 0)], 3: [(1, 1), (2, 1)]}
_POLISHED = {2: [(3, 0)], 3: [(0, 1), (2, 0), (2, 2), (2, 3)]}
# Elimination would strip the faces, whose nodes lengthen the time step. A descent keeps about its model's.
_FACE_CHANGES = (-3, -1, 0, 0, 0, 1, 3)
# A climb ends at a step that promises less than this share of the work, or after so many.
_ROUGH, _FINE = (0.002, 40), (0.0003, 100)
# It is given up once so many more steps like its last two would leave it this far behind a good rule.
_STEPS_AHEAD, _BEHIND = 5, 0.1
# Random starts find the rules that no lattice is near, but ever fewer as the equations grow.
_MOST_SCATTERED, _SCATTERED_EQUATIONS = 0.4, 6


class WorkSystem(MomentSystem):
    cost_error, cost_spread, reporting_period = 0.03, 0.08, inf

    def __init__(self, request: Request, group: Group, exponent: float = 0.0, margin: float = 0.0) -> None:
        self._order = order = request.level
        super().__init__(request, group, exponent, margin)
        dimension = group.element.dimension
        steps = order // 2 + 3 if dimension == 2 else 2 + order // 6
        self._rough = [Climber(self, order, extra, steps) for extra in _SEARCHED[dimension]]
        self._fine = [
            Climber(self, order, extra, 2 * steps + 1)
            for extra in _SEARCHED[dimension] + _POLISHED[dimension]
        ]
        self._rank = 0
        self._good_work = inf
        self.scattering = min(_MOST_SCATTERED, _SCATTERED_EQUATIONS / self.equations)
        self._surveys = lru_cache(maxsize=16)(self._survey)

    def cost(self, trial: Trial) -> float:
        """The work, from a few directions."""
        return min((survey.work for survey, _ in self._surveyed(trial)), default=inf)

    @contextmanager
    def descending(self, random: np.random.Generator, model: Trial | None) -> Iterator[None]:
        if model is None or random.random() < 0.2:
            self._keep(random.integers(self._order + 3), self._fewest_on_face * random.uniform(1, 1.7) + 1)
        else:
            on_face = self.counts(model) @ self.types.supply[:, 1]
            self._keep(self.spare(model) + random.integers(-2, 3), on_face + random.choice(_FACE_CHANGES))
        self._rank = int(random.choice([0, 0, 1, 2]))
        self._good_work = inf if model is None else self.cost(model)
        try:
            yield
        finally:
            self._keep(0, 0)
            self._good_work, self._rank = inf, 0

    def loosening(self) -> Iterator[None]:
        for spare in self._order + 2, self._order // 2 + 1, 0:
            self._keep(spare, self._fewest_on_face + spare // 2)
            yield

    def softening(self, trial: Trial) -> Iterator[tuple[Trial, float]]:
        """With the basis that is best at the start, or in some descents with another."""
        if not (surveys := self._surveyed(trial)):
            return
        start, climber = surveys[self._rank % len(surveys)]
        works = [start.work]
        for survey in climber.steps(start, *_ROUGH):
            yield survey.trial, survey.work
            works.append(survey.work)
            pace = log(works[-3] / works[-1]) / 2 if len(works) > 2 else inf
            if log(works[-1]) - _STEPS_AHEAD * pace > log(self._good_work) + _BEHIND:
                return

    def polishing(self, trial: Trial) -> Iterator[Trial]:
        """On more directions, and with each degree of basis that has a chance."""
        starts = [(start, each) for each in self._fine if (start := each.surveyed(trial))]
        least = inf
        for start, climber in sorted(starts, key=lambda pair: pair[0].work)[:2]:
            for survey in climber.steps(start, *_FINE):
                if survey.work < least:
                    least = survey.work
                    yield survey.trial

    def inside(self, trial: Trial) -> Trial:
        """With Lobatto's nodes on the edges, unless it has the right number there."""
        if ((self.counts(trial) != self.types.most) & self._is_on_edge).any():
            trial = trial.only(np.flatnonzero(~self._is_on_edge[trial.types])).plus(self.skeleton)
        return super().inside(trial)

    def trial(self, orbits: Orbits) -> Trial:
        return Trial(*classify_closed(self.group, orbits.coordinates), orbits.weights.copy())

    @cached_property
    def _is_on_edge(self) -> np.typing.NDArray[np.bool_]:
        return np.asarray(self.types.zeros >= self.width - 2)

    @cached_property
    def skeleton(self) -> Trial:
        grid = self.trial(grid_orbits(self.group.element, line_lg(self.width, self._order + 1, closed=True)))
        return grid.only(np.flatnonzero(self._is_on_edge[grid.types]))

    @property
    def _fewest_on_face(self) -> int:
        return polynomial_count(2, self._order - 3)

    def _keep(self, spare: float | np.integer, on_face: float | np.integer) -> None:
        """So many spare unknowns, and nodes inside each face of a tetrahedron. Order 1 needs none."""
        if self._order > 1:
            self.types.needed[:2] = self.equations + max(int(spare), 0), int(on_face) * (self.width == 4)

    def _surveyed(self, trial: Trial) -> list[tuple[Survey, Climber]]:
        """With each basis that it has, the best first."""
        return self._surveys(*(part.tobytes() for part in trial))

    def _survey(self, types: bytes, slacks: bytes, weights: bytes) -> list[tuple[Survey, Climber]]:
        parts = (
            np.frombuffer(types, np.int64),
            np.frombuffer(slacks).reshape(-1, self.width),
            np.frombuffer(weights),
        )
        trial = Trial._make(map(np.array, parts))
        if measure(self, trial).norm > 2 * ROUGH_GOAL:
            return []
        surveys = [(survey, each) for each in self._rough if (survey := each.surveyed(trial))]
        return sorted(surveys, key=lambda pair: pair[0].work)

    def _type_table(self) -> TypeTable:
        """With the conditions of the edges and the faces, after the two of `_keep`."""
        volume, order, width = super()._type_table(), self._order, self.group.element.width
        spans, pairs = width - volume.zeros, volume.unknowns == 2
        on_edges = [
            (spans == 1, 1),
            ((spans == 2) & ~pairs, (order - 1) % 2),
            ((spans == 2) & pairs, (order - 1) // 2),
        ]
        conditions = [
            (volume.unknowns, equations(self.group, self.degree)),
            ((spans == 3) * volume.sizes // 4, 0),
            *on_edges,
        ]
        if width == 4:
            # A face's nodes determine its bubbles of degree p, in each representation of its symmetries.
            even, odd = (_invariants(order - lost) for lost in (3, 6))
            mixed, free = (polynomial_count(2, order - 3) - even - odd) // 2, volume.unknowns - 1
            conditions += [
                (spans == 3, even),
                ((spans == 3) * free, mixed),
                ((spans == 3) & (free == 2), odd),
            ]
        return volume._replace(
            supply=np.column_stack([*(supply for supply, _ in conditions), volume.supply]),
            needed=np.r_[[needed for _, needed in conditions], volume.needed],
            most=np.select([where for where, _ in on_edges], [count for _, count in on_edges], volume.most),
        )


def _invariants(degree: int) -> int:
    """The symmetric polynomials on a triangle."""
    return sum((degree - cubes) // 2 + 1 for cubes in range(0, degree + 1, 3))
