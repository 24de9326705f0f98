"""Each line's numbers and words. Constant arithmetic is worked out, and nothing is executed."""

import re
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count, product
from typing import NamedTuple

from quadgen.formats.tables.dialects import Dialect
from quadgen.formats.tables.sheet import (
    MAX_COLUMNS,
    MAX_NUMBERS,
    computed,
    in_single,
    is_whole,
    not_a_number,
    number,
)
from quadgen.formats.tables.tokens import LOST, Token, tokens

_NUMBER_LIKE = re.compile(rf"[-+]*(?:\.?\d|\w?\.\d|nan$|inf(?:inity)?$|null$)|{LOST}", re.IGNORECASE)
_BINDING = {"plus": 1, "times": 2, "repeat": 2, "power": 3}
_STARTS = ("entry", "open", "sign", "plus")
_END = Token("end", "", 0, False)
# The end of what stands before an equals sign: a name, its type or its subscripts, and an operator.
_TARGET = re.compile(
    r"(?<![\w.])([A-Za-z_][\w.:%]*+)(?: : (?:\[[^=]*|[\w.<>]+(?: \[ [A-Za-z][^=]*\])?)"
    r"|((?: [\[(](?:[^\[\]()]|[\[(][^\[\]()]*+[\])])*+[\])]| \.\w+)*+))( [-+*/])?$"
)
_SINGLE_TYPE = re.compile(
    r"\bfloat +\w+ *\[|<float\b|\b(?:[fF]loat|f)32\b|(?i:^\s*real(?:\*4|\(4\))?(?: *(?:,.*)?::| +\w+ *\())"
)
_IMPLIED_DO = re.compile(r", *\w+ *= *\d+ *, *\w+ *\)")
# Where a comma is lost before a sign, the compiler adds the two numbers.
_NO_COMMA = re.compile(r"[\w.]\s+[-+][\d.]")
_WHOLE, _SINGLE, _DOUBLE = range(3)
FILLS = "gives one value once for several entries, which must be written out"


@dataclass(eq=False)
class Assignment:
    """It `changes` values, as `*=` or the use of another array does. `doubt` is why `values` may lack some.

    It `is_used` if it defines a constant that other numbers were made from.
    """

    place: int
    name: str
    subscripts: str
    changes: bool
    values: list[Decimal] = field(default_factory=list)
    doubt: str = ""
    is_list: bool = False
    is_used: bool = False


@dataclass(slots=True)
class Line:
    """`slips` look like numbers and are none. `formula` is an operation that could not be worked out."""

    place: int
    text: str
    comment: str = ""
    values: list[Decimal] = field(default_factory=list)
    sources: list[tuple[Assignment | None, int]] = field(default_factory=list)
    slips: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list)
    formula: str = ""
    is_code: bool = False
    is_plain: bool = False

    @property
    def entries(self) -> int:
        return len(self.values) + len(self.slips) + len(self.words)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(re.sub(r"\d", "", word.lower()) for word in self.words)

    @property
    def damage(self) -> str:
        if self.formula:
            return f"line {self.place} holds a formula ({self.formula!r}): print its values instead"
        return f"line {self.place} is damaged: {not_a_number((self.slips or self.words or [self.text])[0])}"

    @property
    def prose(self) -> str:
        return f"{self.text}\n{self.comment}" if self.words else self.comment

    @property
    def has_decimals(self) -> bool:
        return self.is_plain or not all(map(is_whole, self.values)) or any("." in slip for slip in self.slips)


class _Number(NamedTuple):
    """`rank` is its type, and arithmetic gives the higher. `block` is the least bracket around over a row."""

    line: Line
    value: Decimal
    rank: int = _DOUBLE
    owner: Assignment | None = None
    block: int = 0


