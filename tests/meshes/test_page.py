import re
from math import asinh, e, pi
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    return names


def test_the_readmes_example():
    assert run("README.md")["result"].value == pytest.approx(e / 2 - 1, rel=1e-10)


@pytest.mark.slow
def test_the_page_gives_what_it_says(tmp_path, monkeypatch):
    pytest.importorskip("gmsh")
    monkeypatch.chdir(tmp_path)
    names = run("docs/meshes.md")
    on_the_cylinder = names["inertia"].value, names["wall"].value, names["volumes"].sum()
    assert on_the_cylinder == pytest.approx((pi, 4 * pi, 2 * pi), rel=1e-4)
    exact = names["norm"], names["potential"].value, names["moment"].value
    assert exact == pytest.approx((90**-0.5, 2 * asinh(1), 3 * pi / 4), rel=1e-12)
