"""Spending a mass-lumped rule's spare unknowns: steps along the exact rules, down the work.

The work is a maximum over modes, times a power of a maximum over waves. A step minimises that with each
mode's frequency and each wave's error taken as linear, which needs no new mode and no new wave.
"""

from collections.abc import Callable, Iterable, Iterator
from math import exp, inf, log
from typing import NamedTuple

import numpy as np

from quadgen.generate.solver.levenberg import polished
from quadgen.generate.solver.soundness import sound
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.schemes.honeycomb import stop_bands, towards_bands, wave_directions
from quadgen.schemes.lumped_basis import NoBasisError, lowest_degrees
from quadgen.schemes.lumped_work import DEGREE_PRICE, WaveCell
from quadgen.support.arrays import Floats, Numbers

_NUDGE, _FIRST_RADIUS, _LONGEST_STEP = 1e-5, 0.6, 2.0
# Modes with less than this share of the highest squared frequency will not overtake it in one step.
_RIVALS = 0.5
# The stop bands whose starts are watched. Those of longer waves are far weaker.
_BANDS = 2
# And how far past the wavenumber those are that it looks out for.
_AHEAD = 1.1
# Past this frequency, over the square of the order, rounding hides the errors.
_WILDEST = 1e3


class Survey(NamedTuple):
    """An exact rule's waves at one `wavenumber`, with their `errors` in units of what each may have."""

    trial: Trial
    cell: WaveCell
    wavenumber: float
    errors: Floats
    values: Numbers
    scales: Floats

    @property
    def limit(self) -> float:
        """The wavenumber at which the worst error would be just allowed."""
        return float(self.wavenumber * np.abs(self.errors).max() ** (-0.5 / self.cell.order))

    @property
    def work(self) -> float:
        """With the price of its basis."""
        return float(self.cell.work_at(self.limit) * DEGREE_PRICE**self.cell.degree)


