"""The solver's unknowns: a weight is scaled by itself, and a slack by the local node spacing."""

from math import sqrt
from typing import NamedTuple

from quadgen.basis.compiled import compiled, inner
from quadgen.support.arrays import Floats, Ints


class Layout(NamedTuple):
    """By orbit type, the first slack that equals each (`equals`) and the count of `unknowns`.

    By slack, where its factor starts and stops (`blocks`), and the slack that `scales` its coordinate, or −1.
    """

    equals: Ints
    unknowns: Ints
    blocks: Ints
    scales: Ints
    degree: float
    margin: float


@compiled
def columns(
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
    firsts[0] = 0
    for orbit in range(orbits):
        kind, column = types[orbit], firsts[orbit] + 1
        firsts[orbit + 1] = firsts[orbit] + layout.unknowns[kind]
        for k in range(width):
            start, stop = layout.blocks[k, 0], layout.blocks[k, 1]
            largest, own, others = start, 0, 0
            for i in range(start, stop):
                if slacks[orbit, i] > slacks[orbit, largest]:
                    largest = i
            largest = layout.equals[kind, largest]
            if layout.equals[kind, k] != k or k == largest:
                continue
            for i in range(start, stop):
                own += layout.equals[kind, i] == k
                others += layout.equals[kind, i] == largest
            room = abs(slacks[orbit, k] - layout.margin)
            # Towards a cone's apex there are fewer nodes across.
            across = 1.0 if layout.scales[k] < 0 else slacks[orbit, layout.scales[k]]
            spacing = room / sqrt(1 + room * across * layout.degree * layout.degree / 4)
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
            points[orbit, k] = _shifted(slacks[orbit, k] - layout.margin, change)
        for k in range(width):
            start, stop, total = layout.blocks[k, 0], layout.blocks[k, 1], 0.0
            for i in range(start, stop):
                total += points[orbit, i]
            new[orbit, k] = layout.margin + points[orbit, k] * (1 - (stop - start) * layout.margin) / total
            new[orbit, k] = new[orbit, layout.equals[types[orbit], k]]
        for k in range(width):
            points[orbit, k] = new[orbit, k] * (1.0 if layout.scales[k] < 0 else new[orbit, layout.scales[k]])


@inner
def _shifted(value: float, change: float) -> float:
    """value + change, bent smoothly away from zero once it would halve."""
    return value + change if change >= -value / 2 else 1e-30 - value * value / (4 * change)
