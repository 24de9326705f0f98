"""The flags that say which rule a command is about."""

from collections.abc import Callable, Mapping
from functools import wraps
from types import MappingProxyType
from typing import Any, NamedTuple

from quadgen.cli.common.options import Command
from quadgen.kinds import SWITCHED, request_for
from quadgen.kinds.request import Request


class Stated(NamedTuple):
    """The parts of a request that flags gave. A file, or else a default, supplies the rest."""

    element: str | None = None
    degree: int | None = None
    symmetry: str | None = None
    space: str | None = None
    switches: Mapping[str, bool] = MappingProxyType({})
    """For each kind of rule that has a flag, whether that was given."""

    @property
    def is_complete(self) -> bool:
        return self.element is not None and self.degree is not None

    def request(self, **parts: Any) -> Request:
        """`parts` come before the flags."""
        given = {name: value for name, value in self._asdict().items() if value is not None}
        return request_for(**given.pop("switches"), **(given | parts))


def stating(*flags: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Give a command these options, which reach it together as its argument `stated`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathering(**values: Any) -> None:
            parts = {name: values.pop(name, None) for name in Stated._fields[:-1]}
            switches = {kind.switch: values.pop(kind.switch, False) for kind in SWITCHED}
            command(stated=Stated(**parts, switches=switches), **values)

        for flag in reversed(flags):
            flag(gathering)
        return gathering

    return decorate
