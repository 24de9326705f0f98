"""The exceptions that quadgen raises. Each message is one line that names the cause."""

from typing import Any


class QuadgenError(Exception):
    """Base of all of quadgen's exceptions."""


class InputError(QuadgenError, ValueError):
    """A bad argument, an unreadable file or an unwritable output. The command line exits 2."""


class NoSolutionError(QuadgenError):
    """The solver found no valid rule. The command line exits 1."""


class RuleUnavailableError(QuadgenError, LookupError):
    """The catalogue holds no rule of that degree. The command line exits 2."""


class ToleranceError(QuadgenError):
    """`integrate` missed its tolerance. `result` is its best, and `cell` and `point` locate the trouble."""

    def __init__(self, message: str, result: Any = None, cell: int | None = None, point: Any = None) -> None:
        super().__init__(message)
        self.result, self.cell, self.point = result, cell, point
