"""Write docs/catalogue.md from the rule files, or check that it agrees with them.

Every figure is a count or a stored number, never a computed sum, so all machines write the same page.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import unified_diff
from hashlib import sha256
from itertools import islice
from pathlib import Path

from experiments import pages
from experiments.pages import spans, table, title
from experiments.published import PUBLISHED, Counts
from quadgen.check.quality import is_well_inside
from quadgen.elements.bounds import lower_bound
from quadgen.elements.shapes import element_named
from quadgen.quadrature import Rule

PAGE = "catalogue.md"
PICTURE = "images/catalogue.png"


@dataclass(frozen=True)
class Entry:
    degree: int
    nodes: int
    orbits: tuple[int, ...]
    bound: int
    distance: float
    published: Counts | None

    @classmethod
    def of(cls, rule: Rule) -> "Entry":
        if rule.orbits is None:
            raise SystemExit(f"the {rule.element} rule of degree {rule.degree} has no orbits")
        bound = lower_bound(element_named(rule.element).full, rule.degree).nodes
        distance = float(rule.orbits.coordinates.min())
        published = PUBLISHED[rule.element].get(rule.degree)
        return cls(rule.degree, rule.nodes, rule.orbits.counts, bound, distance, published)

    @property
    def excess(self) -> int:
        """Nodes above the best known count."""
        return self.nodes - self.published.best_known if self.published else 0

    @property
    def well_inside(self) -> bool:
        return is_well_inside(self.distance, self.degree)


Entries = dict[str, list[Entry]]


def page(entries: Entries) -> str:
    return pages.markdown(
        [
            "# The catalogue",
            "<!-- Written by `make catalogue`. Edit experiments/catalogue.py, not this page. -->",
            f"""`rules/` holds {sum(map(len, entries.values()))} fully symmetric rules with positive weights
            and strictly interior nodes. `make catalogue` writes this page from those files, and `make
            check-catalogue` fails if the two disagree.""",
            table(("Term", "Meaning"), _TERMS, (0, 1)),
            "## Totals",
            _totals(entries),
            f"![Efficiency against degree]({PICTURE})",
            "## Where quadgen is behind",
            *_behind(entries),
            *(block for element, rows in entries.items() for block in _listing(element, rows)),
        ]
    )


_TERMS = (
    (
        "Bound",
        "The estimate of the fewest nodes that `quadgen bounds` prints. It is no theorem, "
        "and positive interior rules often cannot reach it.",
    ),
    ("Efficiency", "The bound divided by the nodes."),
    ("Paper", "The count after node elimination in Worku, Hicken and Zingg, arXiv:2409.02027."),
    (
        "Best known",
        "The fewest nodes found in print for a rule of this kind. Its source is not always the earliest. "
        "No counts were collected past the paper's degrees, or for the pentatope.",
    ),
    (
        "Distance",
        "The smallest barycentric coordinate of any node. Above 0.01/q² a rule of degree q is *well inside*.",
    ),
)


def _totals(entries: Entries) -> str:
    header = (
        "Element",
        "Degrees",
        "quadgen",
        "Bound",
        "Efficiency",
        "Lowest efficiency",
        "Paper",
        "Best known",
    )
    rows = []
    for element, everything in entries.items():
        for compared in (True, False):
            if not (part := [e for e in everything if bool(e.published) == compared]):
                continue
            nodes, bound = sum(e.nodes for e in part), sum(e.bound for e in part)
            worst = min(part, key=lambda e: e.bound / e.nodes)
            row = [title(element), spans(e.degree for e in part), f"{nodes:,}", f"{bound:,}"]
            row += [f"{bound / nodes:.1%}", f"{worst.bound / worst.nodes:.1%} at {worst.degree}"]
            published = [e.published for e in part if e.published]
            theirs = [sum(p.paper for p in published), sum(p.best_known for p in published)]
            signs = [(e.excess > 0) - (e.excess < 0) for e in part]
            theirs += [signs.count(sign) for sign in (-1, 0, 1)]
            rows.append(row + [f"{figure:,}" if compared else "" for figure in theirs])
    return table((*header, "Degrees ahead", "Level", "Behind"), rows, (0, 1))


def _behind(entries: Entries) -> Iterator[str]:
    behind = [
        (title(element), e.degree, e.nodes, p.best_known, f"+{e.excess}", p.best_source)
        for element, rows in entries.items()
        for e in rows
        if (p := e.published) and e.excess > 0
    ]
    if behind:
        count = "one degree" if len(behind) == 1 else f"{len(behind)} degrees"
        yield f"At {count} a published rule has fewer nodes than quadgen's:"
        yield table(("Element", "Degree", "quadgen", "Best known", "Difference", "Source"), behind, (0, 5))
    else:
        yield "No rule has more nodes than the best known count."
    close = {element: [e.degree for e in rows if not e.well_inside] for element, rows in entries.items()}
    if any(close.values()):
        yield """Fewer nodes come first, so some rules are not well inside. That matters to an integrand
        that is singular on the boundary. Their degrees are:"""
        yield "\n".join(f"- {title(element)}: {spans(found)}" for element, found in close.items() if found)
    else:
        yield "Every rule is well inside."


def _listing(element: str, entries: Sequence[Entry]) -> Iterator[str]:
    kinds = " ".join(kind.name for kind in element_named(element).full.orbit_types)
    header = ["Degree", "Nodes", "Bound", "Efficiency", "Distance", f"Orbits: {kinds}"]
    header += ["Paper", "Best known", "Difference", "Source of the best known"] if PUBLISHED[element] else []
    rows = []
    for e in entries:
        row = [e.degree, e.nodes, e.bound, f"{e.bound / e.nodes:.1%}", f"{e.distance:.1e}"]
        row.append(" ".join(map(str, e.orbits)))
        if p := e.published:
            row += [p.paper, p.best_known, f"{e.excess:+}" if e.excess else 0, p.best_source]
        rows.append(row + [""] * (len(header) - len(row)))
    yield f"## {title(element)}"
    yield table(header, rows, (5, 9))


def draw(entries: Entries, path: Path) -> None:
    figure, axes = pages.panels([title(element) for element in entries], "efficiency, %")
    for panel, rows in zip(axes, entries.values(), strict=True):
        series = [
            ("quadgen", pages.OURS, [(e, e.nodes) for e in rows]),
            ("paper", pages.PAPER, [(e, e.published.paper) for e in rows if e.published]),
            (
                "best known, where below the paper",
                pages.OTHERS,
                [(e, p.best_known) for e in rows if (p := e.published) and p.best_known < p.paper],
            ),
        ]
        for label, style, counts in series:
            if counts:
                degrees, percents = zip(
                    *((e.degree, 100 * e.bound / nodes) for e, nodes in counts), strict=True
                )
                panel.plot(degrees, percents, label=label, **style)
    axes[0].legend(loc="lower right")
    pages.save_picture(figure, path, _fingerprint(entries))


def _fingerprint(entries: Entries) -> str:
    """Of what the picture shows. Its pixels differ from one Matplotlib to the next, so it carries this."""
    shown = [
        (element, e.degree, e.nodes, e.bound, e.published and (e.published.paper, e.published.best_known))
        for element, rows in entries.items()
        for e in rows
    ]
    return sha256(repr(shown).encode()).hexdigest()


def disagreements(entries: Entries, docs: Path) -> list[str]:
    if missing := [name for name in (PAGE, PICTURE) if not (docs / name).is_file()]:
        return [f"{docs / name} is missing" for name in missing]
    written = (docs / PAGE).read_text(encoding="utf-8").splitlines()
    changes = unified_diff(written, page(entries).splitlines(), PAGE, "the rules", n=0, lineterm="")
    found = list(islice(changes, 20))
    if _fingerprint(entries).encode() not in (docs / PICTURE).read_bytes():
        found.append(f"{docs / PICTURE} shows other counts")
    return found


def main(argv: Sequence[str] | None = None) -> int:
    parser = pages.arguments(__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; exit 1 if the page is stale")
    options = parser.parse_args(argv)
    rules = pages.load_rules(options.rules)
    entries = {element: list(map(Entry.of, found.values())) for element, found in rules.items()}
    if options.check:
        if found := disagreements(entries, options.docs):
            print(*found, f"{PAGE} disagrees with the rules: run `make catalogue`", sep="\n", file=sys.stderr)
        return 1 if found else 0
    draw(entries, options.docs / PICTURE)
    (options.docs / PAGE).write_text(page(entries), encoding="utf-8")
    print(f"wrote {options.docs / PAGE}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
