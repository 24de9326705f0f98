"""Print the catalogue's totals, and the rules that are behind a published one."""

from collections.abc import Iterator, Sequence

from quadgen.catalogue.published import accuracies, is_less_accurate
from quadgen.elements.names import ANY
from quadgen.quadrature.merit import Quality
from quadgen.quadrature.rule import request_of
from tools import pages, sbp_page
from tools.entries import Entry, load_entries, load_sbp
from tools.lumped_page import load_lumped


def lines(element: str, entries: Sequence[Entry]) -> Iterator[str]:
    if compared := [e for e in entries if e.known]:
        nodes, known = sum(e.nodes for e in compared), sum(e.known.nodes for e in compared)
        bound, ahead = sum(e.bound for e in compared), sum(e.excess < 0 for e in compared)
        yield f"{nodes:,} nodes at {len(compared)} published degrees (best known {known:,}, bound {bound:,})"
        yield f"ahead at {ahead}"
    own, theirs = [e for e in entries if e.is_own], accuracies(element)
    faults = {
        "behind": [f"{e.degree} ({e.nodes}/{e.known.nodes})" for e in entries if e.excess > 0],
        "less accurate": [
            f"{e.degree} ({Quality(e.rule).wave_error / theirs[e.degree].wave_error:.2f}x)"
            for e in own
            if is_less_accurate(e.rule)
        ],
        "not well inside": [str(e.degree) for e in own if not e.well_inside],
    }
    yield from (f"{fault}: {', '.join(found)}" for fault, found in faults.items() if found)


def main(argv: Sequence[str] | None = None) -> None:
    folder = pages.arguments(__doc__).parse_args(argv).rules
    rules = load_entries(folder)
    for (element, _), entries in rules.items():
        name = str(entries[-1].request).replace(" ", " up to ", 1)
        print(f"{name}: {sum(e.is_own for e in entries)} files", *lines(element, entries), sep="\n    ")
    rows = [e for (_, symmetry), entries in rules.items() for e in entries if symmetry == ANY and e.is_listed]
    ahead, behind = sum(e.excess < 0 for e in rows), [e.known.seen for e in rows if e.excess > 0]
    print(
        f"of {len(rows)} published counts with less symmetry: ahead at {ahead}, behind at {len(behind)}",
        end="",
    )
    print(f", of which {behind.count('name')} rest on a file's name")
    sbp = load_sbp(folder)
    print(pages.markdown(sbp_page.headline(sbp)), end="")
    used = {e.file for entries in rules.values() for e in entries}
    for kind in sbp, load_lumped(folder):
        used |= {request_of(rule).file_name for own in kind.values() for rule in own.values()}
    if unused := sorted(path.name for path in folder.glob("*.h5") if path.name not in used):
        print("no look-up gives:", *unused)


if __name__ == "__main__":
    main()
