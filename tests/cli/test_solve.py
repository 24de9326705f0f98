from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.cli.common import display
from quadgen.kinds import request_for
from quadgen.progress import Progress


def test_the_default_name_and_a_second_run(run):
    for _ in range(2):
        result = run("solve --elem tri --degree 10")
        assert result.stdout == "tri_10.h5: tri degree 10, solved, 27 nodes (bound 24, efficiency 88.9%)\n"
    assert quadgen.verify(quadgen.load("tri_10.h5")).ok


def test_a_rough_table_is_made_exact(run, solved):
    rule = solved("tri", 6)
    np.savetxt("rough.txt", np.column_stack([rule.points, rule.weights]), "%.7f")
    assert run("solve rough.txt").exit_code == 0
    again = quadgen.load("tri_6.h5")
    assert (again.nodes, again.stage) == (12, "solved")
    assert quadgen.verify(again).max_error < 1e-13


def test_no_solution_exits_1_and_writes_nothing(run):
    quadgen.save(quadgen.Rule("tri", 12, [[-1 / 3, -1 / 3]], [2.0]), "centroid.h5")
    result = run("solve centroid.h5")
    assert (result.exit_code, result.stdout) == (1, "")
    assert not Path("tri_12.h5").exists()


def test_a_solver_is_not_taken_at_its_word(run, monkeypatch):
    monkeypatch.setattr("quadgen.generate.solver.solve.solve", lambda guess, progress: guess)
    assert run("solve --elem tri --degree 6").exit_code == 1
    assert not Path("tri_6.h5").exists()


@pytest.mark.parametrize("line", ["init --elem tri --degree 5", "solve --elem tri --degree 5 --n1 4"])
def test_a_better_rule_or_a_foreign_file_needs_force(run, refused, format_1, line):
    for content in (format_1.read_bytes(), b"my notes"):
        Path("tri_5.h5").write_bytes(content)
        assert "--force" in refused(line)
        assert Path("tri_5.h5").read_bytes() == content
        assert run(f"{line} --force").exit_code == 0
        assert quadgen.load("tri_5.h5").precise is None


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_residual_nodes_efficiency_and_time(capsys, monkeypatch, terminal):
    monkeypatch.setattr(display, "_is_terminal", lambda: terminal)
    monkeypatch.setattr(
        "rich.console.Console._environ", {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "100"}
    )
    with display.show_progress(request_for("tri", 10)) as progress:
        progress(Progress("solving", residual=2e-5, nodes=30))
    output, messages = capsys.readouterr()
    assert output == ""
    assert "tri 10: solving, residual 2.0e-05, 30 nodes, efficiency 80.0%" in messages
    assert ("0:00:0" if terminal else " s] ") in messages
    assert ("\x1b" in messages) == terminal
