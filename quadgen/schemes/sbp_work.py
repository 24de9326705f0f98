"""What a summation-by-parts rule on a triangle or a tetrahedron costs a solver."""

from functools import cached_property, lru_cache

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.schemes import sbp_operator
from quadgen.schemes.spectral_radius import spectral_radius
from quadgen.support.arrays import Floats
from quadgen.support.threads import blas_threads

# At equal degree, the spectral radius goes about as this power of the stiffness.
SLOWING = 0.45
# By dimension, the order up to which the operator is built to measure a rule. Past it that takes too long.
_HIGHEST_ORDER = {2: 30, 3: 10}


class Measures:
    """Each is computed when it is first read."""

    def __init__(self, nodes: Nodes, order: int) -> None:
        self._nodes, self._order = nodes, order
        self.stiffness = float((sbp_operator.facet_rules(nodes) / nodes.weights).max())

    @cached_property
    def spectral_radius(self) -> float | None:
        with blas_threads(1):
            return None if self._matrices is None else spectral_radius(self._nodes, self._matrices)

    @property
    def work(self) -> float:
        """Where the radius is not measured, a stand-in that ranks rules of one degree."""
        return len(self._nodes) * (self.spectral_radius or float(self.stiffness**SLOWING))

    @cached_property
    def is_sound(self) -> bool:
        """For a flow in any direction."""
        nodes = self._nodes
        if sbp_operator.crowds_a_mirror(nodes):
            return False
        with blas_threads(1):
            return self._matrices is None or not (
                sbp_operator.is_blind_along_an_edge(nodes, self._matrices)
                or sbp_operator.is_blind(nodes, self._matrices, self._order)
            )

    @cached_property
    def _matrices(self) -> Floats | None:
        nodes, order = self._nodes, self._order
        if order > _HIGHEST_ORDER[nodes.coordinates.shape[1] - 1] or len(nodes) > sbp_operator.MAX_NODES:
            return None
        return sbp_operator.exact_derivatives(nodes, order)


@lru_cache(maxsize=8)
def measured(nodes: Nodes, order: int) -> Measures | None:
    """None if the weights are not positive, as in a faulty table."""
    is_positive = nodes.weights.min() > 0 and np.max(sbp_operator.facet_rules(nodes)) > 0
    return Measures(nodes, order) if is_positive else None
