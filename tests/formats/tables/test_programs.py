"""A program is judged by the numbers that it holds, or refused with its line and a way to print them."""

import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.formats.export import export
from quadgen.formats.tables import read_table

RULES = [("line", 5), ("tri", 5), ("hex", 3), ("prism", 2)]
# A subscript, the first index, a literal, and a part of the advice.
LANGUAGES = {
    "c": ("[{}]", 0, "{!r}", "printf("),
    "f90": ("({})", 1, "{!r}_dp", "end do"),
    "py": ("[{}]", 0, "{!r}", "savetxt"),
    "m": ("({})", 1, "{!r}", "fprintf("),
    "jl": ("[{}]", 1, "{!r}", "eachindex"),
    "rs": ("[{}]", 0, "{!r}", "println!"),
}


class Program:
    def __init__(self, rule, language):
        self.rule, self.language = rule, language
        self.subscript, self.base, self.literal, self.advice = LANGUAGES[language]
        columns = np.c_[rule.points, rule.weights].T.tolist()
        self.columns = dict(zip([*"xyz"[: rule.dimension], "w"], columns, strict=True))
        self.flags = {"element": rule.element, "frame": "biunit"}

    def at(self, name, index):
        return name + self.subscript.format(index + self.base)

    def entries(self, name):
        return [f"{self.at(name, k)} = {self.literal.format(v)};" for k, v in enumerate(self.columns[name])]

    def array(self, name, label=""):
        opening, closing = "{}" if self.language == "c" else "[]"
        return f"{name}{label} = {opening}{', '.join(map(self.literal.format, self.columns[name]))}{closing};"

    @property
    def points(self):
        return [self.array(name) for name in self.columns if name != "w"]

    def read(self, lines, **flags):
        return read_table("\n".join(lines).encode(), f"rule.{self.language}", **flags)

    def passes(self, lines):
        table = self.read(lines)
        assert (table.verify(allow="boundary").failures, table.rule.nodes) == ((), self.rule.nodes)
        assert np.array_equal(table.rule.weights, self.rule.weights)
        return table

    def is_refused(self, lines, cause):
        for flags in {}, self.flags:
            with pytest.raises(InputError, match=cause) as refusal:
                self.read(lines, **flags)
            assert self.advice in str(refusal.value)
        assert "--elem" not in str(refusal.value)


@pytest.fixture(params=[(*RULES[k % 4], name) for k, name in enumerate(LANGUAGES)], ids=str)
def program(request, shipped):
    return Program(shipped(*request.param[:2]), request.param[2])


def test_entries_are_read_past_the_code_around_them(program):
    lines = [line for name in program.columns for line in ("resize(2, 7);", *program.entries(name), "return")]
    assert program.passes([*lines, "copy(1:n) = w(1:n)"]).warnings == ()


def test_an_entry_that_is_set_twice_or_never_or_out_of_order(program):
    first, second, *rest = program.entries("w")
    start = len(program.points) + 1
    twice = second.replace(program.at("w", 1), program.at("w", 0))
    program.is_refused([*program.points, first, twice, *rest], f"line {start + 1} sets w.* again.* never set")
    program.is_refused([*program.points, first, *rest], f"never set, from line {start}")
    program.is_refused([*program.points, second, first, *rest], "out of order")


def test_one_value_for_several_entries(program):
    value, last = program.literal.format(program.columns["w"][0]), len(program.points) + 1
    for fill in f"w{program.subscript.format('1:3')} = {value}", f"w = {value} * ones(3)", f"w[i] = {value}":
        program.is_refused([*program.points, fill], f"line {last} gives one value once for several")


def test_an_array_that_is_changed_afterwards(program):
    lines = [*program.points, program.array("w")]
    for change in (
        "w = w / 2",
        "w *= 0.5",
        f"{program.at('w', 1)} = {program.at('w', 0)}",
        "x = shifted(x)",
        "w.append(0.5)",
    ):
        program.is_refused([*lines, change], f"line {len(lines) + 1} ")


def test_a_second_array_is_never_more_nodes(program):
    lines = [*program.points, program.array("w")]
    program.is_refused(
        [*lines, "corners = [-1.0, 1.0, -1.0, -1.0, 1.0]"], rf"line {len(lines) + 1}\b|ends at"
    )


def test_a_library_gets_no_verdict_on_one_of_its_rules(program, shipped):
    other = Program(shipped(program.rule.element, program.rule.degree + 2), program.language)
    for labels in ("", ""), ("_low", "_high"):
        pairs = zip((program, other), labels, strict=True)
        lines = [each.array(name, label) for each, label in pairs for name in each.columns]
        program.is_refused(lines, "line")
    lines = ["x1 = 0.0; w1 = 2.0", *program.points, program.array("w")]
    program.is_refused(lines, "line 1 holds other numbers")
    (warning,) = program.passes(["tolerance = 1e-12", *lines[1:]]).warnings
    assert warning == "line 1 holds another number, which is not checked"


@pytest.mark.parametrize("form", ["c", "fortran", "julia", "rust", "python", "matlab"])
@pytest.mark.parametrize("options", [{}, {"operators": True}, {"digits": 25}], ids=str)
def test_nor_do_exports_that_are_joined(read, shipped, form, options):
    text = b"".join(export(shipped("tri", degree, sbp=True), form, **options) for degree in (1, 2))
    with pytest.raises(InputError, match="print each rule"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "for s in (-1, 1):\n  add(s * 0.5773502691896257, 1.0)",
        "for (int s = -1; s < 2; s++) add(s * 0.5773502691896257, 1.0);",
        "rules = [[[1/3, 1/3, 1/2]], [[1/6, 1/6, 1/6], [2/3, 1/6, 1/6], [1/6, 2/3, 1/6]]]",
        "x = [-1.0, 0.0, 1.0]\nw = [1/3] + [4/3, 1/3]",
    ],
)
def test_loops_and_lists_of_lists_are_not_guessed_at(read, text):
    with pytest.raises(InputError, match=r"line \d.*print each rule"):
        read(text)


