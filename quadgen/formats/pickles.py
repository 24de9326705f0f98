"""A pickled rule is the bytes of its rule file and its frame, so it pins no class but only `restored`."""

from typing import Any

from quadgen.formats import hdf5
from quadgen.quadrature.rule import Rule


def reduced(rule: Rule) -> tuple[Any, ...]:
    """The file has the points in the rule's own frame, since moving them there and back could round them."""
    return restored, (hdf5.encode_as_it_is(rule), rule.frame)


def restored(data: bytes, frame: str) -> Rule:
    """Users' pickles name this function, so it must keep its name and its place."""
    return hdf5.decode_as_it_is(data, "the pickled rule", frame)
