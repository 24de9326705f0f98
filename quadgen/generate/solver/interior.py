"""The moment system of a rule whose nodes are all inside."""

from collections.abc import Iterator

from quadgen.generate.solver.accuracy import accurate_steps
from quadgen.generate.solver.system import MomentSystem, Trial


class InteriorSystem(MomentSystem):
    # A measure that fades at the boundary calms a simplex's polynomials, since no node has to be there.
    calming_exponent = 0.5

    def polishing(self, trial: Trial) -> Iterator[Trial]:
        return accurate_steps(self, trial)
