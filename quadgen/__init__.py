"""Quadrature rules with positive weights and interior nodes, on every element of a mesh.

>>> import quadgen
>>> rule = quadgen.rule("tet", 30)
>>> rule.points, rule.weights
"""

from importlib import import_module
from typing import TYPE_CHECKING

from quadgen.errors import InputError, NoSolutionError, QuadgenError, RuleUnavailableError, ToleranceError
from quadgen.version import __version__

__all__ = [
    "InputError",
    "NoSolutionError",
    "QuadgenError",
    "Rule",
    "RuleUnavailableError",
    "ToleranceError",
    "__version__",
    "eliminate",
    "export",
    "init",
    "integrate",
    "load",
    "lumped",
    "on_mesh",
    "operators",
    "refine",
    "rule",
    "save",
    "solve",
    "verify",
]

# Each name is imported on first use, so that `--help` loads no NumPy and a look-up no Numba.
_HOMES = {
    "Rule": "quadrature.rule",
    "eliminate": "generate.search.eliminate",
    "export": "catalogue.exporting:export_rules",
    "init": "generate.solver.guess",
    "integrate": "meshes.adaptive",
    "load": "formats",
    "lumped": "catalogue.elements",
    "on_mesh": "meshes.mapped",
    "operators": "quadrature.operators",
    "refine": "generate.refine.refine",
    "rule": "catalogue.lookup",
    "save": "formats",
    "solve": "generate.solver.solve",
    "verify": "diagnosis.verify",
}

if TYPE_CHECKING:
    from quadgen.catalogue.elements import lumped
    from quadgen.catalogue.exporting import export_rules as export
    from quadgen.catalogue.lookup import rule
    from quadgen.diagnosis.verify import verify
    from quadgen.formats import load, save
    from quadgen.generate.refine.refine import refine
    from quadgen.generate.search.eliminate import eliminate
    from quadgen.generate.solver.guess import init
    from quadgen.generate.solver.solve import solve
    from quadgen.meshes.adaptive import integrate
    from quadgen.meshes.mapped import on_mesh
    from quadgen.quadrature.operators import operators
    from quadgen.quadrature.rule import Rule
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'quadgen' has no attribute {name!r}")
        module, _, own_name = _HOMES[name].partition(":")
        return getattr(import_module(f"quadgen.{module}"), own_name or name)

    def __dir__() -> list[str]:
        return list(__all__)
