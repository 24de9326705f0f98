"""Reading and writing bytes: bounded reads, atomic writes, and errors that name the cause."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from quadgen.errors import InputError

MAX_BYTES = 128 * 2**20
LOCK_NAME = ".quadgen.lock"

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
    """Hold off other quadgen processes that would replace a file in this one's folder.

    The lock is on a regular file, since NFS keeps a folder's own lock on one host. Its holder removes it,
    and so a process that has waited for it starts again with a new one.
    """
    with ExitStack() as held:
        # Where no lock can be had, writes are still atomic.
        with suppress(OSError):
            while not is_stream(path) and not _lock(_resolved(path).parent / LOCK_NAME, held):
                held.close()
        yield


def _lock(file: Path, held: ExitStack) -> bool:
    """Wait for the lock, and say whether it is still the one that others will wait for."""
    if sys.platform == "win32":
        return True
    import fcntl

    descriptor = _open_lock(file, held)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        # NFS may answer a `stat` of the name from its cache, but not an `open`.
        if not os.path.sameopenfile(descriptor, _open_lock(file, held)):
            return False
    except OSError as error:
        # That is how NFS reports a file that another host has removed.
        if error.errno == errno.ESTALE:
            return False
        # Only if nobody can lock it may the file go without being held.
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
    held.callback(_remove, file)
    return True


def _open_lock(file: Path, held: ExitStack) -> int:
    flags = os.O_CREAT | os.O_NOFOLLOW
    try:
        descriptor = os.open(file, flags | os.O_RDWR, 0o666)
    except PermissionError:
        # Another user's, not yet opened to all. Only NFS needs a lock to be writable.
        descriptor = os.open(file, flags | os.O_RDONLY, 0o666)
    held.callback(os.close, descriptor)
    # Whoever else may write in this folder must be able to lock it, whatever our umask.
    with suppress(OSError):
        os.fchmod(descriptor, 0o666)
    return descriptor


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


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
    scratch = target.with_name(f".quadgen-{os.urandom(6).hex()}.tmp")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
    finally:
        _remove(scratch)


@contextmanager
def _explained(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{action}: {(error.strerror or str(error)).lower()}") from error