def test_a_rule_of_whole_numbers_is_not_passed_over_in_silence(read):
    with pytest.raises(InputError, match=r"line 2 holds other numbers.*print each rule"):
        read("if n == 1:\n  return [0], [2]\nx = [-1.0, 1.0]\nw = [1, 1]")


def test_whole_numbers_are_numbers(read):
    corners = [(0, 0), (2, 0), (2, 2), (0, 2)]
    text = "\n".join(
        f"p({k}) = Point({x - 1}, {y - 1}); w({k}) = 1" for k, (x, y) in enumerate(corners, start=1)
    )
    report = read(text).verify(allow="boundary")
    assert (report.ok, report.element, report.nodes) == (True, "quad", 4)


@pytest.mark.parametrize(
    "form",
    ["real(8) :: {}(n) = [{}]|", "data {} /{}/|e0", "double {}[] = {{{}}};|f", "float {}[] = {{{}}};|"],
)
@pytest.mark.parametrize(("element", "degree"), [("quad", 5), ("tet", 3)])
def test_single_precision_is_judged_as_such(read, element, degree, form):
    rule, (statement, suffix) = quadgen.rule(element, degree), form.split("|")

    def table(places):
        columns = zip("xyzw"[-rule.dimension - 1 :], np.c_[rule.points, rule.weights].T, strict=False)
        return read(
            "\n".join(
                statement.format(n, ", ".join(f"{v:.{places}f}{suffix}" for v in c)) for n, c in columns
            )
        )

    long = table(16)
    assert np.array_equal(long.rule.weights, rule.weights.astype("f4").astype(float).round(16))
    assert (long.verify().ok, long.verify(tolerance=1e-6).ok) == (False, True)
    assert "line 1 is compiled in single precision" in long.warnings[0]
    assert (table(5).verify().failures, table(5).warnings) == ((), ())


def test_whole_numbers_divide_only_where_the_language_keeps_the_remainder():
    text = b"x = [-1, 0, 1]\nw = [1/3, 4/3, 1/3]"
    assert read_table(text, "rule.py").verify(allow="boundary")
    for name in "rule.c", "rule.f90":
        with pytest.raises(InputError, match=r"line 2 .*1/3, a quotient of whole numbers.*print each rule"):
            read_table(text, name)


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("f90", "x = [-1d0, 0d0, 1d0]\nw = [dble(1)/3, dble(4)/3, dble(1)/3]"),
        ("m", "x = [-2 0 2].*0.5;\nw = [1 4 1]./3;"),
    ],
)
def test_simpsons_rule_by_a_languages_own_arithmetic(suffix, text):
    rule = read_table(text.encode(), f"rule.{suffix}").rule
    assert (rule.points.ravel().tolist(), rule.weights.tolist()) == ([-1, 0, 1], [1 / 3, 4 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("suffix", "text", "line"),
    [
        ("c", "double x[] = {-G, G};\ndouble w[] = {1.0 * VOLUME, 1.0 * VOLUME};", 2),
        ("c", "double x[2] = {G\n  -G};\ndouble w[] = {1.0, 1.0};", 2),
        ("c", "double x[] = {-G, G}, w[] = {1.0, 1.0};\nfor (double &v : w) v *= 3;", 2),
        ("c", "double a = 0.5;\nif (k) a = G;\ndouble x[] = {-a, a}, w[] = {1.0, 1.0};", 3),
        ("f90", "x = (/ -Gd0, Gd0 /)\nw = (/ (1d0, i = 1, 2) /)", 2),
        ("py", "x = [G -G]\nw = [1.0, 1.0]", 1),
        ("py", "x = array([-G, G])\nv = array([3.0, 3.0])\nw = v / 3", 3),
        ("py", "x = array([-G, G])\nw = array([1.0, 1.0])\nreturn x, 3 * w", 3),
        ("py", "x = [-G, G, 0.3][:2]\nw = [1.0, 1.0, 0.5][:2]", 1),
        ("py", "x = [a, 0.0, b]\nw = [c, 2.0, d]", 1),
        ("m", "x1 = [0];\nw1 = [3];\nx = [-G G];\nw = [1.0 1.0];", 1),
    ],
)
def test_a_program_that_may_hold_other_numbers_than_it_shows(suffix, text, line):
    for flags in {}, {"element": "line", "frame": "biunit"}:
        with pytest.raises(InputError, match=rf"line {line}\b.*print each rule"):
            read_table(text.replace("G", repr(3**-0.5)).encode(), f"rule.{suffix}", **flags)


def test_an_undefined_factor_in_bare_rows_is_a_warning(read):
    table = read("{-0.57735, 1.0 * VOLUME},\n{0.57735, 1.0 * VOLUME},")
    assert table.warnings == ("line 1 does not define VOLUME, which is taken as 1",)


def test_an_array_is_as_precise_as_its_declaration():
    for declared, ok in ("real", False), ("real*8", True):
        text = f"{declared} x(2), w(2)\ndata x /-{3**-0.5}d0, {3**-0.5}d0/\ndata w /1d0, 1d0/"
        assert read_table(text.encode(), "rule.f90").verify().ok == ok
