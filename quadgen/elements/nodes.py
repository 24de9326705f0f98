"""Nodes: the one table that holds a rule, its orbits or a part of it, in any number type."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quadgen.support.arrays import Numbers


@dataclass(frozen=True, eq=False)
class Nodes:
    """A row for each point: its coordinates, and its weight as a share of the volume.

    The `extra` weights, which some kinds of rule have, go by name. Each has an entry for each coordinate,
    and a symmetry permutes those as it does the coordinates.
    """

    coordinates: Numbers
    weights: Numbers
    extra: Mapping[str, Numbers] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Mapping[str, Numbers]) -> "Nodes":
        """The inverse of `columns`."""
        extra = dict(columns)
        return cls(extra.pop("coordinates"), extra.pop("weights"), extra)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def columns(self) -> dict[str, Numbers]:
        return {"coordinates": self.coordinates, "weights": self.weights, **self.extra}

    def converted(self, convert: Callable[[Numbers], Numbers]) -> "Nodes":
        """With each array in another number type."""
        return Nodes.of({name: convert(values) for name, values in self.columns.items()})

    def in_doubles(self) -> "Nodes":
        return self.converted(lambda values: values.astype(np.float64))

    def taken(self, rows: Any) -> "Nodes":
        return self.converted(lambda values: values[rows])

    def snapped(self, blocks: Iterable[range], slack: float) -> "Nodes":
        """In doubles, with zeros exact, and the points of an orbit exact permutations of each other."""
        values = np.sort(self.coordinates, axis=None)
        firsts = values[np.append(True, np.diff(values) > slack)]
        nearest = firsts[firsts.searchsorted(self.coordinates, "right") - 1]
        nearest[np.abs(self.coordinates) <= slack] = 0
        for block in blocks:
            nearest[:, block] /= np.sort(nearest[:, block]).sum(axis=1, keepdims=True)
        return Nodes(nearest, self.weights, self.extra)

    def turned(self, turn: Any) -> "Nodes":
        """With each point p at p[turn]. There may be one turn, or one for each row."""
        turns = np.broadcast_to(turn, self.coordinates.shape)
        return self.converted(lambda own: own if own.ndim == 1 else np.take_along_axis(own, turns, axis=1))

    def scaled(self, factors: Any) -> "Nodes":
        """With all weights of each row times its factor, as when it stands for so many points."""
        extra = {name: (values.T * factors).T for name, values in self.extra.items()}
        return Nodes(self.coordinates, self.weights * factors, extra)

    def pooled(self, numbers: Numbers) -> "Nodes":
        """Row k is the first row whose number is k, with the weights of all those."""
        firsts = np.unique(numbers, return_index=True)[1]

        def totals(values: Numbers) -> Numbers:
            sums = np.zeros_like(values[firsts])
            np.add.at(sums, numbers, values)
            return sums

        extra = {name: totals(values) for name, values in self.extra.items()}
        return Nodes(self.coordinates[firsts], totals(self.weights), extra)
