"""The hidden file beside a rule file, in which one search leaves what it knows to the next.

It holds a line of JSON, and then the search's memory. It only saves time, so one that cannot be read counts
as empty, and one that cannot be written is passed over.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from quadgen.errors import InputError
from quadgen.formats import files

_LONGEST_LINE = 1000
_MOST_SECONDS = 1e12


class History(NamedTuple):
    searched: float = 0.0
    """Seconds of search in all."""
    fruitless: float = 0.0
    """Those since the count fell to `nodes`."""
    nodes: int = 0
    verified: str = ""
    """A digest of the rule file when it last passed verification."""

    def fruitless_at(self, nodes: int) -> float:
        return self.fruitless if nodes == self.nodes else 0.0


class SearchFile:
    def __init__(self, rule_path: files.PathLike) -> None:
        beside = Path(rule_path)
        self.path = beside.with_name(f".{beside.name}.search")
        self.history = History()
        with suppress(ValueError, TypeError, RecursionError):
            found = History(**json.loads(self._start(_LONGEST_LINE).partition(b"\n")[0]))
            if list(map(type, found)) == list(map(type, History())) and all(
                0 <= seconds < _MOST_SECONDS for seconds in (found.searched, found.fruitless)
            ):
                self.history = found

    def memory(self) -> bytes:
        return self._start(files.MAX_BYTES).partition(b"\n")[2]

    def add_search(self, seconds: float, nodes_before: float, nodes: int, memory: bytes) -> None:
        old = self.history
        fruitless = 0.0 if nodes < nodes_before else old.fruitless_at(nodes) + seconds
        self.history = old._replace(searched=old.searched + seconds, fruitless=fruitless, nodes=nodes)
        self._write(memory)

    def mark_verified(self, digest: str) -> None:
        self.history = self.history._replace(verified=digest)
        self._write(self.memory())

    def _start(self, size: int) -> bytes:
        with suppress(OSError):
            if self.path.is_file():
                with self.path.open("rb") as stream:
                    return stream.read(min(size, self.path.stat().st_size))
        return b""

    def _write(self, memory: bytes) -> None:
        with suppress(InputError, OSError):
            if not files.is_stream(self.path):
                files.write_atomically(
                    self.path, json.dumps(self.history._asdict()).encode() + b"\n" + memory
                )
