import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

import quadgen
from quadgen.cli import main

COMMANDS = main.list_commands(click.Context(main))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_parses(run, name):
    examples = re.findall(rf"^ +quadgen {name}\b([^|>#\n]*)", run(f"{name} --help").stdout, re.MULTILINE)
    assert examples
    for example in examples:
        main.get_command(None, name).make_context(name, shlex.split(example))


def test_help_and_bounds_import_nothing_heavy():
    script = (
        "import sys; from quadgen.cli import main\n"
        "for line in '--help', 'bounds --elem tet --degree 1-40': main(line.split(), standalone_mode=False)\n"
        "print({'numpy', 'h5py', 'numba', 'rich', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("frobnicate", "No such command"),
        ("init --elem tri", "give --elem and --degree"),
        ("solve", "give a file, or --elem and --degree"),
        ("solve --elem blob --degree 3", "unknown element 'blob'"),
        ("solve --elem tri --degree -3", "degree -3 is outside the range 1-200"),
        ("solve --elem tet --degree 61", "outside the range 1-60"),
        ("solve --elem tri --degree 2.5", "not a valid integer"),
        ("init --elem tri --degree 4 --n1 1000000", "n1 must be"),
        ("solve --elem tri --degree 4 --frame unit", "--frame describes a text table"),
        ("solve rule.h5 --n1 4", "does not apply to a file"),
        ("solve --elem tri --degree 4 -o - --json", "choose one"),
        ("eliminate --elem tet --degree 60 -o nowhere/rule.h5", "there is no folder nowhere"),
        ("eliminate --elem tri --degree 4 -o .", "it is a folder"),
        ("eliminate --elem tri --degree 4 --time nan", "not a finite number"),
        ("eliminate --elem tri --degree 4 --jobs 0", "--jobs"),
        ("eliminate --elem tri --degree 4 --orbits 1,2", "3 counts for tri (S1,S21,S111)"),
        ("eliminate --elem tri --degree 4 --orbits 2,2,0", "only one centroid"),
        ("eliminate --elem tri --degree 4 --margin 0.4", "below 0.3333"),
        ("eliminate --elem tri --degree 4 --symmetry any --orbits 0,2,0", "name it, as in --symmetry full"),
        ("eliminate --elem tri --degree 4 --symmetry rotation --orbits 0,2,0", "2 counts for tri (O1,O3)"),
        ("solve --elem tri --degree 4 --symmetry round", "unknown symmetry 'round'"),
        ("solve --elem tri --degree 4 --symmetry s6", "choose from any, full, rotation"),
        *(
            (f"{command} --elem tet --degree 27 --symmetry none", "goes up to degree 26")
            for command in ("init", "solve", "eliminate", "bounds", "batch")
        ),
        ("batch --elem tri,blob --degree 3", "unknown element 'blob'"),
        ("bounds --elem tri --degree 9-3", "runs backwards"),
        ("bounds --elem tri --degree 1-999999999", "outside the range"),
        ("bounds --elem tri --degree many", "not 'many'"),
        ("bounds --elem tri --degree 3 -o copy.h5", "exactly one file"),
        ("batch --elem tri", "give --elem and --degree"),
        ("batch --elem tri --degree 3 --jobs 2 --scheduler tcp://127.0.0.1:1", "--jobs counts local"),
    ],
)
def test_bad_usage_gets_one_line_and_writes_nothing(refused, line, message):
    assert message in refused(line)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("command", ["solve", "eliminate", "bounds"])
def test_unreadable_input_is_named(refused, format_1, command):
    Path("empty.h5").touch()
    Path("cut.h5").write_bytes(format_1.read_bytes()[:3000])
    Path("picture.h5").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    assert "missing.h5: no such file" in refused(f"{command} missing.h5")
    assert "empty.h5 is empty" in refused(f"{command} empty.h5")
    assert "cut.h5 is a truncated" in refused(f"{command} cut.h5")
    assert "picture.h5" in refused(f"{command} picture.h5")
    assert "standard input is empty" in refused(f"{command} -", b"")


@pytest.mark.parametrize("options", ["Triangle --degree 9", "TET --degree 5", "pent --degree 3"])
def test_the_stages_chain_through_files(run, options):
    lines = [
        f"init --elem {options} -o a.h5",
        "solve a.h5 -o b.h5",
        "eliminate b.h5 -o c.h5",
    ]
    records = [json.loads(run(f"{line} --json").stdout)[0] for line in lines]
    rules = [quadgen.load(record["file"]) for record in records]
    assert [record["stage"] for record in records] == ["guess", "solved", "eliminated"]
    assert [record["nodes"] for record in records] == [rule.nodes for rule in rules]
    assert [quadgen.verify(rule).ok for rule in rules] == [False, True, True]


@pytest.mark.parametrize(
    ("options", "file"),
    [
        ("prism --degree 4", "prism_4.h5"),
        ("quad --degree 5 --symmetry Rotation", "quad_5_rotation.h5"),
        ("pyramid --degree 3 --symmetry any", "pyramid_3_any.h5"),
    ],
)
def test_the_symmetry_asked_for_travels_with_the_rule(run, options, file):
    guess = run(f"init --elem {options} -o -").stdout_bytes
    assert run("eliminate -", run("solve - -o -", guess).stdout_bytes).stdout.startswith(file)
    assert quadgen.verify(quadgen.load(file)).ok


def test_the_stages_chain_through_pipes(start, tmp_path):
    init = start("quadgen init --elem tet --degree 6 -o -")
    solve = start("quadgen solve - -o -", stdin=init.stdout)
    eliminate = start("quadgen eliminate -", stdin=solve.stdout)
    output, messages = eliminate.communicate()
    assert (init.wait(), solve.wait(), eliminate.returncode) == (0, 0, 0)
    assert output.startswith(b"tet_6.h5: tet degree 6, eliminated")
    assert b"\x1b" not in messages
    rule = quadgen.load(tmp_path / "tet_6.h5")
    assert quadgen.verify(rule).ok
    assert rule.nodes < quadgen.init("tet", 6).nodes


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_gets_one_line(start):
    with Path("/dev/full").open("wb") as full:
        process = start("quadgen bounds --elem tri --degree 3", stdout=full)
    (message,) = process.communicate()[1].splitlines()
    assert (process.returncode, b"No space left" in message) == (2, True)


def test_a_reader_that_leaves_is_no_error_message(start):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("quadgen bounds --elem tri --degree 1-200", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == (b"", 141)


@pytest.mark.parametrize("line", ["export --elem tri --degree 5 --format c", "init --elem tri --degree 5"])
def test_dev_stdout_is_the_stream_even_if_that_leads_to_a_file(run, start, tmp_path, line):
    with (tmp_path / "log").open("wb", buffering=0) as log:
        assert start(f"quadgen {line} -o /dev/stdout", stdout=log).wait() == 0
        log.write(b"after")
    assert (tmp_path / "log").read_bytes() == run(f"{line} -o -").stdout_bytes + b"after"


def test_without_the_jit_a_look_up_works_and_generating_says_why_not(start):
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert start("quadgen export --elem tri --degree 5", env=env).wait() == 0
    process = start("quadgen eliminate --elem tri --degree 5", env=env)
    (message,) = process.communicate()[1].decode().splitlines()
    assert (process.returncode, message.startswith("Error: NUMBA_DISABLE_JIT is set")) == (2, True)
