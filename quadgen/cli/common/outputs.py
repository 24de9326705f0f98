"""Writing the rule that a command made."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common.messages import note, print_json
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.quadrature.rule import Rule


@dataclass(frozen=True)
class RuleOutput:
    """A file, or `-` for standard output. Make it with `prepare`, before the work starts."""

    path: str
    force: bool
    as_json: bool
    held: Rule | None
    """The rule that the file held at the start, valid or not. None under --force."""

    @classmethod
    def prepare(cls, output: str | None, like: Rule, force: bool, as_json: bool = False) -> RuleOutput:
        """Refuse now if no rule of the kind of `like` could be written."""
        from quadgen.formats import files, store
        from quadgen.quadrature.rule import request_of

        path = request_of(like).file_name if output is None else output
        if path == "-" or files.descriptor_named(path) == 1:
            if as_json:
                raise InputError(f"--json and -o {path} both need standard output: choose one")
            check_binary_stdout()
            return cls("-", force, as_json, None)
        files.check_writable(path)
        prepared = cls(path, force, as_json, None if force else store.rule_at(path))
        if prepared.held is not None:
            prepared.refuse_if_kept(store.other_kind(like, prepared.held))
        return prepared

    @property
    def is_stream(self) -> bool:
        """Whether the output can take only one rule, as a pipe can."""
        from quadgen.formats import files

        return self.path == "-" or files.is_stream(self.path)

    def refuse_if_kept(self, reason: str | None) -> None:
        """Stop if there is a reason why the new rule will be worse, and the file holds one worth keeping."""
        from quadgen.formats import store

        if reason and self.held is not None and store.is_kept(self.held):
            raise store.KeptRuleError(self.path, self.held, reason)

    def write(self, rule: Rule, *, is_generated: bool = False) -> None:
        """A generated rule gets the file's digits. If the file cannot be written, the rule goes elsewhere."""
        from quadgen.formats import hdf5, store

        if self.path == "-":
            write_stdout(hdf5.encode(rule))
            return
        try:
            (store.write_generated if is_generated else store.write)(rule, self.path, force=self.force)
        except InputError as error:
            if self.is_stream or isinstance(error, store.KeptRuleError):
                raise
            raise store.rescued(rule, self.path, error) from error

    def report(self, rule: Rule, **more: Any) -> None:
        """Say what the output now holds. `more` adds JSON keys."""
        from quadgen.catalogue.figures import Figures

        figures = Figures(rule, self.path)
        if self.as_json:
            print_json([figures.record | more])
        elif self.path == "-":
            note(figures.summary)
        else:
            click.echo(f"{self.path}: {figures.summary}")


def check_binary_stdout() -> None:
    if sys.stdout is None or sys.stdout.isatty():
        raise InputError("the output is binary: pipe or redirect it, or name a file with -o")


def write_stdout(data: bytes) -> None:
    # An unbuffered stream may take only a part.
    rest = memoryview(data)
    while rest:
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()
