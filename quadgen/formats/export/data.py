"""Data formats with a row for each node."""

import io
import json
from math import fsum
from typing import Any

import numpy as np

from quadgen.errors import InputError
from quadgen.formats.export.element import element_texts
from quadgen.formats.export.listing import Listing
from quadgen.formats.export.numbers import nested
from quadgen.kinds import switches_of
from quadgen.quadrature.rule import request_of


def txt(listing: Listing) -> str:
    columns, *rows = listing.table
    return listing.comment("#", "columns: " + " ".join(columns)) + "\n" + aligned(rows)


def csv(listing: Listing) -> str:
    """No comments: spreadsheets and CSV readers would take them for rows."""
    return "".join(",".join(row) + "\n" for row in listing.table)


def pyfr(listing: Listing) -> str:
    """Numbers only: PyFR's reader knows no comments."""
    if listing.rule.dimension > 3:
        raise InputError(f"PyFR has no {listing.rule.element} element: use --format txt")
    return aligned(listing.rows)


def json_object(listing: Listing, **more: Any) -> str:
    """Put together by hand, since `json` would round every number to a double."""
    members = [f'  "{key}": {json.dumps(value)}' for key, value in (_facts(listing) | more).items()]
    members.append(f'  "points": [\n{listing.points("    [%s]")}\n  ]')
    members.append(f'  "weights": [\n{listing.weights("    %s")}\n  ]')
    arrays = listing.arrays | {name: text for name, text, _ in element_texts(listing.element, listing.digits)}
    members += [f'  "{name}": {nested(text, "[]", indent="  ")}' for name, text in arrays.items()]
    return "{\n" + ",\n".join(members) + "\n}\n"


def npz(listing: Listing) -> bytes:
    return archive(named_arrays(listing))


def archive(arrays: dict[str, Any]) -> bytes:
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def named_arrays(listing: Listing) -> dict[str, Any]:
    text = np.array(listing.rows)
    texts = {"points": text[:, :-1], "weights": text[:, -1]}
    texts |= {name: own.astype(str) for name, own in listing.extra.items()}
    arrays: dict[str, Any] = {name: values.astype(float) for name, values in texts.items()}
    if listing.beyond_double:
        arrays = {name: getattr(listing.rule, name) for name in texts}
        arrays |= {f"{name}_text": values for name, values in texts.items()}
    return _facts(listing) | arrays | listing.matrices | listing.element


def _facts(listing: Listing) -> dict[str, Any]:
    rule = listing.rule
    facts = {
        "element": rule.element,
        "degree": rule.degree,
        "symmetry": listing.group.name,
        "space": rule.space,
        **switches_of(request_of(rule)),
        "nodes": rule.nodes,
        **listing.counts,
        "frame": listing.frame_name,
        **({"vertices": rule.frame} if listing.frame_name == "affine" else {}),
        "weight_sum": fsum(rule.weights),
        "licence": listing.licence,
    }
    return facts | ({"caveat": listing.caveat} if listing.caveat else {})


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join(" ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)
