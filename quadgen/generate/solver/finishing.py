"""Between the Rule that users hold and the Trial that the solver works on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from quadgen.basis.compiled import announcing_compilation
from quadgen.check.tolerance import double_tolerance
from quadgen.check.verify import examine
from quadgen.elements.orbits import Orbits
from quadgen.errors import InputError
from quadgen.generate.solver.grids import evened
from quadgen.generate.solver.levenberg import measure, polished
from quadgen.generate.solver.newton import SURELY_EXACT, newton
from quadgen.generate.solver.soundness import sound
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.generate.solver.systems import plain_system
from quadgen.progress import Progress, ProgressCallback
from quadgen.quadrature.merit import with_choices
from quadgen.quadrature.recovery import with_orbits
from quadgen.quadrature.rule import Rule, from_orbits, request_of
from quadgen.support.threads import blas_threads

_MOST_ORBITS = 5000
_NEWTON_STEPS = 30


@contextmanager
def working(progress: ProgressCallback, threads: int = 1) -> Iterator[None]:
    """The setting of the solver's work: BLAS on so many threads, and no kernel compiled unannounced."""
    notice = Progress("compiling the kernels, on this first run only")
    with blas_threads(threads), announcing_compilation(lambda: progress(notice)):
        yield


def starting_orbits(rule: Rule) -> Orbits:
    """The rule's orbits, if it is within the solver's limits."""
    request_of(rule).under(rule.symmetry).within_limits()
    orbits = with_orbits(rule).orbits
    assert orbits is not None
    if len(orbits) > _MOST_ORBITS:
        raise InputError(f"the rule has {len(orbits)} orbits, and the solver takes at most {_MOST_ORBITS}")
    is_gauss_grid = rule.stage == "guess" and not request_of(rule).reaches_boundary
    return evened(orbits, rule.degree) if is_gauss_grid else orbits


def already_exact(rule: Rule, margin: float) -> Rule | None:
    """The rule itself, with all its digits, if the solver would have nothing to mend."""
    if rule.stage == "guess":
        return None
    rule = with_orbits(rule)
    assert rule.orbits is not None
    plain = plain_system(request_of(rule), rule.orbits.group, margin)
    trial = plain.trial(rule.orbits)
    exact = measure(plain, trial).norm < double_tolerance(rule.dimension, rule.degree)
    return rule.to_frame("biunit") if exact and sound(plain, trial) and examine(rule).ok else None


def finished(system: MomentSystem, trial: Trial, stage: str, provenance: Mapping[str, Any]) -> Rule | None:
    """The rule polished to rounding error in the plain measure, if it gets there and suits its kind."""
    group, degree = system.group, system.degree
    plain = plain_system(system.request, group, system.margin)
    plain.threads, tolerance = system.threads, double_tolerance(group.element.dimension, degree)
    plain.tile_threads, plain.watch = system.tile_threads, system.watch
    if (fit := polished(plain, trial)).norm > tolerance:
        fit = polished(plain, newton(plain, fit.trial, SURELY_EXACT, _NEWTON_STEPS).trial)
    if fit.norm > tolerance or not sound(plain, fit.trial):
        return None
    rule = from_orbits(plain.orbits(fit.trial).sorted(), system.request, stage, provenance)
    with suppress(InputError):
        rule = with_choices(rule)
        # What the choices build can lose digits, however exact the nodes are.
        if not (rule.kind and rule.kind.choices) or examine(rule).ok:
            return rule
    return None


def lineage(source: Rule, **options: Any) -> dict[str, Any]:
    """The provenance of a rule made from `source`. It names that and the first source, but none between."""
    earlier = {key: value for key, value in source.provenance.items() if key not in ("bounds", "rounding")}
    origin = earlier.get("derived_from")
    while isinstance(origin, dict) and "derived_from" in origin:
        earlier["derived_from"] = origin = origin["derived_from"]
    return {**options, "derived_from": {**earlier, "stage": source.stage, "nodes": source.nodes}}
