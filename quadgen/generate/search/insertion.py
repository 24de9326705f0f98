"""Adding orbits to a rule that is not exact, where they cancel most of its residual."""

import numpy as np

from quadgen.arrays import Floats
from quadgen.generate.solver.system import MomentSystem, Trial

_SAMPLES = 60


def inserted(system: MomentSystem, trial: Trial, kind: int, random: np.random.Generator) -> Trial:
    points = random_points(system, kind, _SAMPLES, random)
    values = system.basis.values(points)
    lengths = np.sqrt((values**2).sum(axis=0))
    gains = -system.residual(trial) @ values / lengths
    best = np.argmax(gains)
    # A weight of 1/‖φ‖² is about what a node there carries in a good rule.
    weight = max(gains[best] / lengths[best], 0.3 / lengths[best] ** 2)
    return trial.plus(kind, points[best], weight)


def random_points(system: MomentSystem, kind: int, count: int, random: np.random.Generator) -> Floats:
    """Points of one orbit type, denser near the boundary as good rules' nodes are."""
    labels = system.labels[kind]
    shares = random.dirichlet(np.full(labels[-1] + 1, 0.5), count)
    points = (shares / np.bincount(labels))[:, labels] + 1 / (system.degree + 2) ** 2
    return np.asarray(
        system.margin + points * (1 - len(labels) * system.margin) / points.sum(axis=1, keepdims=True)
    )


def random_type(system: MomentSystem, trial: Trial, random: np.random.Generator) -> int:
    """Common types more often, but rare ones more often than their share."""
    counts = system.counts(trial)
    odds = np.sqrt(counts + 1.0)
    odds[0] = 0.0 if counts[0] else 0.7
    return int(random.choice(len(odds), p=odds / odds.sum()))
