"""The moment system for each kind of rule that is searched for."""

from quadgen.elements.shapes import Group
from quadgen.generate.solver.facets import StiffnessSystem
from quadgen.generate.solver.interior import InteriorSystem
from quadgen.generate.solver.lumping import WorkSystem
from quadgen.generate.solver.system import MomentSystem
from quadgen.kinds.interior import Interior
from quadgen.kinds.lumped import MassLumped
from quadgen.kinds.request import Request
from quadgen.kinds.sbp import SummationByParts

_SYSTEMS: dict[type[Request], type[MomentSystem]] = {
    Interior: InteriorSystem,
    SummationByParts: StiffnessSystem,
    MassLumped: WorkSystem,
}


def plain_system(request: Request, group: Group, margin: float) -> MomentSystem:
    """The request's equations under one of its groups."""
    return _SYSTEMS[type(request.searched)](request, group, 0.0, margin)


def working_system(request: Request, group: Group, margin: float) -> MomentSystem:
    """The same, in the measure that converges best."""
    system = _SYSTEMS[type(request.searched)]
    return system(request, group, system.calming_exponent * group.element.is_simplex, margin)
