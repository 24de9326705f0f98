"""A proof that an exact rule lies near the one given."""

from collections.abc import Set
from typing import NamedTuple

from quadgen.quadrature.rule import Rule


class Proof(NamedTuple):
    """`radius` is None if nothing was proved. `statement` is the claim, or the reason why there is none."""

    radius: float | None
    statement: str


def prove(rule: Rule, allowed: Set[str]) -> Proof:
    raise NotImplementedError
