"""The layers, the one home of each kind of rule, and the names."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import quadgen
from quadgen.kinds.request import Request

PACKAGE = Path(quadgen.__file__).parent
LAYERS = [
    *("errors", "version", "support", "elements", "simplex", "schemes", "kinds", "quadrature", "progress"),
    *("check", "diagnosis", "basis", "generate", "formats", "catalogue", "meshes", "plot", "batch", "cli"),
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def imports(module):
    """Those inside functions, and those for type checkers, count too."""
    for node in ast.walk(tree(module)):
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


KINDS = [kind for kind in Request.__subclasses__() if kind.__module__.startswith("quadgen.")]
# The words that name one kind.
NAMES = {
    *(kind.__name__ for kind in KINDS),
    *(kind.switch for kind in KINDS if kind.switch),
    *(name for kind in KINDS for column in kind.extra_columns for name in (column, column.upper())),
}
# What kinds, and their solvers, state in different ways. To branch on one of these is to ask in disguise.
# To compute with one is not.
TRAITS = {
    *(
        "switch",
        "purpose",
        "extra_columns",
        "reaches_boundary",
        "in_each_factor",
        "demands",
        "facet",
        "extra",
    ),
    *("effort", "highest_degree", "cost_error", "calming_exponent", "is_free", "zeros", "PRODUCT"),
}


def tree(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8"))


def words(node, skipping=()):
    """A keyword that is only handed on, as in `f(sbp=sbp)` or `{"sbp": sbp}`, asks nothing."""
    if isinstance(node, skipping) or (
        isinstance(node, ast.keyword) and getattr(node.value, "id", None) == node.arg
    ):
        return
    if isinstance(node, ast.Dict) and all(
        getattr(key, "value", 0) == getattr(value, "id", 1)
        for key, value in zip(node.keys, node.values, strict=True)
    ):
        return
    if isinstance(word := getattr(node, "attr", getattr(node, "id", getattr(node, "value", None))), str):
        yield word
    for child in ast.iter_child_nodes(node):
        yield from words(child, skipping)


def conditions(module):
    for node in ast.walk(tree(module)):
        if isinstance(node, ast.If | ast.IfExp | ast.While | ast.Assert):
            yield node.test
        elif isinstance(node, ast.comprehension):
            yield from node.ifs
        elif (
            isinstance(node, ast.BoolOp | ast.Compare | ast.Match)
            or isinstance(getattr(node, "op", 0), ast.Not)
            or (isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "bool", "type"))
        ):
            yield node


def test_few_files_name_a_kind():
    naming = [module for module in MODULES if NAMES & set(words(tree(module)))]
    assert "kinds.sbp" in naming and len(naming) <= 15, naming


@pytest.mark.parametrize("folder", ["generate.search", "batch", "cli"])
def test_the_search_and_the_commands_never_ask_which_kind_they_have(folder):
    systems = {"InteriorSystem", "StiffnessSystem"}
    asked = {
        (module, word)
        for module in MODULES
        if module.startswith(folder)
        for word in (NAMES | systems) & set(words(tree(module)))
        | TRAITS & {word for test in conditions(module) for word in words(test, skipping=ast.BinOp)}
    }
    assert asked == set()


def test_no_two_public_things_share_a_name():
    homes = defaultdict(list)
    for module in MODULES:
        for node in tree(module).body:
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            named = (
                part.id
                for target in targets
                if target
                for part in ast.walk(target)
                if isinstance(part, ast.Name)
            )
            for name in filter(None, [getattr(node, "name", None), *named]):
                homes[name].append(module)
    # Each command's file has a `command`, a letter is a type variable, and `simplex` is for old pickles.
    shared = {
        name: own
        for name, modules in homes.items()
        if len(own := [module for module in modules if not module.startswith("simplex")]) > 1
        and not name.startswith("_")
        and name != "command"
        and len(name) > 1
    }
    assert shared == {}
