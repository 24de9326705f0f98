"""The nodes of the prism's product rules, beside those of Basix and Gmsh."""

import basix
import gmsh
import numpy as np

import quadgen

DEGREES = (2, 4, 6, 8, 10, 14, 20, 30)
GMSH_PRISM = 6


def gmsh_nodes(degree: int) -> str:
    points, weights = gmsh.model.mesh.getIntegrationPoints(GMSH_PRISM, f"Gauss{degree}")
    return _judged(quadgen.Rule("prism", degree, np.reshape(points, (-1, 3)), weights, "gmsh"))


def basix_nodes(degree: int) -> str:
    return _judged(
        quadgen.Rule("prism", degree, *basix.make_quadrature(basix.CellType.prism, degree), "unit")
    )


def _judged(rule: quadgen.Rule) -> str:
    report = quadgen.verify(rule)
    return f"{rule.nodes:,}" if report.positive and report.interior else f"{rule.nodes:,} ¶"


def main() -> None:
    gmsh.initialize()
    rows = {
        "Degree": DEGREES,
        "---": ["--:"] * len(DEGREES),
        "quadgen": [f"{quadgen.rule('prism', q, space='product').nodes:,}" for q in DEGREES],
        "quadgen, any symmetry": [
            f"{quadgen.rule('prism', q, 'any', space='product').nodes:,}" for q in DEGREES
        ],
        "Basix": list(map(basix_nodes, DEGREES)),
        "Gmsh": list(map(gmsh_nodes, DEGREES)),
    }
    for name, cells in rows.items():
        print("|", " | ".join([name, *map(str, cells)]), "|")
    print("\n¶ has a negative weight, or a node that is not inside.")


if __name__ == "__main__":
    main()
