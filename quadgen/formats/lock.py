"""The lock under which a rule file is compared and replaced."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from quadgen.formats.files import PathLike, is_stream, remove, resolved

LOCK_NAME = ".quadgen.lock"


@contextmanager
def folder_lock(path: PathLike) -> Iterator[None]:
    """Hold off other quadgen processes that would replace a file in this one's folder."""
    from filelock import FileLock

    with ExitStack() as held:
        # Where no lock can be had, writes are still atomic.
        with suppress(OSError):
            if not is_stream(path):
                file = resolved(path).parent / LOCK_NAME
                # Whoever else may write in this folder must be able to lock it, whatever our umask.
                held.enter_context(FileLock(file, mode=0o666, poll_interval=0.005, fallback_to_soft=False))
                # It goes while it is held. Whoever waits for it then locks a new one.
                held.callback(remove, file)
        yield
