"""Each line's numbers and words. Constant arithmetic is worked out, and nothing is executed."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from quadgen.formats.tables.sheet import MAX_NUMBERS, computed, is_whole, not_a_number, number
from quadgen.formats.tables.tokens import LOST, Token, tokens

_NUMBER_LIKE = re.compile(rf"[-+]*(?:\.?\d|\w?\.\d|nan$|inf(?:inity)?$|null$)|{LOST}", re.IGNORECASE)
_BINDING = {"plus": 1, "times": 2, "repeat": 2, "power": 3}
_STARTS = ("entry", "open", "sign", "plus")
_END = Token("end", "", 0, False)


@dataclass(slots=True)
class Line:
    """`slips` look like numbers and are none. `formula` is an operation that could not be worked out."""

    place: int
    text: str
    comment: str = ""
    values: list[Decimal] = field(default_factory=list)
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
    """`is_size` if it could be one: a whole number in brackets. It has a `name` if it defines a constant."""

    line: Line
    value: Decimal
    is_size: bool = False
    name: str = ""


def split_lines(text: str, first_line: int) -> tuple[list[Line], int | None]:
    """Every line that holds more than punctuation, and the place of an array that is never closed."""
    parser = _Parser(text, first_line)
    numbers = parser.sequence(None)
    for line, value, _, name in numbers:
        if name not in parser.used:
            line.values.append(value)
    lines = [line for _, line in sorted(parser.lines.items()) if line.entries or line.comment]
    return lines, parser.unclosed


class _Parser:
    """An expression's value is a list of numbers: one, an array's, or none for a name that is not known."""

    def __init__(self, text: str, first_line: int) -> None:
        self.texts, self.tokens = dict(enumerate(text.split("\n"), first_line)), tokens(text, first_line)
        self.lines: dict[int, Line] = {}
        self.constants: dict[str, Decimal] = {}
        self.used: set[str] = set()
        self.unclosed: int | None = None
        self.last = self.next = _END
        self.take()

    def line(self, token: Token) -> Line:
        if token.place not in self.lines:
            self.lines[token.place] = Line(token.place, self.texts[token.place])
        return self.lines[token.place]

    def take(self) -> Token:
        self.last, self.next = self.next, next(self.tokens, _END)
        while self.next.kind == "comment":
            self.line(self.next).comment += re.sub(r"(?m)^[ \t/*#%!]+|\*/\Z", "", self.next.text) + "\n"
            self.next = next(self.tokens, _END)
        return self.last

    def sequence(self, opening: Token | None, only_first: bool = False) -> list[_Number]:
        """Up to the bracket that closes this one."""
        numbers: list[_Number] = []
        target, first = 0, None
        while self.next is not _END and not (opening and self.next.kind == "close"):
            if self.next.text in ("=", "::"):
                # The whole numbers in brackets to the left are kinds, sizes and subscripts.
                name, line = self.last, self.line(self.take())
                numbers[target:] = [n for n in numbers[target:] if n.line is not line or not n.is_size]
                if self.last.text == "=" and self.next.kind not in ("assign", "close", "end"):
                    numbers += self.assigned(name)
                target = len(numbers)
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

    def assigned(self, name: Token) -> list[_Number]:
        numbers = self.expression(in_code=True)
        if len(numbers) != 1 or name.kind != "entry" or self.last.text in ("]", "}", "/", "/)"):
            return numbers
        self.constants[name.text] = numbers[0].value
        return [numbers[0]._replace(name=name.text)]

    def expression(self, in_code: bool, binding: int = 0) -> list[_Number]:
        first, left = self.next, self.operand(in_code)
        while _BINDING.get(self.next.kind, 0) > binding and (in_code or self.next.place == self.last.place):
            is_list, operator = self.last.text == "]", self.take()
            reaches = in_code or (self.next.place == operator.place and operator.kind != "power")
            right = self.expression(in_code, _BINDING[operator.kind]) if reaches else []
            line, scalars = self.line(operator), len(left) == len(right) == 1
            if not left or not right:
                # A name that scales every weight is passed over. The moments show whether that was right.
                line.formula = line.formula if operator.kind == "times" or not in_code else operator.text
                left = left or right
            elif scalars and (operator.kind == "repeat" or (is_list and operator.text == "*")):
                count, values = (left, right) if operator.kind == "repeat" else (right, left)
                left = values * min(int(count[0].value), MAX_NUMBERS // 1000)
            elif (operator.kind == "plus" and not in_code) or min(len(left), len(right)) > 1:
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
            if (value := computed(operator, a.value, b.value)) is None:
                a.line.slips.append(f"{a.value}{operator}{b.value}")
            else:
                numbers.append(_Number((b if right[1:] else a).line, value, a.is_size and b.is_size))
        return numbers

    def negated(self, numbers: list[_Number]) -> list[_Number]:
        return self.combined("*", numbers, [one._replace(value=Decimal(-1)) for one in numbers[:1]])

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
            return [_Number(line, value)]
        if _NUMBER_LIKE.match(token.text):
            line.slips.append(token.text)
        elif self.next.kind == "open" and (self.next.attached or (in_code and self.next.text == "(")):
            return self.call(token)
        elif in_code and token.text in self.constants and self.next.kind != "assign":
            self.used.add(token.text)
            return [_Number(line, self.constants[token.text])]
        else:
            line.words.append(token.text)
        return []

    def bracket(self, opening: Token, before: Token, only_first: bool = False) -> list[_Number]:
        numbers = self.sequence(opening, only_first)
        # Prose has brackets too, but after a blank.
        if before.place < opening.place or before.kind != "entry" or opening.attached:
            self.line(opening).is_code = True
        return [_Number(line, value, is_whole(value), name) for line, value, _, name in numbers]

    def call(self, token: Token) -> list[_Number]:
        """Any other name with brackets only wraps its numbers, as `Point(0.5, 0.5)` does."""
        name, opening = re.split(r"[.:]", token.text.lower())[-1], self.take()
        numbers = self.bracket(opening, token, only_first=name == "reshape")
        if re.fullmatch(r"[dq]?sqrt[flq]?", name):
            return self.combined("^", numbers, [_Number(self.line(token), Decimal("0.5"))])
        self.line(token).words.append(token.text)
        if re.fullmatch(r"d?a?(?:cos|sin|tan)|exp|log|pow|cbrt", name):
            self.line(token).formula = name
        is_size = (opening.text == "[" or name == "reshape") and all(n.is_size for n in numbers)
        return [] if is_size or name.endswith("kind") else numbers
