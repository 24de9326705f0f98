"""A library as JSON and as npz. Each rule has what its own file would, and the degrees that it `serves`."""

from textwrap import indent
from typing import Any

import numpy as np

from quadgen.formats.export import data
from quadgen.formats.export.library.contents import Library


def json_library(library: Library) -> str:
    objects = (
        data.json_object(each.listing, name=each.name, serves=list(each.serves)) for each in library.members
    )
    rules = indent(",\n".join(map(str.rstrip, objects)), "    ")
    return f'{{\n  "rules": [\n{rules}\n  ]\n}}\n'


def npz_library(library: Library) -> bytes:
    """`tet_8/points` and so on. `tet[q]` is the name of the rule for degree q, or empty."""
    arrays: dict[str, Any] = {
        element: np.array([members[q].name if q in members else "" for q in range(max(members) + 1)])
        for element, members in library.served.items()
    }
    for member in library.members:
        own = data.named_arrays(member.listing) | {"serves": list(member.serves)}
        arrays |= {f"{member.name}/{key}": values for key, values in own.items()}
    return data.archive(arrays)
