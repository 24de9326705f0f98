"""What a summation-by-parts rule on a triangle or a tetrahedron costs a solver."""

from typing import NamedTuple

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.schemes import sbp_operator
from quadgen.schemes.remembering import once_for_equal_nodes
from quadgen.schemes.spectral_radius import spectral_radius
from quadgen.support.threads import blas_threads

# At equal degree, the spectral radius goes about as this power of the stiffness.
SLOWING = 0.45
# By dimension, the order up to which the operator is built to measure a rule. Past it that takes too long.
_HIGHEST_ORDER = {2: 30, 3: 10}


class Measures(NamedTuple):
    """`is_sound` is for a flow in any direction. With no radius, `work` only ranks rules of one order."""

    stiffness: float
    spectral_radius: float | None
    work: float
    is_sound: bool


def builds_operator(dimension: int, order: int, nodes: int) -> bool:
    """Whether measuring such a rule does."""
    return order <= _HIGHEST_ORDER[dimension] and nodes <= sbp_operator.MAX_NODES


@once_for_equal_nodes
def measured(nodes: Nodes, order: int) -> Measures | None:
    """None if the weights are not positive, as in a faulty table."""
    if not (nodes.weights.min() > 0 and np.max(sbp_operator.facet_rules(nodes)) > 0):
        return None
    stiffness = float((sbp_operator.facet_rules(nodes) / nodes.weights).max())
    radius, is_sound = None, not sbp_operator.crowds_a_mirror(nodes)
    if builds_operator(nodes.coordinates.shape[1] - 1, order, len(nodes)):
        with blas_threads(1):
            if (matrices := sbp_operator.exact_derivatives(nodes, order)) is not None:
                radius = spectral_radius(nodes, matrices)
                is_sound = is_sound and not (
                    sbp_operator.is_blind_along_an_edge(nodes, matrices)
                    or sbp_operator.is_blind(nodes, matrices, order)
                )
    return Measures(stiffness, radius, len(nodes) * (radius or float(stiffness**SLOWING)), is_sound)
