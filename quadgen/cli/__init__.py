"""The `quadgen` command. Each subcommand is a module here, loaded when it is called for."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NoReturn

import click

from quadgen.cli.common import signals
from quadgen.cli.common.messages import complain
from quadgen.errors import NoSolutionError, QuadgenError
from quadgen.version import __version__

_COMMANDS = (
    *("init", "solve", "eliminate", "refine", "batch"),
    *("verify", "bounds", "groups", "import", "list", "export", "plot"),
)
_MODULES = {"import": "import_", "list": "list_"}


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        # Imports make a great many lasting objects. Scanning them for cycles, as they load and again at exit,
        # would be a quarter of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        return super().main(*args, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"quadgen.cli.{_MODULES.get(cmd_name, cmd_name)}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _one_line_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _one_line_errors(), signals.stopping():
            return super().invoke(ctx)


@contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        _fail(error.format_message(), 2)
    except QuadgenError as error:
        _fail(str(error), 1 if isinstance(error, NoSolutionError) else 2)
    except MemoryError:
        _fail("out of memory", 2)
    except KeyboardInterrupt as stop:
        raise click.exceptions.Exit(signals.exit_code(stop)) from None
    except BrokenPipeError:
        # As in `quadgen list | head`: the reader has what it wanted.
        _drop_pending_output()
        raise click.exceptions.Exit(141) from None
    except OSError as error:
        _drop_pending_output()
        _fail(f"{error.filename or 'input or output failed'}: {error.strerror or error}", 2)


def _fail(message: str, code: int) -> NoReturn:
    complain(message)
    raise click.exceptions.Exit(code)


def _drop_pending_output() -> None:
    """Python flushes standard output on exit, and would report the same failure again."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="quadgen")
def main() -> None:
    """Generate, check and export quadrature rules with positive weights and interior nodes.

    The elements are line, tri, quad, tet, hex, prism, pyramid and pent. A degree is a total degree,
    unless --space asks for more. Rules are fully symmetric, unless --symmetry asks for less.

    \b
    Examples:
      quadgen export --elem hex --degree 15 -o hex_15.f90
      quadgen eliminate --elem tet --degree 10 --time 5
      quadgen verify tet_10.h5
    """
