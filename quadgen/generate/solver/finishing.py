"""Between the Rule that users hold and the Trial that the solver works on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from quadgen.basis.compiled import announcing_compilation
from quadgen.check.recovery import with_orbits
from quadgen.check.tolerance import double_tolerance
from quadgen.check.verify import verify
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.generate.solver.levenberg import measure, minimise, stalls
from quadgen.generate.solver.line_lg import evened
from quadgen.generate.solver.soundness import sound
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.progress import Progress, ProgressCallback
from quadgen.quadrature import Rule, from_orbits

DEFAULT_MARGIN = 1e-8
# Weighting the residual by √(Π λ) calms the polynomials near the boundary, and the solver converges sooner.
_EXPONENT = 0.5
_MOST_ORBITS = 5000


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Cores do more good as separate searches, and a seed then gives one rule however many there are."""
    with threadpool_limits(1):
        yield


def working_system(element: Element, degree: int, margin: float) -> MomentSystem:
    return MomentSystem(element, degree, _EXPONENT, margin)


def prepare(rule: Rule, margin: float, progress: ProgressCallback) -> tuple[MomentSystem, Trial]:
    """The rule's equations, and its orbits with any outside node or negative weight made just valid."""
    element = element_named(rule.element)
    element.check_degree(rule.degree)
    orbits = with_orbits(rule).orbits
    assert orbits is not None
    if len(orbits) > _MOST_ORBITS:
        raise InputError(f"the rule has {len(orbits)} orbits, and the solver takes at most {_MOST_ORBITS}")
    if rule.stage == "guess":
        orbits = evened(orbits, rule.degree)
    with announcing_compilation(lambda: progress(Progress("compiling the kernels, on this first run only"))):
        system = working_system(element, rule.degree, margin)
        trial = system.inside(Trial.of(orbits))
        # Loaded here, no kernel compiles unannounced, or once in each process of a search.
        for single in (False, True):
            tangent = system.tangent(trial.only(np.arange(1)), single)
        system.moved(trial.only(np.arange(1)), tangent, np.zeros(len(tangent.owners)))
    return system, trial


def already_exact(rule: Rule, margin: float) -> Rule | None:
    """The rule itself, with all its digits, if the solver would have nothing to mend."""
    if rule.stage == "guess":
        return None
    rule = with_orbits(rule)
    assert rule.orbits is not None
    plain, trial = MomentSystem(rule.orbits.element, rule.degree, margin=margin), Trial.of(rule.orbits)
    exact = measure(plain, trial).norm < double_tolerance(rule.dimension, rule.degree)
    return rule.to_frame("biunit") if exact and sound(plain, trial) and verify(rule).ok else None


def finished(system: MomentSystem, trial: Trial, stage: str, provenance: Mapping[str, Any]) -> Rule | None:
    """The rule polished to rounding error in the plain measure, if it gets there and stays sound."""
    element = system.element
    plain = MomentSystem(element, system.degree, margin=system.margin)
    fit = minimise(plain, trial, stalls(0.5, window=2), goal=1e-16 * system.degree)
    if fit.norm > double_tolerance(element.dimension, system.degree) or not sound(plain, fit.trial):
        return None
    types, coordinates = classify_all(element.full, fit.trial.coordinates, 0.0)
    order = np.lexsort((coordinates[:, 0], types))
    orbits = Orbits(element.full, types[order], coordinates[order], fit.trial.weights[order])
    return from_orbits(orbits, system.degree, stage, provenance)


def lineage(source: Rule, **options: Any) -> dict[str, Any]:
    """The provenance of a rule made from `source`. It names that and the first source, but none between."""
    earlier = {key: value for key, value in source.provenance.items() if key not in ("bounds", "rounding")}
    origin = earlier.get("derived_from")
    while isinstance(origin, dict) and "derived_from" in origin:
        earlier["derived_from"] = origin = origin["derived_from"]
    return {**options, "derived_from": {**earlier, "stage": source.stage, "nodes": source.nodes}}
