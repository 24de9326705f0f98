"""One damped step with its corrections. It is compiled whole, since a small rule takes thousands a second."""

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.basis.compiled import compiled
from quadgen.basis.recurrences import Tables, moments
from quadgen.generate.solver.dense import shortest_step
from quadgen.generate.solver.variables import Layout, moved

_CORRECTIONS = 3
# A step that raises the residual is tried again at this length, which is far cheaper than a new factor.
_SHORTER = 0.4


@compiled
def damped_step(
    tables: Tables,
    means: Floats,
    layout: Layout,
    types: Ints,
    slacks: Floats,
    weights: Floats,
    residual: Floats,
    jacobian: Floats,
    firsts: Ints,
    directions: Floats,
    factor: Floats,
    damping: float,
    goal: float,
) -> tuple[Floats, Floats, Floats, float, float, float]:
    """The new slacks, weights, residual and norm; the fall in ‖g‖² over what was promised; and the length."""
    rows, columns = jacobian.shape
    dual, whole, change = np.empty(rows, jacobian.dtype), np.empty(columns, jacobian.dtype), np.empty(rows)
    linear, step, before = np.empty(rows), np.empty(columns), 0.0
    for row in range(rows):
        before += residual[row] * residual[row]
    best_slacks, best_weights, best_residual, best, length, left = slacks, weights, residual, before, 1.0, 0.0
    while best >= before and length >= _SHORTER:
        for row in range(rows):
            change[row] = -length * residual[row]
        for column in range(columns):
            step[column] = 0.0
        last = np.inf
        # Corrections with the same factor follow curved valleys, at a small part of the cost of a new one.
        for correction in range(_CORRECTIONS + 1):
            shortest_step(jacobian, factor, change, dual, whole)
            for column in range(columns):
                step[column] += whole[column]
            new_slacks, new_weights, points = moved(layout, types, slacks, weights, firsts, directions, step)
            new_residual, squared, left = np.empty(rows), 0.0, 0.0
            moments(tables, points, new_weights, new_residual)
            for row in range(rows):
                if correction == 0:
                    linear[row] = (1 - length) * residual[row] - damping * dual[row]
                new_residual[row] -= means[row]
                change[row] = linear[row] - new_residual[row]
                squared += new_residual[row] * new_residual[row]
                left += linear[row] * linear[row]
            if squared < best:
                best_slacks, best_weights, best_residual, best = (
                    new_slacks,
                    new_weights,
                    new_residual,
                    squared,
                )
            if squared < max(goal * goal, 1.2 * left) or not squared < last / 2:
                break
            last = squared
        if best >= before:
            length *= _SHORTER
    return (
        best_slacks,
        best_weights,
        best_residual,
        np.sqrt(best),
        (before - best) / max(before - left, 1e-300),
        length,
    )
