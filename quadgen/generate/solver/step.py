"""One damped step with its corrections. It is compiled whole, since a small rule takes thousands a second."""

from math import inf, sqrt

from quadgen.basis.compiled import compiled
from quadgen.basis.recurrences import Tables, moments
from quadgen.generate.solver.dense import Model, add_shortest_step
from quadgen.generate.solver.variables import Layout, move
from quadgen.support.arrays import Floats, Ints

# A step that raises the residual is tried again at this length, which is far cheaper than a new factor.
_SHORTER = 0.4


@compiled
def damped_step(
    tables: Tables,
    facet_tables: Tables,
    split: int,
    work: Floats,
    means: Floats,
    layout: Layout,
    types: Ints,
    slacks: Floats,
    weights: Floats,
    residual: Floats,
    firsts: Ints,
    directions: Floats,
    single: Model,
    double: Model,
    damping: float,
    goal: float,
    new_slacks: Floats,
    new_weights: Floats,
    vectors: Floats,
) -> tuple[int, float, float, float]:
    """Rows 0 and 1 of `new_slacks`, `new_weights` and `vectors` take turns to hold a try and its residual.

    It returns the row of the best, its norm, its fall in ‖g‖² over what was promised, and the step's length.
    The equations from number `split` on, if there are any, are a facet's. The other rows are scratch.
    Of the two models one is empty: that way this is compiled only once.
    """
    rows = len(residual)
    change, linear, step, dual, points = vectors[2], vectors[3], vectors[4], vectors[5], new_slacks[2]
    # The larger the system, the more a factor costs beside a correction, and the less that needs to gain.
    corrections, worth = 3 + rows // 200, 0.5 if rows < 800 else 0.9
    before = 0.0
    for row in range(rows):
        before += residual[row] * residual[row]
    best, least, length, left = 0, before, 1.0, 0.0
    while least >= before and length >= _SHORTER:
        for row in range(rows):
            change[row] = -length * residual[row]
        for column in range(len(step)):
            step[column] = 0.0
        last = inf
        # Corrections with the same factor follow curved valleys, at a small part of the cost of a new one.
        for correction in range(corrections + 1):
            if len(single[0]):
                add_shortest_step(single, change, dual, step)
            else:
                add_shortest_step(double, change, dual, step)
            new, found, squared, left = 1 - best, vectors[1 - best, :rows], 0.0, 0.0
            move(
                layout,
                types,
                slacks,
                weights,
                firsts,
                directions,
                step,
                new_slacks[new],
                new_weights[new],
                points,
            )
            moments(tables, points, new_weights[new], work, found[:split])
            if split < rows:
                for orbit in range(len(types)):
                    scale = layout.facet_scales[types[orbit]] * points[orbit, points.shape[1] - 2]
                    new_weights[2, orbit] = new_weights[new, orbit] * scale
                moments(facet_tables, points, new_weights[2], work, found[split:])
            for row in range(rows):
                if correction == 0:
                    linear[row] = (1 - length) * residual[row] - damping * dual[row]
                found[row] -= means[row]
                change[row] = linear[row] - found[row]
                squared += found[row] * found[row]
                left += linear[row] * linear[row]
            if squared < least:
                best, least = new, squared
            if squared < goal * goal or squared < 1.2 * left or not squared < last * worth:
                break
            last = squared
        if least >= before:
            length *= _SHORTER
    return best, sqrt(least), (before - least) / (abs(before - left) + 1e-300), length
