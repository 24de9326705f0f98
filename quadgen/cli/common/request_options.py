"""The flags that say which rule a command is about."""

from collections.abc import Callable, Mapping
from functools import wraps
from types import MappingProxyType
from typing import Any, NamedTuple

from quadgen.cli.common.options import Command, numbers_in
from quadgen.errors import InputError
from quadgen.kinds import SWITCHED, kind_asked, request_for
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

    @property
    def needed(self) -> str:
        """The flags that would make it complete."""
        return f"--elem and --{kind_asked(self.switches).measure}"

    def request(self, **parts: Any) -> Request:
        """`parts` come before the flags."""
        given = {name: value for name, value in self._asdict().items() if value is not None}
        return request_for(**given.pop("switches"), **(given | parts))


def stating(*flags: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Give a command these options, which reach it together as its argument `stated`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathering(**values: Any) -> None:
            switches = {kind.switch: values.pop(kind.switch, False) for kind in SWITCHED}
            values |= _by_order(kind_asked(switches), values.pop("order", None), values)
            parts = {name: values.pop(name, None) for name in Stated._fields[:-1]}
            command(stated=Stated(**parts, switches=switches), **values)

        for flag in reversed(flags):
            flag(gathering)
        return gathering

    return decorate


def _by_order(kind: type[Request], text: str | None, values: Mapping[str, Any]) -> dict[str, Any]:
    """What --order stands for: the command's `degree`, or its range of `degrees`."""
    key = "degrees" if "degrees" in values else "degree"
    if kind.measure == "degree":
        if text is not None:
            flags = " or ".join(f"--{each.switch}" for each in SWITCHED if each.measure == "order")
            raise InputError(f"--order goes with {flags}; any other rule is asked for by --degree")
        return {}
    if values.get(key) is not None:
        raise InputError(f"--{kind.switch} takes the element's --order, not a --degree")
    if text is None:
        return {}
    names = [shape.name for shape in values.get("elements") or ()] or [values.get("element") or "line"]

    def checked(order: int) -> int:
        for name in names:
            kind(name, kind.degree_for(order)).check_kind()
        return order

    degrees = [kind.degree_for(order) for order in numbers_in(text, "order", checked)]
    if key == "degree" and len(degrees) > 1:
        raise InputError(f"this command takes one order, not {text}")
    return {key: degrees[0] if key == "degree" else ",".join(map(str, degrees))}
