"""The solver's unknowns: a weight is scaled by itself, and a slack by the local node spacing."""

from math import sqrt
from typing import NamedTuple

from quadgen.basis.compiled import compiled, inner
from quadgen.support.arrays import Floats, Ints

# In place of the slack that one equals, if its orbit's type holds it at zero.
PINNED = -1


class Layout(NamedTuple):
    """By orbit type, the first slack that equals each (`equals`), the count of `unknowns`, and what turns a
    weight times the last slack but one into a weight on a facet (`facet_scales`).

    By slack, where its factor starts and stops (`blocks`), the slack that `scales` its coordinate or −1, the
    degree that sets its spacing (`degrees`), and the least that it may be (`margins`).
    """

    equals: Ints
    unknowns: Ints
    facet_scales: Floats
    blocks: Ints
    scales: Ints
    degrees: Floats
    margins: Floats


@compiled
def fill_columns(
    layout: Layout,
    types: Ints,
    slacks: Floats,
    weights: Floats,
    firsts: Ints,
    vectors: Floats,
    factors: Floats,
) -> None:
    """Fill in where each orbit's unknowns start, and for each unknown three `vectors` and two `factors`.

    The vectors start at zero, and become its direction in slacks, its point, and its shift in coordinates.
    The factors become its orbit's weight and the change of that. Each distinct slack but the largest of its
    factor is an unknown; the largest keeps the sum at 1.
    """
    orbits, width = slacks.shape
    directions, points, shifts, w, dw = vectors[0], vectors[1], vectors[2], factors[0], factors[1]
    firsts[0], margins = 0, layout.margins
    for orbit in range(orbits):
        kind, column = types[orbit], firsts[orbit] + 1
        firsts[orbit + 1] = firsts[orbit] + layout.unknowns[kind]
        for k in range(width):
            start, stop = layout.blocks[k, 0], layout.blocks[k, 1]
            largest, own, others = start, 0, 0
            for i in range(start, stop):
                if slacks[orbit, i] - margins[i] > slacks[orbit, largest] - margins[largest]:
                    largest = i
            largest = layout.equals[kind, largest]
            if layout.equals[kind, k] != k or k == largest:
                continue
            for i in range(start, stop):
                own += layout.equals[kind, i] == k
                others += layout.equals[kind, i] == largest
            room = abs(slacks[orbit, k] - margins[k])
            # Towards a cone's apex there are fewer nodes across.
            across = 1.0 if layout.scales[k] < 0 else slacks[orbit, layout.scales[k]]
            spacing = room / sqrt(1 + room * across * layout.degrees[k] * layout.degrees[k] / 4)
            for i in range(width):
                if layout.equals[kind, i] == k:
                    directions[column, i] = spacing
                elif layout.equals[kind, i] == largest:
                    directions[column, i] = -spacing * own / others
            column += 1
        for column in range(firsts[orbit], firsts[orbit + 1]):
            w[column], dw[column] = weights[orbit], weights[orbit] * (column == firsts[orbit])
            for k in range(width):
                point, shift, by = slacks[orbit, k], directions[column, k], layout.scales[k]
                if by >= 0:
                    shift = shift * slacks[orbit, by] + point * directions[column, by]
                    point *= slacks[orbit, by]
                points[column, k], shifts[column, k] = point, shift


@compiled
def move(
    layout: Layout,
    types: Ints,
    slacks: Floats,
    weights: Floats,
    firsts: Ints,
    directions: Floats,
    step: Floats,
    new: Floats,
    new_weights: Floats,
    points: Floats,
) -> None:
    """Fill in the slacks, weights and coordinates after a step."""
    orbits, width = slacks.shape
    for orbit in range(orbits):
        new_weights[orbit] = _shifted(weights[orbit], weights[orbit] * step[firsts[orbit]])
        for k in range(width):
            change = 0.0
            for column in range(firsts[orbit] + 1, firsts[orbit + 1]):
                change += step[column] * directions[column, k]
            points[orbit, k] = _shifted(slacks[orbit, k] - layout.margins[k], change)
        for k in range(width):
            total, share, first = 0.0, 1.0, layout.equals[types[orbit], k]
            for i in range(layout.blocks[k, 0], layout.blocks[k, 1]):
                if layout.equals[types[orbit], i] != PINNED:
                    total, share = total + points[orbit, i], share - layout.margins[i]
            new[orbit, k] = (
                0.0 if first == PINNED else layout.margins[k] + points[orbit, first] * share / total
            )
        for k in range(width):
            points[orbit, k] = new[orbit, k] * (1.0 if layout.scales[k] < 0 else new[orbit, layout.scales[k]])


@inner
def _shifted(value: float, change: float) -> float:
    """value + change, bent smoothly away from zero once it would halve."""
    return value + change if change >= -value / 2 else 1e-30 - value * value / (4 * change)
