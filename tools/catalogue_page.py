"""The text of docs/catalogue.md, and the README's figures."""

from collections.abc import Iterator, Sequence

from quadgen.catalogue.published import ACCURACY_ALLOWANCE, Accuracy, Count, accuracies, is_less_accurate
from quadgen.elements.names import ANY, FULL
from quadgen.elements.shapes import element_named
from quadgen.quadrature.merit import Quality
from tools import pages, sbp_page
from tools.entries import Entries, Entry
from tools.figures import BASIX_NODES, BASIX_VERSION, PRISM_PRODUCTS, PUBLISHED
from tools.lumped_page import LumpedRules, lumped_blocks
from tools.pages import spans, table, title

PICTURE = "images/catalogue.png"
# The leading tables of its rules could not be had.
NO_RECORD = "pent"
_SEEN = {"rule": "", "count": " †", "second-hand": " ‡", "name": " ‖"}
_TERMS = (
    ("Degree", "The total degree. Where the symmetry makes an odd degree's rule serve the even one below, "
     "only the odd one is stored."),
    ("Bound", "The estimate of the fewest nodes that `quadgen bounds` prints. It is no theorem, "
     "and positive interior rules often cannot reach it."),
    ("Efficiency", "The bound divided by the nodes."),
    ("Paper", "The count after node elimination in Worku, Hicken and Zingg, arXiv:2409.02027."),
    ("Best known", "The fewest nodes that we found in public for a positive interior rule. "
     "The list is not complete, and a source is not always the earliest. "
     "Under any symmetry, a higher degree's rule counts too."),
    ("†", "Only the author's count was seen, not the rule."),
    ("‡", "The count was only read second-hand, in another party's list."),
    ("‖", "The count rests only on a file's name, in a collection that also admits nodes on the boundary."),
    ("§", "That rule is reported to have a node within 3e-8 of the boundary."),
    ("Least depth", "The [depth](terms.md) of the node that is nearest to the boundary."),
)  # fmt: skip


def page(catalogue: Entries, sbp: sbp_page.SbpRules, lumped: LumpedRules, proofs: list[str]) -> str:
    files = [e for entries in catalogue.values() for e in entries if e.is_own]
    full = sum(e.symmetry == FULL for e in files)
    return pages.markdown(
        [
            "# The catalogue",
            "<!-- Written by `make catalogue`. Edit tools/catalogue_page.py, not this page. -->",
            f"""`rules/` holds {len(files)} rules with positive weights and strictly interior nodes: {full}
            fully symmetric ones, and {len(files) - full} that save nodes by having less symmetry. It also
            holds {sum(map(len, sbp.values()))} for summation by parts, and {sum(map(len, lumped.values()))}
            for mass-lumped elements. `make catalogue` writes this page from
            those files, and `make check-catalogue` fails if the two disagree. The published figures are in
            `quadgen/catalogue/published.toml`.""",
            table(("Term", "Meaning"), _TERMS, (0, 1)),
            "## Totals",
            _totals(catalogue),
            """No record is claimed on the pentatope: the tables of Frontin et al. (2021) and Chuluunbaatar et
            al. (2022) could not be had. Diallo and Worku is arXiv:2601.14488. CubatureRules.jl is by
            Pihlajamaa, and Pinkse's counts are from QuadricepsReplicationPackage.jl. On GitHub, the
            Cubature Atlas is jukzi/cubature_atlas, whose counts move daily, and Slobodkins and Tausch is
            arkslobodkins/gen-quad.""",
            f"![Efficiency against degree]({PICTURE})",
            "## Where quadgen is behind",
            *_behind(catalogue),
            *_near_the_boundary(catalogue),
            "## Proofs",
            *proofs,
            *_accuracy(catalogue),
            *(
                block
                for (element, symmetry), entries in catalogue.items()
                for block in (_any_listing if symmetry == ANY else _full_listing)(element, entries)
            ),
            *_prism_products(catalogue),
            *sbp_page.blocks(sbp),
            *lumped_blocks(lumped),
        ]
    )


