"""No folder imports from one above it, and no modules import each other in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import quadgen

PACKAGE = Path(quadgen.__file__).parent
LAYERS = [
    *("errors", "version", "support", "elements", "simplex", "schemes", "kinds", "quadrature", "progress"),
    *("check", "diagnosis", "basis", "generate", "formats", "catalogue", "plot", "batch", "cli"),
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def imports(module):
    """Those inside functions, and those for type checkers, count too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("quadgen."):
            source = node.module.removeprefix("quadgen.")
            for alias in node.names:
                yield inner if (inner := f"{source}.{alias.name}") in MODULES else source


def test_no_layer_imports_upwards():
    def layer(module):
        return LAYERS.index(module.partition(".")[0])

    assert [(m, other) for m in MODULES for other in imports(m) if layer(other) > layer(m)] == []


def test_there_is_no_circle():
    assert len(list(TopologicalSorter({m: set(imports(m)) for m in MODULES}).static_order())) == len(MODULES)
