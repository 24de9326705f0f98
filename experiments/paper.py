"""Rerun the paper's numerical section with quadgen's rules, and write docs/paper.md."""

import sys
from collections.abc import Sequence

import numpy as np

import quadgen
from experiments.families import family
from experiments.sections import convergence, efficiency, oscillatory, prediction
from tools import pages
from tools.figures import PUBLISHED

FAMILY_DEGREES = {"tri": range(14, 20), "tet": range(8, 14)}

_INTRODUCTION = (
    "# The paper's experiments",
    "<!-- Written by `make paper`. Edit experiments/, not this page. -->",
    """`make paper` reruns the experiments of Worku, Hicken and Zingg, *Very high-order symmetric
    positive-interior quadrature rules on triangles and tetrahedra*, arXiv:2409.02027. *Line-LG* rules are
    what `quadgen solve` gives, and *eliminated* rules are the catalogue's. A rule with spare unknowns differs
    from the paper's even at the same node count.""",
    """Every grid cuts the unit square or cube into equal squares or cubes, and each of those into the 2
    triangles or 6 tetrahedra around its diagonal. Sums are in extended precision.""",
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = pages.arguments(__doc__)
    parser.add_argument(
        "--seeds", type=int, default=24, help="eliminations for each degree of the last study"
    )
    options = parser.parse_args(argv)
    if np.finfo(np.longdouble).eps > 1e-18:
        raise SystemExit(
            "these errors are below a double's rounding, and this platform has no wider long double"
        )
    shipped = pages.load_rules(options.rules)
    if 8 not in shipped.get("tet", ()):
        raise SystemExit(f"{options.rules} lacks tet_8.h5: `make rules` generates the catalogue")
    eliminated = {
        element: {q: rule for q, rule in shipped[element].items() if q in PUBLISHED[element]}
        for element in FAMILY_DEGREES
        if element in shipped
    }
    print("solving the line-LG rules", file=sys.stderr)
    line_lg = {e: {q: quadgen.solve(quadgen.init(e, q)) for q in rules} for e, rules in eliminated.items()}
    print("eliminating several rules of each degree", file=sys.stderr)
    chosen = (rule for e, rules in eliminated.items() for q, rule in rules.items() if q in FAMILY_DEGREES[e])
    families = [found for rule in chosen if len(found := family(rule, range(options.seeds))) > 1]
    print("integrating", file=sys.stderr)
    blocks = [
        *_INTRODUCTION,
        pages.stamp(rule for e in pages.PAPER_ELEMENTS for rule in shipped.get(e, {}).values()),
        *efficiency.section(line_lg, eliminated, options.docs),
        *oscillatory.section(line_lg, eliminated, options.docs),
        *convergence.section(line_lg, eliminated, options.docs),
        *prediction.section(families, options.seeds, options.docs),
    ]
    (options.docs / pages.PAPER_PAGE).write_text(pages.markdown(blocks), encoding="utf-8")
    print(f"wrote {options.docs / pages.PAPER_PAGE}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