def headline(catalogue: Entries) -> Iterator[str]:
    """The README's blocks."""
    reach = (f"{e} {entries[-1].degree}" for (e, symmetry), entries in catalogue.items() if symmetry == FULL)
    yield f"""The [catalogue](docs/catalogue.md) reaches the degrees {", ".join(reach)}. Here it stands beside
    the best published counts that we know of."""
    rows = [
        (f"{_name(*key)} {_degrees(part)}", *_against_best_known(part))
        for key, entries in catalogue.items()
        if key[0] != NO_RECORD and (part := [e for e in entries if e.known])
    ]
    yield table(("Rules", "Nodes in all", "Best known", "Degrees ahead", "Level", "Behind"), rows)
    ratios = [
        Quality(e.rule).wave_error / theirs.wave_error
        for e, theirs in _with_published_accuracy(catalogue)
        if e.nodes == theirs.nodes
    ]
    if ratios:
        yield f"""Against the {len(ratios)} published rules of the same size that were measured, quadgen's
        wave error is {min(ratios):.2f} to {max(ratios):.2f} times [theirs](docs/catalogue.md#accuracy)."""


def _name(element: str, symmetry: str) -> str:
    return title(element) + (", any symmetry," if symmetry == ANY else "")


def _degrees(entries: Sequence[Entry]) -> str:
    return spans(e.degree for e in entries)


def _source(known: Count) -> str:
    return known.source + _SEEN[known.seen] + " §" * known.near_boundary


def _against_best_known(part: Sequence[Entry]) -> list[str]:
    signs = [(e.excess > 0) - (e.excess < 0) for e in part]
    totals = sum(e.nodes for e in part), sum(e.known.nodes for e in part)
    return [f"{figure:,}" for figure in (*totals, *map(signs.count, (-1, 0, 1)))]


def _totals(catalogue: Entries) -> str:
    rows = []
    for (element, symmetry), entries in catalogue.items():
        for compared in (True, False):
            if not (part := [e for e in entries if bool(e.known) == compared]):
                continue
            nodes, bound = sum(e.nodes for e in part), sum(e.bound for e in part)
            row = [
                title(element),
                symmetry,
                _degrees(part),
                f"{nodes:,}",
                f"{bound:,}",
                f"{bound / nodes:.1%}",
            ]
            theirs = _against_best_known(part)[1:] if compared and element != NO_RECORD else [""] * 4
            rows.append(row + theirs)
    header = ("Element", "Symmetry", "Degrees", "quadgen", "Bound", "Efficiency", "Best known")
    return table((*header, "Degrees ahead", "Level", "Behind"), rows, (0, 1, 2))


def _behind(catalogue: Entries) -> Iterator[str]:
    rows = [
        (title(element), symmetry, e.degree, e.nodes, e.known.nodes, f"+{e.excess}", _source(e.known))
        for (element, symmetry), entries in catalogue.items()
        for e in entries
        if e.excess > 0
    ]
    if rows:
        count = "one case" if len(rows) == 1 else f"{len(rows)} cases"
        yield f"In {count} a published rule has fewer nodes than quadgen's:"
        header = ("Element", "Symmetry", "Degree", "quadgen", "Best known", "Difference", "Source")
        yield table(header, rows, (0, 1, 6))
    else:
        yield "No rule has more nodes than the best known count."


def _near_the_boundary(catalogue: Entries) -> Iterator[str]:
    close = {
        key: [e for e in entries if e.is_own and not e.well_inside] for key, entries in catalogue.items()
    }
    if any(close.values()):
        yield """Fewer nodes come first, so some rules are not [well inside](terms.md).
        That matters to an integrand that is singular on the boundary. Their degrees are:"""
        yield "\n".join(
            f"- {_name(*key).rstrip(',')}: {_degrees(found)}" for key, found in close.items() if found
        )
    else:
        yield "Every rule is [well inside](terms.md)."


def _with_published_accuracy(catalogue: Entries) -> Iterator[tuple[Entry, Accuracy]]:
    for (element, symmetry), entries in catalogue.items():
        for e in entries:
            if symmetry == FULL and (theirs := accuracies(element).get(e.degree)):
                yield e, theirs


