"""How long reading takes: a library of rules, junk, and a good table as it grows."""

import json
import random
from itertools import cycle, islice

import quadgen
from benchmarks.release import OURS
from benchmarks.report import row
from quadgen.elements.shapes import ELEMENTS

LINES, NODES, RULES = 1_500_000, 195_000, 500


def tables(scratch, options):
    _library(scratch)
    draw, path = random.Random(0), scratch / "table.txt"
    junk = {
        "words": lambda line: "lorem ipsum dolor",
        "a log": lambda line: f"step {line} took {draw.random():.3f} s",
        "random numbers": lambda line: f"{draw.random():.6f}",
    }
    for kind, write in junk.items():
        with path.open("w") as stream:
            stream.writelines(write(line) + "\n" for line in range(LINES))
        seconds = _reading(path, refused=True)
        row(f"refuse {LINES:,} lines of {kind}", f"{seconds:.2f} s", "2 s", seconds <= 2)
    # Random nodes with the right sum of weights pass every look but the moments'.
    cuts = (sorted(draw.random() for _ in range(3)) for _ in range(NODES))
    path.write_text("".join(f"{a!r} {b - a!r} {c - b!r} {1 / 6 / NODES!r}\n" for a, b, c in cuts))
    seconds = _reading(path, refused=True)
    row(f"refuse {NODES:,} random nodes", f"{seconds:.2f} s", "5 s", seconds <= 5)
    per_node = []
    for n in (50, 200):
        # The centroids of the n² small triangles.
        cells = ((i, j, k) for i in range(n) for j in range(n - i) for k in (1, 2) if i + j + k <= n)
        path.write_text(
            "".join(f"{(i + k / 3) / n!r} {(j + k / 3) / n!r} {0.5 / n**2!r}\n" for i, j, k in cells)
        )
        per_node.append(_reading(path, refused=False) / n**2)
    measured = f"{per_node[0] * 1e6:.0f} and {per_node[1] * 1e6:.0f} µs a node"
    row("read 2,500 and 40,000 nodes", measured, "at most twice as long", per_node[1] <= 2 * per_node[0])
    seconds = per_node[1] * 200**2
    row("read a composite rule of 40,000 nodes", f"{seconds:.2f} s", "5 s", seconds <= 5)


def _library(scratch):
    """Every element in turn, at every degree up to 20 or its highest, as a solver would print them."""
    requests = [
        (element.name, q) for element in ELEMENTS for q in range(1, 17 if element.dimension > 3 else 21)
    ]
    with (path := scratch / "library.jsonl").open("w") as stream:
        for element, degree in islice(cycle(requests), RULES):
            rule = quadgen.rule(element, degree).to_frame("unit")
            stated = {"element": element, "degree": degree, "frame": "unit", "symmetry": rule.symmetry}
            print(
                json.dumps(stated | {"points": rule.points.tolist(), "weights": rule.weights.tolist()}),
                file=stream,
            )
    done = OURS.run("verify", path)
    assert f"{RULES} rules: {RULES} ok" in done.output
    row(f"verify {RULES} rules up to degree 20", f"{done.seconds:.1f} s", "30 s", done.seconds <= 30)


def _reading(path, refused):
    """Seconds to a rule or a refusal, without the imports."""
    script = (
        "import time, quadgen, quadgen.formats.tables\n"
        "start = time.perf_counter()\n"
        f"try: quadgen.load({str(path)!r})\n"
        "except quadgen.InputError: print('refused')\n"
        "print(time.perf_counter() - start)"
    )
    *verdict, seconds = OURS.python(script).output.split()
    assert bool(verdict) == refused, f"{path} was {'refused' if verdict else 'read'}"
    return float(seconds)
