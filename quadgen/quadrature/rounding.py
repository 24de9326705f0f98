"""How coarsely a rule's numbers were printed."""

from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from quadgen.elements.affine import affine_map, is_affine
from quadgen.quadrature.rule import Rule
from quadgen.support.arrays import Floats

# Two doubles that stand for one coordinate differ by less, after a solver's own rounding too.
DOUBLE_SLACK = 1e-14
# Doubles are this far apart in the named frames, which the tolerances allow for.
_USUAL_SPACING = 2.0**-51


@dataclass(frozen=True)
class Rounding:
    """One unit in the last place of a printed table. The default is a rule that was never printed.

    `coordinate` is in the unit frame. A weight's unit, as a share of the volume, is the smaller of
    `weight` and `relative` times the weight, which covers fixed and scientific notation.
    """

    digits: int = 16
    coordinate: float = 0.0
    weight: float = 0.0
    relative: float = 0.0

    def of_weights(self, shares: Floats) -> Floats:
        return np.minimum(self.weight, self.relative * np.where(shares, np.abs(shares), 1))

    def coordinate_slack(self, dimension: int) -> float:
        """How far two printings of one coordinate may differ. One of them may be 1 minus all the others."""
        return DOUBLE_SLACK + (dimension + 1) * self.coordinate

    def weight_slack(self, shares: Floats) -> Floats:
        return 1e-16 + DOUBLE_SLACK * np.abs(shares) + 1.5 * self.of_weights(shares)

    def as_provenance(self) -> dict[str, dict[str, float]]:
        return {"rounding": asdict(self)}


def rounding_of(rule: Rule) -> Rounding:
    """That of its table, and of its doubles if they are coarse for its cell. `digits` is the table's."""
    recorded = _recorded(rule)
    if not is_affine(rule.frame):
        return recorded
    cell = affine_map(rule.frame)
    spacing = cell.magnified(np.spacing(cell.reach.astype(float)))
    coarser = min(recorded.coordinate + spacing, 1.0)
    return replace(recorded, coordinate=coarser) if spacing > _USUAL_SPACING else recorded


def _recorded(rule: Rule) -> Rounding:
    """What an imported rule recorded of its table. It lapses once the rule is solved or refined."""
    record = rule.provenance.get("rounding")
    if rule.stage != "imported" or rule.precise is not None or not isinstance(record, dict):
        return Rounding()
    digits, *units = (record.get(field.name) for field in fields(Rounding))
    numbers = [float(unit) for unit in units if isinstance(unit, int | float) and 0 <= unit <= 1]
    if not isinstance(digits, int) or digits < 1 or len(numbers) < len(units):
        return Rounding()
    # The verdict quotes `digits`, so the units may be no coarser than it says.
    coarsest = 10.0 ** (1 - min(digits, 16))
    return Rounding(digits, min(numbers[0], coarsest), min(numbers[1], 3 * coarsest), numbers[2])
