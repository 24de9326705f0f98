"""Write docs/catalogue.md and the README's figures from the rules, or check that they agree with them."""

import re
import sys
from collections.abc import Sequence
from difflib import unified_diff
from hashlib import sha256
from itertools import islice
from pathlib import Path

from quadgen.elements.names import FULL
from quadgen.elements.shapes import element_named
from tools import pages, prove, sbp_page
from tools.catalogue_page import NO_RECORD, PICTURE, headline, page
from tools.entries import Entries, load_entries, load_sbp
from tools.lumped_page import load_lumped

PAGE = "catalogue.md"
BEGIN, END = "<!-- Written by `make catalogue`. -->", "<!-- End of what it writes. -->"

# Each panel's series: a label, a style, and the efficiency at each degree.
Series = dict[str, list[tuple[str, dict, dict[int, float]]]]


def texts(rules: Entries, folder: Path, docs: Path) -> dict[Path, str]:
    """What the page, and the README beside its folder, should hold."""
    sbp = load_sbp(folder)
    found = {docs / PAGE: page(rules, sbp, load_lumped(folder), prove.blocks(folder))}
    if (readme := docs.parent / "README.md").is_file():
        between = re.compile(f"{re.escape(BEGIN)}.*?{re.escape(END)}", re.DOTALL)
        block = pages.markdown([BEGIN, *headline(rules), *sbp_page.headline(sbp), END]).rstrip()
        found[readme], count = between.subn(lambda _: block, readme.read_text(encoding="utf-8"))
        if not count:
            raise SystemExit(f"{readme} has no place for the table: add the lines {BEGIN} and {END}")
    return found


def series(rules: Entries) -> Series:
    return {
        pages.title(element): [
            ("quadgen", pages.OURS, {e.degree: 100 * e.bound / e.nodes for e in entries}),
            (
                "best known",
                pages.OTHERS,
                {
                    e.degree: 100 * e.bound / e.known.nodes
                    for e in entries
                    if e.known and element != NO_RECORD
                },
            ),
        ]
        for (element, symmetry), entries in rules.items()
        if symmetry == FULL and element_named(element).dimension > 1
    }


def draw(shown: Series, path: Path) -> None:
    figure, axes = pages.panels(list(shown), "efficiency, %")
    figure.set_figheight(2.2 * len(shown))
    for panel, lines in zip(axes, shown.values(), strict=True):
        for label, style, percents in lines:
            panel.plot(list(percents), list(percents.values()), label=label, **style)
    axes[0].legend(loc="lower right")
    pages.save_picture(figure, path, _fingerprint(shown))


def _fingerprint(shown: Series) -> str:
    """Of what the picture shows. Its pixels differ from one Matplotlib to the next, so it carries this."""
    return sha256(repr(shown).encode()).hexdigest()


def disagreements(rules: Entries, folder: Path, docs: Path) -> list[str]:
    if missing := [name for name in (PAGE, PICTURE) if not (docs / name).is_file()]:
        return [f"{docs / name} is missing" for name in missing]
    found = []
    for path, text in texts(rules, folder, docs).items():
        written = path.read_text(encoding="utf-8").splitlines()
        found += islice(
            unified_diff(written, text.splitlines(), path.name, "the rules", n=0, lineterm=""), 20
        )
    if _fingerprint(series(rules)).encode() not in (docs / PICTURE).read_bytes():
        found.append(f"{docs / PICTURE} shows other counts")
    if (paper := docs / pages.PAPER_PAGE).is_file():
        used = (e.rule for element in pages.PAPER_ELEMENTS for e in rules.get((element, FULL), ()))
        if pages.stamp(used) not in paper.read_text(encoding="utf-8"):
            found.append(f"{paper} was measured on other rules: run `make paper`")
    return found


def main(argv: Sequence[str] | None = None) -> int:
    parser = pages.arguments(__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; exit 1 if a page is stale")
    options = parser.parse_args(argv)
    rules = load_entries(options.rules)
    if options.check:
        if found := disagreements(rules, options.rules, options.docs):
            print(*found, "The docs disagree with the rules: run `make catalogue`", sep="\n", file=sys.stderr)
        return 1 if found else 0
    draw(series(rules), options.docs / PICTURE)
    for path, text in texts(rules, options.rules, options.docs).items():
        path.write_text(text, encoding="utf-8")
        print(f"wrote {path}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
