"""What a build does with an export that is there already: `--check` it, or replace it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import quadgen

LIBRARY = "export --elem tri,quad --degree 1-5"
TEXTS = ["rules.h", "rules.f90", "rules.jl", "rules.rs", "rules.py", "rules.m", "rules.json"]
ALONE = ["rule.txt", "rule.csv", "rule.pyfr", "rule.cmp", "rule.npz", *TEXTS]


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new, 1))


def checked(run, line):
    result = run(f"{line} --check")
    return result.exit_code, [row.split(": ", 1)[1] for row in result.stdout.splitlines()]


@pytest.mark.parametrize("name", [*TEXTS, "rules.npz"])
def test_check_names_the_rules_that_differ(run, name):
    line = f"{LIBRARY} -o {name}"
    assert checked(run, line) == (1, ["there is no such file"]) and not Path(name).exists()
    assert run(line).stderr.startswith(f"{name}: 8 rules")
    assert checked(run, line) == (0, ["up to date"])
    assert checked(run, line.replace("1-5", "2-6")) == (
        1,
        ["tri 6 is missing", "quad 7 is missing", "tri 1 is not asked for", "quad 1 is not asked for"],
    )
    if name.endswith("npz"):
        arrays = dict(np.load(name))
        arrays["tri_5/weights"][0] = np.nextafter(arrays["tri_5/weights"][0], 1)
        np.savez(name, **arrays)
    else:
        weight = repr(float(quadgen.rule("tri", 5).weights[-1]))
        edit(name, weight, weight + "1")
    before = Path(name).read_bytes()
    assert checked(run, line) == (1, ["tri 5 differs"]) and Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("name", "old", "new"), [("rules.h", "degree <= 3", "degree <= 4"), ("r.rs", "..=3", "..=4")]
)
def test_check_sees_an_edited_look_up(run, name, old, new):
    run(f"{LIBRARY} -o {name}")
    edit(name, old, new)
    assert checked(run, f"{LIBRARY} -o {name}") == (1, ["the look-up differs"])


def test_check_goes_by_the_numbers_alone(run):
    for name in ("rules.h", "rules.json"):
        run(f"{LIBRARY} -o {name}")
    edit("rules.h", f"quadgen {quadgen.__version__}", "quadgen 0.0.1")
    Path("rules.h").write_text("/* 2.5\n 7 */\n" + re.sub(r",\n +", ", ", Path("rules.h").read_text()))
    Path("rules.json").write_text(json.dumps(json.loads(Path("rules.json").read_text()), sort_keys=True))
    for name in ("rules.h", "rules.json"):
        assert checked(run, f"{LIBRARY} -o {name}") == (0, ["up to date"])


@pytest.mark.parametrize("name", ALONE)
def test_only_an_unedited_export_is_replaced(run, refused, name):
    line = f"export --elem tri -o {name} --degree"
    assert run(f"{line} 4 --digits 20").exit_code == run(f"{line} 6").exit_code == 0
    assert checked(run, f"{line} 6") == (0, ["up to date"])
    assert checked(run, f"{line} 5") == (1, ["tri 5 differs"])
    if name != "rule.npz":
        Path(name).write_bytes(b"\xef\xbb\xbf" + Path(name).read_bytes().replace(b"\n", b"\r\n"))
    assert run(f"{line} 5").exit_code == 0
    edited = Path(name).read_bytes().replace(b"5", b"6", 1) + b"\n"
    Path(name).write_bytes(edited)
    assert "--force" in refused(f"{line} 5") and Path(name).read_bytes() == edited
    assert run(f"{line} 5 --force").exit_code == 0 and Path(name).read_bytes() != edited


def test_an_export_never_replaces_its_own_source(run):
    run("export --elem tri --degree 5 --digits 40 -o rule.txt")
    result = run("export rule.txt --digits 5 -o ./rule.txt")
    assert result.exit_code == 2 and "holds the rule that was read" in result.stderr


@pytest.mark.parametrize("name", ["rules.json", "rules.npz", "rules.h"])
@pytest.mark.parametrize("content", [b"", b"[1, 2]", b"\xff\x00PK", b"PK\x03\x04", b'{"rules": 3}'])
def test_check_fails_a_file_that_is_no_export(run, name, content):
    Path(name).write_bytes(content)
    assert checked(run, f"export --elem tri --degree 1-1 -o {name}")[0] == 1


def test_python_does_the_same(run):
    run(f"{LIBRARY} --frame unit -o rules.h")
    quadgen.export(["tri", "quad"], "same.h", degree=range(1, 6), frame="unit")
    assert Path("same.h").read_bytes() == Path("rules.h").read_bytes()
    assert quadgen.export("tri,quad", "rules.h", degree=range(1, 6), frame="unit", check=True) == []
    assert quadgen.export("tri,quad", "rules.h", degree=range(1, 7), frame="unit", check=True)
    run("export --elem tet --degree 3 --frame unit -o one.f90")
    quadgen.export(quadgen.rule("tet", 3).to_frame("unit"), Path("same.f90"))
    assert Path("same.f90").read_bytes() == Path("one.f90").read_bytes()


def test_files_make_a_library(run):
    for degree in (2, 5):
        quadgen.save(quadgen.rule("tri", degree), f"{degree}.h5")
    rules = json.loads(run("export 2.h5 5.h5 --format json").stdout)["rules"]
    assert [rule["serves"] for rule in rules] == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{LIBRARY} -o rules.txt", "holds one rule"),
        (f"{LIBRARY} --format c --check", "name it with -o"),
        (f"{LIBRARY} -o rules.h --prefix 'a b'", "a prefix is a letter"),
        ("export --elem tri --degree 5 -o rules.h --prefix mine", "names a library"),
        ("export --elem tri,tet --degree 1-61 -o rules.h", "outside the range 1-60 for tet"),
        ("export --elem tri,tet -o rules.h", "both --elem and --degree"),
        ("export rule.h5 --degree 1-3 -o rules.h", "does not apply to files"),
        ("export --elem hex --degree 15-17 --sbp --operators -o rules.h", "all rules together"),
    ],
)
def test_refusals(refused, tmp_path, line, message):
    assert message in refused(line) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["rules.json", "rules.npz"])
@pytest.mark.parametrize("flags", ["--frame unit --digits 30", "--sbp --operators", "--space product"])
def test_verify_checks_every_rule(run, name, flags):
    run(f"export --elem tri,quad --degree 1,5 {flags} -o {name}")
    result = run(f"verify {name} --json")
    assert result.exit_code == 0, result.output
    assert [row["name"] for row in json.loads(result.stdout)] == ["tri_1", "tri_5", "quad_1", "quad_5"]
    if name == "rules.npz":
        arrays = {key: own for key, own in np.load(name).items() if not key.endswith("_text")}
        arrays["tri_5/weights"][-1] += 1e-6
        np.savez_compressed(name, **arrays)
    else:
        document = json.loads(Path(name).read_text())
        document["rules"][1]["weights"][-1] += 1e-6
        Path(name).write_text(json.dumps(document))
    result = run(f"verify {name}")
    assert result.exit_code == 1 and result.stdout.endswith(
        f"1 failed, 0 unreadable\n  failed: {name}: tri_5\n"
    )
