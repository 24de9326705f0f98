"""A measure can take seconds, and one rule comes back in many copies: from a file, a worker or a look-up."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from hashlib import sha256
from typing import Any, TypeVar, cast

from quadgen.elements.nodes import Nodes

F = TypeVar("F", bound=Callable[..., Any])

# A batch run goes round all the rules of its folder again and again.
_REMEMBERED = 256


@dataclass(frozen=True)
class _Content:
    digests: tuple[tuple[str, bytes], ...]
    nodes: Nodes = field(compare=False)


def once_for_equal_nodes(measure: F) -> F:
    """For a function of a table of doubles, and then of hashable arguments, whose result is small."""

    @lru_cache(maxsize=_REMEMBERED)
    def of_content(content: _Content, *others: Hashable) -> Any:
        return measure(content.nodes, *others)

    @wraps(measure)
    def remembered(nodes: Nodes, *others: Hashable) -> Any:
        digests = tuple((name, sha256(own.tobytes()).digest()) for name, own in nodes.columns.items())
        return of_content(_Content(digests, nodes), *others)

    return cast(F, remembered)
