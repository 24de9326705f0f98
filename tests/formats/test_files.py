import errno
import fcntl
import io
import os
import signal
import stat
import struct
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from quadgen import InputError
from quadgen.formats import files
from quadgen.formats.lock import LOCK_NAME, folder_lock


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
        ("x" * 300 + "/rule.h5", "too long"),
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
        with folder_lock(old):
            count = len(old.read_bytes())
            time.sleep(0.0005)
            old.write_bytes(bytes(count + 1))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(count_up, range(200)))
    assert len(old.read_bytes()) == len(b"old") + 200
    assert list(old.parent.iterdir()) == [old]


def test_anyone_may_open_the_lock_for_writing(old):
    with folder_lock(old):
        assert old.with_name(LOCK_NAME).stat().st_mode == stat.S_IFREG | 0o666


def test_a_killed_holders_lock_is_taken_over_and_cleared(old):
    script = "import os, sys; from quadgen.formats.lock import *\nwith folder_lock(sys.argv[1]): os._exit(0)"
    subprocess.run([sys.executable, "-c", script, old], check=True)
    assert old.with_name(LOCK_NAME).exists()
    with folder_lock(old):
        pass
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_still_written_to(old, monkeypatch, code):
    def no_locks(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with folder_lock(old):
        files.write_atomically(old, b"new")
    assert old.read_bytes() == b"new"


def test_a_pipe_gets_no_lock_beside_it(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with folder_lock(pipe):
        assert list(tmp_path.iterdir()) == [pipe]


ANN, BOB, TEAM = 60001, 60002, 60003


@pytest.fixture
def anns():
    """Ann's file, in a folder that her team can write in. Other users cannot reach `tmp_path`."""
    if os.geteuid() != 0:
        pytest.skip("only root can act as two users")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "rule.h5")).write_bytes(b"old")
        os.chown(folder, 0, TEAM)
        os.chown(file, ANN, TEAM)
        file.parent.chmod(0o770)
        file.chmod(0o660)
        yield file


def errors_as(user, statement, file):
    script = f"""
import fcntl, os, sys
from quadgen.formats.files import *
from quadgen.formats.lock import *
os.setgroups([{TEAM}]), os.setgid({user}), os.setuid({user})
file = sys.argv[1]
{statement}
"""
    return subprocess.run([sys.executable, "-c", script, file], capture_output=True, text=True).stderr


def test_a_save_by_one_of_the_team_does_not_lock_the_first_owner_out(anns):
    for user in BOB, ANN:
        assert errors_as(user, f"write_atomically(file, read_bytes(file) + b' {user}')", anns) == ""
    assert (anns.read_text(), anns.stat().st_gid) == (f"old {BOB} {ANN}", TEAM)


def test_a_save_by_root_keeps_the_owner(anns):
    files.write_atomically(anns, b"new")
    assert (anns.stat().st_uid, anns.stat().st_gid) == (ANN, TEAM)


def test_a_group_that_cannot_be_kept_stops_nothing(anns):
    os.chown(anns, ANN, TEAM + 1)
    assert errors_as(ANN, "write_atomically(file, b'new')", anns) == ""
    assert (anns.read_bytes(), anns.stat().st_mode & 0o777) == (b"new", 0o660)


def test_in_a_sticky_folder_anothers_file_is_refused_before_the_work(anns):
    anns.parent.chmod(0o1770)
    assert "its folder is sticky" in errors_as(BOB, "check_writable(file)", anns)
    assert errors_as(ANN, "check_writable(file); write_atomically(file, b'new')", anns) == ""
    os.chown(anns.parent, BOB, TEAM)
    assert errors_as(BOB, "check_writable(file); write_atomically(file, b'new')", anns) == ""


def test_a_folder_that_cannot_be_entered_is_not_called_missing(anns):
    (anns.parent / "private").mkdir(0o700)
    assert "permission denied" in errors_as(BOB, "check_writable(file)", anns.parent / "private/in/rule.h5")


def test_an_access_list_is_kept(old):
    # Linux's layout: a version, then a tag, rights and id for the owner, Bob, the group, the mask and others.
    entries = [(1, 6, -1), (2, 6, BOB), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
    rights = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(old, "system.posix_acl_access", rights)
    except (AttributeError, OSError):
        pytest.skip("this file system has no access lists")
    files.write_atomically(old, b"new")
    assert os.getxattr(old, "system.posix_acl_access") == rights


@pytest.mark.parametrize(("refusals", "content"), [(3, b"new"), (99, b"old")])
def test_on_windows_a_file_that_is_open_is_tried_again_briefly(old, monkeypatch, refusals, content):
    pauses, replace = [], Path.replace

    def unless_open(source, target):
        if len(pauses) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(files, "time", SimpleNamespace(sleep=pauses.append))
    with nullcontext() if content == b"new" else pytest.raises(InputError, match="access is denied"):
        files.write_atomically(old, b"new")
    assert ([file.read_bytes() for file in old.parent.iterdir()], sum(pauses) < 3) == ([content], True)


@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_a_descriptor_is_written_at_its_place(old, name):
    with old.open("wb", buffering=0) as log:
        old.with_name("link").symlink_to(f"/dev/fd/{log.fileno()}")
        path = old.parent / name.format(log.fileno())
        if not path.exists():
            pytest.skip(f"this system has no {path}")
        log.write(b"before ")
        files.check_writable(path)
        files.write_atomically(path, b"new")
        log.write(b" after")
    assert old.read_bytes() == b"before new after"


def test_a_descriptor_that_only_reads_is_refused(old):
    with old.open("rb") as stream, pytest.raises(InputError, match="bad file descriptor"):
        files.check_writable(f"/dev/fd/{stream.fileno()}")
