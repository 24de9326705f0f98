"""From rules to the bytes of an export, with one rule or many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from quadgen.errors import InputError
from quadgen.formats.export import check_format, left_out, listing_for, with_element, with_operators, written
from quadgen.formats.export.differences import differing
from quadgen.formats.export.file_names import check_name
from quadgen.formats.export.library import check_holds_many, check_room_for_operators, library_bytes
from quadgen.formats.export.library.contents import DEFAULT_PREFIX, Library, LibraryRule
from quadgen.formats.export.listing import Listing
from quadgen.quadrature.comparison import best_of, is_better, mismatch
from quadgen.quadrature.rule import Rule, extra_weights, request_of


class Choice(NamedTuple):
    """The rules to export. A library's look-up gives each for its `degrees`. A lone rule has none.

    `asked` is the symmetry that they were looked up by, if they were.
    """

    degrees: Mapping[Rule, Sequence[int] | None]
    asked: str | None = None

    @property
    def alone(self) -> Rule | None:
        return next((rule for rule, degrees in self.degrees.items() if degrees is None), None)


@dataclass
class Export:
    """What is to be written, and how. `warnings` fills as it is."""

    form: str
    file_name: str
    frame: str | None = None
    digits: int | None = None
    operators: bool = False
    prefix: str | None = None
    allows_inexact: bool = False
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_format(self.form)

    def content(self, choice: Choice, unchecked: Mapping[Rule, str]) -> bytes:
        """`unchecked` names the rules that come from elsewhere than the catalogue."""
        if choice.alone is None:
            if any(rule.kind for rule in choice.degrees):
                raise InputError("a file holds one mass-lumped element: export each to a file of its own")
            check_holds_many(self.form)
            check_room_for_operators(list(choice.degrees) * self.operators, self.form)
        elif self.prefix is not None:
            raise InputError("a prefix names a library: ask for a list or a range of degrees, such as 8-8")
        listings = [self._listing(rule, choice.asked, unchecked.get(rule)) for rule in choice.degrees]
        first = listings[0]
        self.warnings += filter(None, [check_name(first, self.form), left_out(first, self.form)])
        if choice.alone is not None:
            return written(first, self.form)
        members = list(map(LibraryRule, listings, filter(None, choice.degrees.values())))
        return library_bytes(
            Library(members, DEFAULT_PREFIX if self.prefix is None else self.prefix), self.form
        )

    def differences(self, choice: Choice, old: bytes, new: bytes) -> list[str]:
        alone = f"{rule.element} {rule.degree}" if (rule := choice.alone) else None
        return [] if old == new else differing(old, new, self.form, alone)

    def _listing(self, rule: Rule, asked: str | None, name: str | None) -> Listing:
        listing = listing_for(rule, self.form, self.frame, self.digits, self.file_name, asked)
        if rule.stage == "guess":
            self.warnings.append(
                "this is an unsolved guess, not an exact rule. Run quadgen solve on it first"
            )
        elif name is not None and (fault := _inexactness(rule, self.digits)):
            if not self.allows_inexact:
                raise InputError(
                    f"{name}: {fault}. `quadgen verify` names its faults, `quadgen refine` may restore it, "
                    "and --allow inexact writes it as it is"
                )
            self.warnings.append(fault)
            listing = replace(listing, is_inexact=True)
        return (with_operators if self.operators else with_element)(listing, self.form)


def library_of(pinned: Mapping[tuple[str, int], Rule]) -> Choice:
    """From the rule for each element and degree. Any other degree gets the best of these that serves it."""
    # The same numbers may come under two degrees, and a library's names go by the degree.
    highest = {_numbers(rule): rule for rule in sorted(pinned.values(), key=lambda rule: rule.degree)}
    degrees: dict[Rule, list[int]] = {}
    for element in dict.fromkeys(element for element, _ in pinned):
        kept: dict[int, Rule] = {}
        for rule in (rule for rule in highest.values() if rule.element == element):
            if kept.setdefault(rule.degree, rule) is not rule and is_better(rule, kept[rule.degree]):
                kept[rule.degree] = rule
        for degree in range(max(kept) + 1):
            least = max(degree, 1)
            able = (r for q, r in kept.items() if q >= least and not mismatch(r, request_of(r).at(least)))
            own = pinned.get((element, least))
            if best := kept[highest[_numbers(own)].degree] if own else best_of(able):
                degrees.setdefault(best, []).append(degree)
    return Choice(degrees)


def library_of_own(rules: Mapping[Rule, str]) -> Choice:
    """From the user's rules, with their names in messages. Each serves at least its own degree."""
    pinned: dict[tuple[str, int], Rule] = {}
    for rule, name in rules.items():
        if rule.stage == "guess" or rule.degree < 1:
            raise InputError(f"{name} is a guess or of no degree, and a library serves only exact rules")
        if _numbers(twin := pinned.setdefault((rule.element, rule.degree), rule)) != _numbers(rule):
            raise InputError(f"{rules[twin]} and {name} are both {rule.element} {rule.degree}: keep one")
    kinds = {request_of(rule).switch: name for rule, name in rules.items()}
    # On a simplex the two spaces are one.
    spaces = {rule.space: name for rule, name in rules.items() if not request_of(rule).shape.is_simplex}
    for what, names in {"kind": kinds, "space": spaces}.items():
        if len(names) > 1:
            raise InputError(f"{' and '.join(names.values())} differ in {what}, and a library has only one")
    return library_of(pinned)


def _inexactness(rule: Rule, digits: int | None) -> str | None:
    """The first fault that spoils an integral."""
    from quadgen.check.tolerance import DOUBLE_DIGITS, NOISY_DIGITS
    from quadgen.check.verify import ALLOWANCES, examine

    # Of its longer digits, only those that are written must hold.
    needed = max((digits or 0) - NOISY_DIGITS, DOUBLE_DIGITS) if rule.precise else None
    report = examine(rule, digits=needed, allow=ALLOWANCES)
    return next((fault for fault in report.failures if not fault.startswith("duplicate")), None)


def _numbers(rule: Rule) -> tuple[object, ...]:
    """Rules for which this is equal can stand in for each other."""
    arrays = [rule.points, rule.weights, *extra_weights(rule).values()]
    return rule.element, request_of(rule).highest_degree, *(array.tobytes() for array in arrays)
