"""Time `quadgen verify --prove`, as whole processes, against its targets."""

import argparse
import sys
from pathlib import Path

import quadgen
from benchmarks.release import OURS, ROOT
from benchmarks.report import named, row, run_parts
from quadgen.elements import bounds
from quadgen.elements.shapes import ELEMENTS


def low(scratch, options):
    """Of each element, the fully symmetric rule of the highest degree up to 20."""
    for element in ELEMENTS:
        files = [options.rules / f"{element.name}_{degree}.h5" for degree in range(1, 21)]
        for path in [path for path in files if path.exists()][-1:]:
            _measure(path, 3)


def largest(scratch, options):
    for path in _most_equations(options.rules, is_full=True):
        _measure(path, 120, 2000)


def less_symmetric(scratch, options):
    for path in _most_equations(options.rules, is_full=False):
        _measure(path, 600)


def tables(scratch, options):
    """Nine digits take the most steps of Newton's method."""
    for element, degree, seconds in ("tet", 20, 3), ("tet", 50, 120):
        rule, path = quadgen.rule(element, degree), scratch / f"{element}_{degree}_nine_digits.txt"
        nodes = zip(rule.points, rule.weights, strict=True)
        path.write_text("".join(" ".join(f"{v:.8e}" for v in (*point, w)) + "\n" for point, w in nodes))
        _measure(path, seconds, 2000)


def _most_equations(folder, is_full):
    """A file for each element."""
    found = {}
    for path in folder.glob("*.h5"):
        rule = quadgen.load(path)
        if rule.orbits.group.is_full == is_full:
            found.setdefault(rule.element, []).append(
                (bounds.equations(rule.orbits.group, rule.degree), path)
            )
    return [max(found[element.name])[1] for element in ELEMENTS if element.name in found]


def _measure(path, seconds, megabytes=None):
    """It stops the benchmark if the rule is not proved."""
    usage = OURS.run("verify", path, "--prove")
    row(
        f"prove {path.name}",
        f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB",
        f"at most {seconds} s" + (f" and {megabytes} MB" if megabytes else ""),
        usage.seconds <= seconds and usage.megabytes <= (megabytes or usage.megabytes),
    )


def main():
    parts = named(low, largest, less_symmetric, tables)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--rules", type=Path, default=ROOT / "rules", help="the folder of rule files")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in parts]:
        parser.error(f"unknown part {unknown[0]!r}: choose from {', '.join(parts)}")
    return run_parts([parts[name] for name in options.parts or parts], options)


if __name__ == "__main__":
    sys.exit(main())