def _accuracy(catalogue: Entries) -> Iterator[str]:
    rows, worse = [], []
    for e, theirs in _with_published_accuracy(catalogue):
        element, error = e.rule.element, Quality(e.rule).wave_error
        figures = f"{error:.1e}", f"{theirs.wave_error:.1e}", f"{error / theirs.wave_error:.2f}"
        rows.append((title(element), e.degree, e.nodes, theirs.nodes, *figures, theirs.source))
        worse += [f"{element} {e.degree}"] * is_less_accurate(e.rule)
    if rows:
        where = f"at {', '.join(worse)}" if worse else "nowhere"
        yield "## Accuracy"
        yield f"""The [wave error](terms.md#wave-error) of each fully symmetric rule, beside that of the
        most accurate published rule that has the count shown and is well inside. With no fewer nodes,
        quadgen's is more than {ACCURACY_ALLOWANCE} times the published one {where}."""
        header = ("Element", "Degree", "Nodes", "Their nodes", "Wave error", "Theirs", "Ratio", "Source")
        yield table(header, rows, (0, 7))


def _prism_products(catalogue: Entries) -> Iterator[str]:
    degrees, rows = PRISM_PRODUCTS["degrees"], []
    for name, symmetry in ("quadgen", FULL), ("quadgen, any symmetry", ANY):
        triangles = {e.degree: e.nodes for e in catalogue.get(("tri", symmetry), ())}
        rows.append([name, *(f"{triangles[q] * (q // 2 + 1):,}" if q in triangles else "" for q in degrees)])
    rows += [[name, *nodes] for name, nodes in PRISM_PRODUCTS["nodes"].items()]
    yield "## Prism, product space"
    yield """The nodes of the [triangle's rule times a Gauss line](choosing.md#spaces), beside those of other
    libraries. ¶ marks a rule with a negative weight, or a node that is not inside."""
    yield table(("Degree", *map(str, degrees)), rows)


def _known_cells(e: Entry) -> list[object]:
    return [e.known.nodes, f"{e.excess:+}" if e.excess else 0, _source(e.known)] if e.known else [""] * 3


_KNOWN_HEADER = ("Best known", "Difference", "Source of the best known")


def _full_listing(element: str, entries: Sequence[Entry]) -> Iterator[str]:
    yield f"## {title(element)}"
    shape, paper = element_named(element), PUBLISHED.get(element)
    if shape.dimension == 1 and all(e.nodes == e.bound for e in entries):
        yield f"The Gauss–Legendre rules of degree {_degrees(entries)}. Degree q has (q + 1)/2 nodes."
        return
    kinds = " ".join(kind.name for kind in shape.full.orbit_types)
    header = ["Degree", "Nodes", "Bound", "Efficiency", "Least depth", f"Orbits: {kinds}"]
    header += ["Paper"] if paper else []
    header += ("One published count", "Difference", "Source") if element == NO_RECORD else _KNOWN_HEADER
    rows = []
    for e in entries:
        row = [e.degree, e.nodes, e.bound, f"{e.bound / e.nodes:.1%}", f"{e.least_depth:.1e}"]
        row.append(" ".join(map(str, e.rule.orbits.counts)))
        if paper:
            row.append(paper[e.degree].paper if e.degree in paper else "")
        rows.append(row + _known_cells(e))
    yield table(header, rows, (5, len(header) - 1))


def _any_listing(element: str, entries: Sequence[Entry]) -> Iterator[str]:
    yield f"## {title(element)}, any symmetry"
    basix = dict(enumerate(BASIX_NODES.get(element, ()), 1))
    rows = []
    for e in entries:
        theirs = basix.get(e.degree, 0)
        row = [e.degree, e.nodes, e.rule.symmetry, f"`{e.file}`", e.bound, f"{e.least_depth:.1e}"]
        rows.append([*row, f"{abs(theirs) or ''}{' ¶' * (theirs < 0)}", *_known_cells(e)])
    negative = " ¶ marks a rule with a negative weight." * any(basix.get(e.degree, 0) < 0 for e in entries)
    yield f"""What `quadgen.rule("{element}", degree, symmetry="any")` gives, beside the default rule of Basix
    {BASIX_VERSION}, whose nodes need not be interior. The bound is the least over the groups. Where there is
    no best known count, less symmetric rules were not collected.{negative}"""
    header = ("Degree", "Nodes", "Symmetry", "File", "Bound", "Least depth", "Basix", *_KNOWN_HEADER)
    yield table(header, rows, (2, 3, 9))
