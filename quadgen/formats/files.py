"""Reading and writing bytes: bounded reads, atomic writes, and errors that name the cause."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from quadgen.errors import InputError

MAX_BYTES = 128 * 2**20

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    with _explained(f"cannot read {path}"), Path(path).open("rb") as stream:
        _check_size(os.fstat(stream.fileno()).st_size, str(path))
        return read_stream(stream, str(path))


def read_stream(stream: BinaryIO, name: str) -> bytes:
    data = bytearray()
    while block := stream.read(2**20):
        data += block
        _check_size(len(data), name)
    if not data:
        raise InputError(f"{name} is empty")
    return bytes(data)


def check_writable(path: PathLike) -> None:
    """Fail now if `write_atomically` would fail later for lack of a folder or of permission."""
    with _explained(f"cannot write {path}"):
        _check_target(path)
        if not is_stream(path):
            with _scratch_beside(_resolved(path)):
                pass


def write_atomically(path: PathLike, data: bytes) -> None:
    """Replace the file whole or not at all, whatever stops the process."""
    with _explained(f"cannot write {path}"):
        _check_target(path)
        if is_stream(path):
            Path(path).write_bytes(data)
            return
        target = _resolved(path)
        with _scratch_beside(target) as scratch:
            with scratch.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            # There may be no file yet, and some file systems have no modes.
            with suppress(OSError):
                shutil.copymode(target, scratch)
            scratch.replace(target)


def is_stream(path: PathLike) -> bool:
    """Whether this is a device or a pipe, such as /dev/null, which takes bytes but must not be replaced."""
    file = Path(path)
    return file.is_char_device() or file.is_fifo()


@contextmanager
def folder_lock(path: PathLike) -> Iterator[None]:
    """Hold off other quadgen processes that would replace this file. Locking the folder leaves no litter."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            # Some network file systems have no locks. Writes are still atomic there.
            with suppress(OSError):
                descriptor = os.open(_resolved(path).parent, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _resolved(path: PathLike) -> Path:
    return Path(os.path.realpath(path))


def _check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 2**20} MiB")


def _check_target(path: PathLike) -> None:
    file = Path(path)
    if file.is_dir() or os.fspath(path).endswith(os.sep):
        raise InputError(f"cannot write {path}: it is a folder, not a file name")
    if not file.parent.exists():
        raise InputError(f"cannot write {path}: there is no folder {file.parent}")
    if file.exists() and not os.access(file, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".quadgen-{secrets.token_hex(6)}.tmp")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _explained(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{action}: {(error.strerror or str(error)).lower()}") from error
