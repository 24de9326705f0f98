"""Reading and writing bytes: bounded reads, atomic writes, and errors that name the cause."""

import os
import re
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from quadgen.errors import InputError

MAX_BYTES = 128 * 2**20
# Windows replaces no file that is open, and virus scanners and indexers open every new one for a moment.
_RETRY_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.5, 1.0)
_ACCESS_LIST = "system.posix_acl_access"
_MOST_LINKS = 40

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
        if (descriptor := descriptor_named(path)) is not None:
            os.write(descriptor, b"")
        elif not is_stream(path):
            with _scratch_beside(resolved(path)):
                pass


def write_atomically(path: PathLike, data: bytes) -> None:
    """Replace the file whole or not at all, whatever stops the process."""
    with _explained(f"cannot write {path}"):
        _check_target(path)
        if is_stream(path):
            _write_stream(path, data)
            return
        target = resolved(path)
        with _scratch_beside(target) as scratch:
            with scratch.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            _copy_access(target, scratch)
            _replace(scratch, target)


def is_stream(path: PathLike) -> bool:
    """Whether this is a device, a pipe or an open descriptor, which takes bytes but must not be replaced."""
    with suppress(OSError):
        if stat.S_IFMT(_mode(Path(path))) in (stat.S_IFCHR, stat.S_IFIFO):
            return True
    return descriptor_named(path) is not None


def _mode(file: Path) -> int:
    """0 if there is no such file. From Python 3.14, `Path.exists` and its kin hide every other error too."""
    try:
        return file.stat().st_mode
    except FileNotFoundError:
        return 0


def descriptor_named(path: PathLike) -> int | None:
    """The descriptor that a name such as /dev/stdout or /dev/fd/3 stands for, whatever it leads to."""
    file, pattern = Path(path), rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d{{1,9}})"
    with suppress(OSError):
        for _ in range(_MOST_LINKS):
            file = resolved(file.parent) / file.name
            if match := re.fullmatch(pattern, str(file)):
                return int(match[1])
            file = file.parent / file.readlink()
    return None


def _write_stream(path: PathLike, data: bytes) -> None:
    """Opened again by its name, a descriptor's file would be emptied, and lose its place."""
    descriptor = descriptor_named(path)
    with open(path if descriptor is None else descriptor, "wb", closefd=descriptor is None) as stream:
        stream.write(data)


def _copy_access(old: Path, new: Path) -> None:
    """Let in whoever could use the old file. There may be none, and any step may be forbidden or unknown."""
    with suppress(OSError):
        status = old.stat()
        if sys.platform != "win32":
            with suppress(OSError):
                os.chown(new, -1, status.st_gid)
        new.chmod(stat.S_IMODE(status.st_mode))
        if sys.platform == "linux":
            with suppress(OSError):
                os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
        if sys.platform != "win32":
            os.chown(new, status.st_uid, -1)


def _replace(scratch: Path, target: Path) -> None:
    for pause in _RETRY_PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            scratch.replace(target)
            return
        time.sleep(pause)
    scratch.replace(target)


def remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def resolved(path: PathLike) -> Path:
    return Path(os.path.realpath(path))


def _check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 2**20} MiB")


def _check_target(path: PathLike) -> None:
    if descriptor_named(path) is not None:
        return
    file = Path(path)
    if os.fspath(path).endswith(os.sep) or stat.S_ISDIR(mode := _mode(file)):
        raise InputError(f"cannot write {path}: it is a folder, not a file name")
    if not _mode(file.parent):
        raise InputError(f"cannot write {path}: there is no folder {file.parent}")
    if mode and not os.access(file, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if stat.S_ISREG(mode) and _is_held_by_sticky_folder(resolved(path)):
        raise InputError(f"cannot write {path}: its folder is sticky, and the file is another user's")


def _is_held_by_sticky_folder(file: Path) -> bool:
    folder = file.parent.stat()
    return bool(folder.st_mode & stat.S_ISVTX) and os.geteuid() not in (0, folder.st_uid, file.stat().st_uid)


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".quadgen-{os.urandom(6).hex()}.tmp")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
    finally:
        remove(scratch)


@contextmanager
def _explained(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{action}: {(error.strerror or str(error)).lower()}") from error
