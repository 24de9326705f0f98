"""This checkout's quadgen, and the last release's, which is installed from git beside it."""

import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from benchmarks.process import QUADGEN, measure

COMMIT = "3812c93"
ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "build" / f"release-{COMMIT}"


@dataclass(frozen=True)
class Program:
    script: str
    env: dict
    warmed: set = field(default_factory=set)

    def run(self, *arguments, env=None, **options):
        return measure(self.script, *arguments, env=self.env | (env or {}), **options)

    def python(self, code):
        # -P keeps the current folder, which may be the checkout, off the path.
        return measure(sys.executable, "-P", "-c", code, env=self.env)

    def stage(self, name, element, degree, path, *more, **options):
        arguments = "--elem", element, "--degree", degree, "-o", path, "--force", "--json"
        return self.run(name, *arguments, *more, **options)

    def warm(self, scratch, *elements):
        """Fill the kernels' cache."""
        for element in set(elements) - self.warmed:
            self.stage("eliminate", element, 6, scratch / "warm.h5")
            self.warmed.add(element)


OURS = Program(QUADGEN, {})


@cache
def release(scratch):
    """It shares this environment's libraries, so that only quadgen differs."""
    script = FOLDER / "bin" / "quadgen"
    if not script.exists():
        pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade"
        measure(*pip, "--target", FOLDER, f"git+{ROOT.as_uri()}@{COMMIT}")
    # pip has byte-compiled the release, which Python may be set not to do for a checkout.
    measure(sys.executable, "-m", "compileall", "-q", ROOT / "quadgen")
    program = Program(str(script), {"PYTHONPATH": str(FOLDER)})
    if not program.python("import quadgen; print(quadgen.__file__)").output.startswith(str(FOLDER)):
        sys.exit(f"the release in {FOLDER} is hidden by another quadgen")
    program.warm(scratch, "tri", "tet")
    return program
