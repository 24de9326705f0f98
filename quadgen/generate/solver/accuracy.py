"""Spending spare unknowns: Gauss–Newton steps along the exact rules, down the wave error and well inside."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from quadgen.elements.bounds import free_degree
from quadgen.generate.solver.levenberg import Linearised, linearise, polished
from quadgen.generate.solver.soundness import LIGHTEST, heaviness, sound
from quadgen.generate.solver.system import MomentSystem, Tangent, Trial
from quadgen.quadrature.merit import DISTANCE_WEIGHT, well_inside_from
from quadgen.quadrature.waves import Complexes, waves
from quadgen.support.arrays import Floats
from quadgen.support.threads import in_threads

_MOST_STEPS = 40
# A step that gains less than this share of the error is the last. It grows as a step's cost does, past so
# many equations.
_LEAST_GAIN, _CHEAP = 0.002, 250
# The smallest slack is smoothed as a norm of this order.
_SHARPNESS = 8
# Outside the well-inside region, doubling the distance is worth dividing the error by 2 to this power.
_WALL = 4.0


class _Cost(NamedTuple):
    """`cost` is the smoothed `merit`, with a wall where a rule stops being well inside."""

    cost: float
    errors: Complexes
    phasors: Complexes
    blame: Floats
    closeness: float


def accurate_steps(system: MomentSystem, trial: Trial) -> Iterator[Trial]:
    """Exact rules with the same orbits, each better than the last."""
    if (spare := system.spare(trial)) <= 0 or (current := _exact(system, trial)) is None:
        return
    objective, random = _Objective(system), np.random.default_rng(0)
    now, radius, model = objective.at(current), 0.5, None
    for _ in range(_MOST_STEPS):
        if model is None:
            system.watch(0.0)
            local = linearise(system, current)
            free = _along_exact(system, local, random.normal(size=(len(local.tangent.directions), spare)))
            model = objective.model(current, now, local.tangent, free)
        gradient, curvature = model
        damping = np.linalg.norm(gradient) / radius + 1e-12
        step = -np.linalg.solve(curvature + damping * np.eye(spare), gradient)
        if -gradient @ step < _LEAST_GAIN * max(system.equations / _CHEAP, 1) ** 3:
            return
        moved = _exact(system, system.moved(current, local.tangent, free @ step))
        if moved is None or (then := objective.at(moved)).cost >= now.cost:
            radius = float(np.linalg.norm(step)) / 3
            continue
        current, now, radius, model = moved, then, min(2 * radius, 4.0), None
        yield current


def _along_exact(system: MomentSystem, local: Linearised, directions: Floats) -> Floats:
    """Orthonormal columns that span the part of these which leaves the moments alone."""
    jacobian = local.tangent.jacobian[:, : len(directions)]
    # The error is 1e-11 of the moments, so a direction must leave those alone to the last digit.
    for _ in range(3):
        system.watch(0.0)
        duals = cho_solve((local.factor.T, True), jacobian @ directions, check_finite=False)
        directions = np.linalg.qr(directions - jacobian.T @ duals)[0]
    return directions


def _exact(system: MomentSystem, trial: Trial) -> Trial | None:
    fit = polished(system, trial)
    return fit.trial if fit.norm < 1e-13 and sound(system, fit.trial) else None


class _Objective:
    def __init__(self, system: MomentSystem) -> None:
        self._system = system
        self._waves = waves(system.group, free_degree(system.group, system.degree))
        # Waves × images × coordinates.
        self._vectors = self._waves.vectors[:, system.permutations]
        self._wall = 1.3 * well_inside_from(system.degree)

    def at(self, trial: Trial) -> _Cost:
        system = self._system
        phasors = np.asarray(1j * (system.coordinates(trial.slacks) @ self._vectors.mT))
        in_threads(
            lambda part: np.exp(part, out=part), np.array_split(phasors, system.threads), system.threads
        )
        errors = (phasors.mean(axis=2) @ trial.weights - self._waves.means) * np.sqrt(self._waves.weights)
        room = np.column_stack(
            [(trial.slacks - system.margin) / self._wall, heaviness(system, trial) / LIGHTEST / 3]
        )
        powers = (room.min() / room) ** _SHARPNESS
        closeness = np.log(powers.sum()) / _SHARPNESS - np.log(room.min())
        wall = _WALL / _SHARPNESS * np.logaddexp(0, _SHARPNESS * closeness)
        cost = np.log(np.linalg.norm(errors) + 1e-17) + DISTANCE_WEIGHT * closeness + wall
        return _Cost(cost, errors, phasors, powers / powers.sum(), closeness)

    def model(self, trial: Trial, now: _Cost, tangent: Tangent, free: Floats) -> tuple[Floats, Floats]:
        """The cost's gradient and Gauss–Newton curvature along the columns of `free`."""
        owners, firsts = tangent.owners, tangent.firsts[:-1]
        slopes = 1j * (now.phasors @ self._vectors / self._vectors.shape[1])
        columns = np.einsum("juk,uk->ju", slopes[:, owners], tangent.shifts)
        columns[:, firsts] = now.phasors.mean(axis=2)
        size = np.linalg.norm(now.errors) + 1e-17
        change = (columns * trial.weights[owners]) @ free * (np.sqrt(self._waves.weights) / size)[:, None]

        by_slack = tangent.directions / (trial.slacks - self._system.margin)[owners]
        by_room = np.concatenate(
            [np.add.reduceat(by_slack[:, :, None] * free[:, None], firsts), free[firsts, None]], 1
        )
        by_room, blame = by_room.reshape(now.blame.size, -1), now.blame.ravel()
        inwards, outside = blame @ by_room, (1 + np.tanh(_SHARPNESS * now.closeness / 2)) / 2
        push, spread = DISTANCE_WEIGHT + _WALL * outside, by_room - inwards
        curvature = push * (spread.T * blame) @ spread + _WALL * outside * (1 - outside) * np.outer(
            inwards, inwards
        )
        gradient = (now.errors.conj() / size @ change).real - push * inwards
        return gradient, (change.conj().T @ change).real + _SHARPNESS * curvature
