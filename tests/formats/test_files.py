import errno
import io
import os
import signal
import subprocess
import sys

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