class Listed:
    """A text's `lines` that hold more than punctuation, and its outermost `assignments`.

    `unclosed` is the place of an array that never ends. `warnings` tell of numbers that compile to others.
    An expression's value is a list of numbers: one, an array's, or none for a name that is not known.
    """

    def __init__(self, text: str, first_line: int, dialect: Dialect) -> None:
        self.texts, self.tokens = dict(enumerate(text.split("\n"), first_line)), tokens(text, first_line)
        self.dialect, self.recent = dialect, deque[Token](maxlen=40)
        self.by_place: dict[int, Line] = {}
        self.constants: dict[str, _Number] = {}
        self.assignments: list[Assignment] = []
        self.arrays, self.singles, self.blocks = set[str](), set[str](), count(1)
        self.inside: Assignment | None = None
        self.warnings: dict[str, int] = {}
        self.unclosed: int | None = None
        self.last = self.next = _END
        self.take()
        for each in self.sequence(None):
            if not (each.owner and each.owner.is_used):
                each.line.values.append(each.value)
                each.line.sources.append((each.owner, each.block))
        self.lines = [line for _, line in sorted(self.by_place.items()) if line.entries or line.comment]

    def line(self, token: Token) -> Line:
        if token.place not in self.by_place:
            self.by_place[token.place] = Line(token.place, self.texts[token.place])
        return self.by_place[token.place]

    def take(self) -> Token:
        self.last, self.next = self.next, next(self.tokens, _END)
        self.recent.append(self.last)
        while self.next.kind == "comment":
            self.line(self.next).comment += re.sub(r"(?m)^[ \t/*#%!]+|\*/\Z", "", self.next.text) + "\n"
            self.next = next(self.tokens, _END)
        if self.inside and self.dialect.needs_commas and _NO_COMMA.search(f"{self.last[1]} {self.next[1]}"):
            self.line(self.next).formula = "a sign with no comma before it"
        return self.last

    def sequence(self, opening: Token | None, only_first: bool = False) -> list[_Number]:
        """Up to the bracket that closes this one."""
        numbers: list[_Number] = []
        first = None
        while self.next is not _END and not (opening and self.next.kind == "close"):
            if self.next.text == "=":
                numbers += self.assigned()
            elif self.next.kind == "row":
                line = self.line(self.take())
                values = map(Decimal, self.last.text.replace(",", " ").replace(";", " ").split())
                # Outside brackets no arithmetic can reach them.
                numbers += [_Number(line, value) for value in values] if opening else []
                line.values, line.is_plain = list(values), True
            elif self.next.kind in _STARTS:
                numbers += self.expression(in_code=opening is not None)
            elif self.take().kind == "comma" and first is None:
                first = len(numbers)
        if opening and self.take() is _END and numbers:
            self.unclosed = opening.place
        return numbers[: first if only_first else None]

    def assigned(self) -> list[_Number]:
        before = " ".join(token.text for token in self.recent if token.place == self.next.place)
        target, outer, line = _TARGET.search(before), self.inside, self.line(self.take())
        if not target or self.next.kind in ("assign", "close", "end"):
            return []
        subscripts = (target[2] or "").replace(" ", "")
        name = target[1] + "".join(re.findall(r"\.\w+", subscripts))
        self.inside = own = Assignment(line.place, name, subscripts, bool(target[3]))
        numbers = self.expression(in_code=True)
        self.inside, own.is_list = outer, own.is_list or len(numbers) > 1
        if outer:
            line.formula = "an implied loop" if _IMPLIED_DO.search(line.text) else line.formula
            # A keyword, as in `precision=256`, or a field, as in `.x = 0`.
            return [n for n in numbers if own.is_list or n.rank > _WHOLE or len(name) < 3]
        if _SINGLE_TYPE.search(line.text) or name in self.singles:
            numbers = [self.single(number) for number in numbers]
        own.values = [number.value for number in numbers]
        own.changes |= self.next.text == "[" and self.next.attached
        if len({number.block for number in numbers}) > 1:
            own.doubt = "holds several lists, as of several rules"
        self.assignments.append(own)
        numbers = [number._replace(owner=own) for number in numbers]
        # A constant that is set again before its use depends on a branch.
        is_branch = (
            (old := self.constants.pop(name, None)) and old.value and old.owner and not old.owner.is_used
        )
        self.arrays.update([name] if own.is_list or subscripts else [])
        if numbers and not (own.is_list or subscripts or own.changes or own.doubt or is_branch):
            self.constants[name] = numbers[0]
        return numbers

    def single(self, number: _Number) -> _Number:
        if (held := in_single(number.value)) != number.value:
            fault = "is compiled in single precision, so about 7 digits hold: write its numbers as doubles"
            self.warnings.setdefault(fault, number.line.place)
        return number._replace(value=held, rank=_SINGLE)

    def expression(self, in_code: bool, binding: int = 0) -> list[_Number]:
        first, left = self.next, self.operand(in_code)
        while _BINDING.get(self.next.kind, 0) > binding and (in_code or self.next.place == self.last.place):
            is_list, operator = self.last.text == "]", self.take()
            names, reaches = (
                {first.text, self.next.text},
                in_code or (self.next.place == operator.place and operator.kind != "power"),
            )
            right = self.expression(in_code, _BINDING[operator.kind]) if reaches else []
            line, scalars = self.line(operator), len(left) == len(right) == 1
            if bool(left) != bool(right) and names & self.arrays:
                raise self.dialect.refusal(
                    f"line {line.place} computes values from {min(names & self.arrays)}"
                )
            if not left or not right:
                # In bare rows a macro may scale every weight. The moments show whether 1 will do for it.
                name = (self.last if left else first).text
                if operator.kind == "times" and name.isupper() and not self.inside:
                    self.warnings.setdefault(f"does not define {name[:30]}, which is taken as 1", line.place)
                elif in_code:
                    line.formula = operator.text
                left = left or right
            elif scalars and (
                operator.kind == "repeat" or (is_list and operator.text == "*" and is_whole(right[0].value))
            ):
                times, values = (left, right) if operator.kind == "repeat" else (right, left)
                left = values * min(int(times[0].value), MAX_NUMBERS // 1000)
            elif min(len(left), len(right)) > 1 or (is_list and (right[1:] or self.last.text == "]")):
                line.formula = operator.text
            elif operator.kind == "plus" and not in_code:
                line.slips.append(f"{left[-1].value}{operator.text}{right[0].value}")
                left = []
            elif operator.kind == "power" and first.text[0] == "-":
                left = self.negated(self.combined(operator.text, self.negated(left), right))
            else:
                left = self.combined(operator.text, left, right)
        return left

    def combined(self, operator: str, left: list[_Number], right: list[_Number]) -> list[_Number]:
        numbers = []
        for a, b in product(left, right):
            line, rank = (b if right[1:] else a).line, max(a.rank, b.rank)
            if (value := computed(operator, a.value, b.value)) is None:
                a.line.slips.append(f"{a.value}{operator}{b.value}")
            elif self.dialect.truncates and (rank, operator) == (_WHOLE, "/") and value != int(value):
                line.formula = f"{a.value}/{b.value}, a quotient of whole numbers"
                numbers.append(_Number(line, value))
            else:
                result = _Number(line, value, rank)
                numbers.append(self.single(result) if rank == _SINGLE else result)
        return numbers

    def negated(self, numbers: list[_Number]) -> list[_Number]:
        return self.combined("*", numbers, [_Number(one.line, Decimal(-1), _WHOLE) for one in numbers[:1]])

    def operand(self, in_code: bool) -> list[_Number]:
        if self.next.kind not in _STARTS:
            return []
        before, token = self.last, self.take()
        line = self.line(token)
        if token.kind == "open":
            return self.bracket(token, before)
        if token.kind != "entry":
            # Outside code, a dash that stands apart is no sign.
            numbers = self.expression(in_code, _BINDING["times"]) if in_code or self.next.attached else []
            line.formula = line.formula if numbers else token.text
            return self.negated(numbers) if token.text == "-" else numbers
        if (value := number(token.text)) is not None:
            literal = _Number(line, value, _WHOLE if token.text.lstrip("+-").isdigit() else _DOUBLE)
            return [self.single(literal) if re.fullmatch(self.dialect.single, token.text) else literal]
        if _NUMBER_LIKE.match(token.text):
            line.slips.append(token.text)
        elif self.next.kind == "open" and (self.next.attached or (in_code and self.next.text == "(")):
            return self.call(token, before)
        elif in_code and token.text in self.constants and self.next.kind != "assign":
            _, value, _, owner, _ = self.constants[token.text]
            assert owner is not None
            owner.is_used = True
            return [_Number(line, value)]
        else:
            line.words.append(token.text)
            if (
                self.inside
                and self.next.kind != "assign"
                and (before.text != "=" or self.next.kind in _BINDING)
            ):
                self.inside.doubt = self.inside.doubt or f"uses {token.text[:30]}, whose value is not known"
        return []

    def bracket(self, opening: Token, before: Token, only_first: bool = False) -> list[_Number]:
        numbers = self.sequence(opening, only_first)
        # Prose has brackets too, but after a blank.
        if before.place < opening.place or before.kind != "entry" or opening.attached:
            self.line(opening).is_code = True
        # A name's brackets around whole numbers are its subscripts.
        is_literal = before.kind != "entry" or opening.text != "[" or any(n.rank > _WHOLE for n in numbers)
        if self.inside and opening.text != "(" and is_literal:
            self.inside.is_list = True
        if len(numbers) > MAX_COLUMNS:
            block = next(self.blocks)
            numbers = [each if each.block else each._replace(block=block) for each in numbers]
        return numbers

    def call(self, token: Token, before: Token) -> list[_Number]:
        """Any other name with brackets only wraps its numbers, as `Point(0.5, 0.5)` does."""
        name, opening = re.split(r"[.:]", token.text.lower())[-1], self.take()
        numbers = self.bracket(opening, token, only_first=name == "reshape")
        if re.fullmatch(r"[dq]?sqrt[flq]?", name):
            return self.combined("^", numbers, [_Number(self.line(token), Decimal("0.5"), _WHOLE)])
        self.line(token).words.append(token.text)
        self.singles.update([token.text] if _SINGLE_TYPE.search(self.line(token).text) else [])
        if re.fullmatch(r"d?a?(?:cos|sin|tan)|exp|log|pow|cbrt", name):
            self.line(token).formula = name
        if self.inside and token.text in self.arrays:
            self.inside.changes = True
            return []
        if self.inside and re.fullmatch(r"ones|full|fill|repeat|repmat|tile|spread", name):
            raise self.dialect.refusal(f"line {token.place} {FILLS}")
        if name in ("append", "extend", "insert", "pop", "push_back", "emplace_back", "reverse", "sort"):
            self.assignments.append(Assignment(token.place, token.text.rpartition(".")[0], "", changes=True))
        if name in ("dble", "float64", "static_cast<double>"):
            return [each._replace(rank=_DOUBLE) for each in numbers]
        # Whole numbers are a size or a subscript, unless they are one entry of an array, or a list.
        is_entry = opening.text != "[" and (not self.inside or self.inside.subscripts or before.text != "=")
        is_list = name == "vec!" or (self.inside and self.inside.is_list and opening.text != "[")
        is_data = is_entry or is_list or any(n.rank > _WHOLE for n in numbers)
        return numbers if is_data and not name.endswith(("kind", "zeros", "empty", "size", "alloc")) else []
