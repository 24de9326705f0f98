import errno
import fcntl
import io
import os
import signal
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from quadgen import InputError
from quadgen.formats import files


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "rule.h5"
    path.write_bytes(b"old")
    return path


def test_a_full_disk_leaves_the_old_file_and_no_litter(old, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="no space left"):
        files.write_atomically(old, b"new")
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_a_kill_in_mid_write_leaves_the_old_file(old):
    script = (
        "import os, sys; from quadgen.formats import files; os.fsync = lambda _: os.kill(os.getpid(), 9); "
        "files.write_atomically(sys.argv[1], b'new')"
    )
    assert subprocess.run([sys.executable, "-c", script, old]).returncode == -signal.SIGKILL
    assert old.read_bytes() == b"old"


def test_replacing_keeps_the_mode_and_follows_a_link(old):
    old.chmod(0o640)
    link = old.with_name("link.h5")
    link.symlink_to(old)
    files.write_atomically(link, b"new")
    assert link.is_symlink()
    assert (old.read_bytes(), old.stat().st_mode & 0o777) == (b"new", 0o640)


def test_a_pipe_is_written_to_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    files.write_atomically(pipe, b"new")
    assert os.read(reader, 10) == b"new"
    os.close(reader)
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no/rule.h5", "no folder"),
        (".", "is a folder"),
        ("rule.h5/x", "not a directory"),
        ("x" * 300, "too long"),
    ],
)
def test_unwritable_outputs(old, name, message):
    with pytest.raises(InputError, match=message):
        files.check_writable(old.parent / name)


def test_input_past_the_limit_is_refused(old, monkeypatch):
    os.truncate(old, files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 128 MiB"):
        files.read_bytes(old)
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        files.read_stream(io.BytesIO(bytes(11)), "standard input")


def test_the_lock_admits_one_at_a_time_and_leaves_no_litter(old):
    def count_up(_):
        with files.folder_lock(old):
            count = len(old.read_bytes())
            time.sleep(0.0005)
            old.write_bytes(bytes(count + 1))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(count_up, range(200)))
    assert len(old.read_bytes()) == len(b"old") + 200
    assert list(old.parent.iterdir()) == [old]


def test_the_lock_is_of_the_kind_that_nfs_shares(old, monkeypatch):
    """That is a regular file, open for writing. One that another host has removed is stale."""
    locked, flock = [], fcntl.flock

    def stale_at_first(descriptor, operation):
        locked.append((os.fstat(descriptor).st_mode, fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE))
        if len(locked) == 1:
            raise OSError(errno.ESTALE, "stale")
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", stale_at_first)
    with files.folder_lock(old):
        assert locked == [(stat.S_IFREG | 0o666, os.O_RDWR)] * 2


def test_a_killed_holders_lock_is_taken_over_and_cleared(old):
    script = "import os, sys; from quadgen.formats.files import *\nwith folder_lock(sys.argv[1]): os._exit(0)"
    subprocess.run([sys.executable, "-c", script, old], check=True)
    assert old.with_name(files.LOCK_NAME).exists()
    with files.folder_lock(old):
        pass
    assert list(old.parent.iterdir()) == [old]


def test_a_file_system_without_locks_is_still_written_to(old, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "no locks")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with files.folder_lock(old):
        files.write_atomically(old, b"new")
    assert [file.read_bytes() for file in old.parent.iterdir()] == [b"new"]


def test_a_pipe_gets_no_lock_beside_it(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with files.folder_lock(pipe):
        assert list(tmp_path.iterdir()) == [pipe]
