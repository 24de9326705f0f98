"""Time `quadgen refine` and `quadgen verify --digits` on the catalogue's doubles, as whole processes."""

from benchmarks.release import OURS
from benchmarks.report import row

# Element, degree, digits, and the target in seconds if there is one.
CASES = (
    ("tri", 20, 128, 2),
    ("tri", 84, 128, 300),
    ("tet", 40, 128, 300),
    ("tri", 100, 40, None),
    ("tet", 50, 40, None),
    ("tri", 20, 1000, None),
)


def doubles(element, degree, scratch):
    """The rule as a table, so that none of its stored digits give the refiner a head start."""
    table = scratch / f"{element}_{degree}.txt"
    OURS.run("export", "--elem", element, "--degree", degree, "-o", table, "--force")
    return table


def refine(scratch, options):
    refined = scratch / "refined.h5"
    # Fills the compiler's cache.
    OURS.run("refine", doubles("tri", 5, scratch), "-o", refined)
    for element, degree, digits, target in CASES:
        table = doubles(element, degree, scratch)
        usage = OURS.run("refine", table, "--digits", digits, "-o", refined, "--force")
        work = f"{element} {degree}, {digits} digits"
        verdict = (f"at most {target} s", usage.seconds <= target) if target else ()
        row(f"refine {work}", f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB", *verdict)
        usage = OURS.run("verify", refined, "--digits", digits)
        row(f"verify {work}", f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB")
