"""The lock under which a rule file is compared and replaced."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from quadgen.formats.files import PathLike, is_stream, remove, resolved

LOCK_NAME = ".quadgen.lock"


@contextmanager
def folder_lock(path: PathLike) -> Iterator[None]:
    """Hold off other quadgen processes that would replace a file in this one's folder.

    The lock is on a regular file, since NFS keeps a folder's own lock on one host. Its holder removes it,
    and so a process that has waited for it starts again with a new one.
    """
    with ExitStack() as held:
        # Where no lock can be had, writes are still atomic.
        with suppress(OSError):
            while not is_stream(path) and not _lock(resolved(path).parent / LOCK_NAME, held):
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
    held.callback(remove, file)
    return True


def _open_lock(file: Path, held: ExitStack) -> int:
    descriptor = _opened(file)
    held.callback(os.close, descriptor)
    # Whoever else may write in this folder must be able to lock it, whatever our umask.
    with suppress(OSError):
        os.fchmod(descriptor, 0o666)
    return descriptor


def _opened(lock: Path) -> int:
    # In a sticky folder, Linux may refuse O_CREAT on another user's file.
    for flags in os.O_CREAT | os.O_RDWR, os.O_RDWR:
        with suppress(PermissionError, FileNotFoundError):
            return os.open(lock, flags | os.O_NOFOLLOW, 0o666)
    # Another user's, not yet opened to all. Only NFS needs a lock to be writable.
    return os.open(lock, os.O_CREAT | os.O_RDONLY | os.O_NOFOLLOW, 0o666)
