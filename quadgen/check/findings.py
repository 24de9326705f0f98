"""A fault that a check finds, and how to point at its nodes in the user's file."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quadgen.elements import frames
from quadgen.elements.shapes import Element, element_named
from quadgen.quadrature.rule import Rule
from quadgen.support.arrays import Floats


@dataclass(frozen=True)
class Origin:
    """How to speak of nodes so that the user finds them: by their place, frame and scale in the file."""

    element: Element
    frame: str
    weight_sum: float
    noun: str = "node"
    numbers: tuple[int, ...] | None = None

    def place(self, node: int) -> str:
        return f"{self.noun} {node if self.numbers is None else self.numbers[node]}"

    def places(self, nodes: Iterable[int]) -> str:
        numbers = sorted({node if self.numbers is None else self.numbers[node] for node in nodes})
        if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
            return f"{self.noun}s {numbers[0]}-{numbers[-1]}"
        listed = ", ".join(map(str, numbers[:6])) + ", ..." * (len(numbers) > 6)
        return f"{self.noun}{'s' * (len(numbers) > 1)} {listed}"

    def point(self, coordinates: Floats) -> Floats:
        return np.asarray(frames.from_coordinates(self.element, coordinates[None], self.frame)[0])


def origin_of(rule: Rule) -> Origin:
    """Of one that came from no table."""
    element = element_named(rule.element)
    return Origin(element, rule.frame, float(frames.volume(element, rule.frame)))


@dataclass(frozen=True)
class Finding:
    """One fault. `kind` names the property, and is the word that `allow` takes if it may be allowed.

    `digits` is set if the fault leaves only that many digits standing.
    """

    kind: str
    detail: str
    digits: int | None = None

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}"


def and_others(count: int, noun: str = "node") -> str:
    """The end of a message that describes the worst of `count` cases."""
    return "" if count <= 1 else f" (and {count - 1} more {noun}{'s' * (count > 2)})"