class Climber:
    """With a basis `extra` above the lowest `Degrees`, and a grid of directions so many `steps` across."""

    def __init__(self, system: MomentSystem, order: int, extra: tuple[int, int], steps: int) -> None:
        self._system, self._order, self._extra = system, order, extra
        dimension = system.group.element.dimension
        self._arrangements = [np.array(each.arrangements) for each in system.group.closed_types.types]
        # Errors of two orders can cancel at one wavenumber, so longer waves must be well within theirs.
        longer = 1 - 0.7 / (order + 1)
        self._shells = [
            (1.0, wave_directions(dimension, steps), 1.0),
            (longer, wave_directions(dimension, (steps + 1) // 2), longer ** (order / 2)),
        ]

    def surveyed(self, trial: Trial, wavenumber: float | None = None) -> Survey | None:
        """At this wavenumber, or else near its own limit. None unless an element is near the trial."""
        fit = polished(self._system, trial)
        if fit.norm > 1e-12 or not sound(self._system, fit.trial):
            return None
        try:
            cell = self._cell(fit.trial)
        except NoBasisError:
            return None
        if not cell.frequency < _WILDEST * self._order**2:
            return None
        if wavenumber is not None:
            return self._survey(fit.trial, cell, wavenumber)
        few = wave_directions(cell.dimension, 1)
        return self._centred(self._survey(fit.trial, cell, cell.limit(few, cell.usual_wavenumber, 0.05)))

    def steps(self, now: Survey, least_gain: float, most: int) -> Iterator[Survey]:
        """Ever better rules, until a step promises less than that share of the work."""
        radius, model = _FIRST_RADIUS, None
        for _ in range(most if self._system.spare(now.trial) > 0 else 0):
            self._system.watch(0.0)
            if model is None:
                along = self._chart(now.trial)
                try:
                    model = self._model(now, map(along, _NUDGE * np.eye(self._system.spare(now.trial))))
                except NoBasisError:
                    return
            step, promise = model.best_step(radius)
            if promise < least_gain:
                return
            then = self.surveyed(along(step), now.wavenumber)
            if then is not None and log(now.work / then.work) < promise / 2:
                # Errors cancel along curved valleys. Allowing for what this step met keeps to one.
                errors = then.errors / np.abs(now.errors).max() - model.by_wave @ step
                again = self.surveyed(
                    along(model._replace(errors=errors).best_step(radius)[0]), now.wavenumber
                )
                then = again if again is not None and again.work < then.work else then
            gain = -inf if then is None else log(now.work / then.work)
            if gain < promise / 4:
                radius = float(np.linalg.norm(step)) / 2.5
            elif gain > 0.6 * promise:
                radius = min(1.7 * radius, _LONGEST_STEP)
            if then is not None and gain > 0:
                now, model = self._centred(then), None
                yield now

    def _chart(self, trial: Trial) -> Callable[[Floats], Trial]:
        """From a step in the spare unknowns to a trial that is exact to first order."""
        tangent = self._system.tangent(trial)
        jacobian = tangent.jacobian[:, : len(tangent.directions)]
        free = np.linalg.svd(jacobian)[2][len(jacobian) :]
        return lambda step: self._system.moved(trial, tangent, step @ free)

    def _centred(self, survey: Survey) -> Survey:
        """Again nearer its limit, if that is too far to trust the power law."""
        tried = [survey]
        for _ in range(3):
            gap = log(survey.limit / survey.wavenumber)
            if abs(gap) * self._order < 0.1:
                return survey
            nearer = survey.wavenumber * exp(np.clip(0.9 * gap, -0.3, 0.3))
            tried.append(survey := self._survey(survey.trial, survey.cell, nearer))
        # The error may jump where a stop band starts, so only a limit below its survey is safe.
        return next((each for each in tried[::-1] if each.limit < each.wavenumber), survey)

    def _cell(self, trial: Trial) -> WaveCell:
        sizes = self._system.sizes[trial.types]
        images = [
            point[self._arrangements[kind]] for kind, point in zip(trial.types, trial.slacks, strict=True)
        ]
        points, weights = np.vstack(images), np.repeat(trial.weights / sizes, sizes)
        return WaveCell(
            points, weights, self._order, lowest_degrees(points, self._order).raised(*self._extra)
        )

    def _survey(self, trial: Trial, cell: WaveCell, wavenumber: float) -> Survey:
        errors, values, scales = [], [], []
        bands = stop_bands(cell.dimension, wavenumber)[-_BANDS:] / wavenumber
        starts = [(share, np.empty((0, cell.dimension)), 1.0) for share in bands]
        # Waves that point at a band just ahead feel it first.
        ahead = towards_bands(cell.dimension, wavenumber, _AHEAD * wavenumber)
        (_, grid, _), longer = self._shells
        for share, directions, room in (1.0, np.vstack([grid, ahead]), 1.0), longer, *starts:
            self._system.watch(0.0)
            modes, allowed = cell.waves(share * wavenumber, directions)
            errors.append(modes.errors / (room * allowed))
            values.append(modes.values)
            scales.append(np.column_stack([np.full(len(allowed), (share * wavenumber) ** 2), room * allowed]))
        return Survey(trial, cell, wavenumber, *map(np.concatenate, (errors, values, scales)))

    def _model(self, now: Survey, nudged: Iterable[Trial]) -> "_Model":
        squares, modes = now.cell.spectrum
        # A symmetry makes some modes alike for good.
        is_rival = (squares > _RIVALS * squares[-1]) & (np.diff(squares, append=inf) > 1e-9 * squares)
        squares, modes, (wave_squares, allowed) = squares[is_rival], modes[:, is_rival], now.scales.T
        parts = np.concatenate([now.values.real, now.values.imag], axis=1)
        densities, by_mode, by_wave = (parts**2).sum(axis=1), [], []
        for cell in map(self._cell, nudged):
            self._system.watch(0.0)
            # Its symmetric part is the slope of the stiffness, and only that counts.
            stiffness = now.cell.energies.T @ (cell.basis - now.cell.basis) * (2 / _NUDGE)
            mass = (cell.weights - now.cell.weights) / _NUDGE
            by_mode.append((stiffness @ modes * modes).sum(axis=0) / squares - mass @ modes**2)
            energies = ((parts.reshape(-1, len(mass)) @ stiffness).reshape(parts.shape) * parts).sum(
                axis=(1, 2)
            )
            by_wave.append((energies / wave_squares - densities @ mass) / 2 / allowed)
        worst, power = np.abs(now.errors).max(), (now.cell.dimension + 1) / 2 / self._order
        return _Model(
            np.log(squares / squares[-1]),
            np.array(by_mode).T,
            now.errors / worst,
            np.array(by_wave).T / worst,
            power,
        )


class _Model(NamedTuple):
    """The logarithms of the squared frequencies and the errors, each over the highest, and their slopes."""

    levels: Floats
    by_mode: Floats
    errors: Floats
    by_wave: Floats
    power: float

    def best_step(self, radius: float) -> tuple[Floats, float]:
        """The step within the radius, and the fall that it promises in the logarithm of the work."""
        from scipy.optimize import minimize

        # The unknowns are the step over the radius, a bound on the levels, and one on the errors.
        count = self.by_mode.shape[1]
        slopes = radius * np.vstack([self.by_mode, self.by_wave, -self.by_wave])
        bounded = np.repeat(np.eye(2), [len(self.levels), 2 * len(self.errors)], axis=0)
        rows, values = np.hstack([-slopes, bounded]), np.concatenate([self.levels, self.errors, -self.errors])
        costs = np.append(np.zeros(count), [0.5, self.power])
        found = minimize(
            lambda x: costs @ x,
            np.append(np.zeros(count), [0.0, 1.0]),
            jac=lambda _: costs,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda x: np.append(rows @ x - values, 1 - x[:count] @ x[:count]),
                "jac": lambda x: np.vstack([rows, np.append(-2 * x[:count], [0, 0])]),
            },
            options={"maxiter": 25, "ftol": 1e-4},
        )
        step = np.nan_to_num(found.x[:count])
        step *= radius / max(float(np.linalg.norm(step)), 1)
        worst = max(np.abs(self.errors + self.by_wave @ step).max(), 0.1)
        return step, float(-(self.levels + self.by_mode @ step).max() / 2 - self.power * log(worst))
