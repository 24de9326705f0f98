"""What each symmetry group is called. Rule files hold these names, so none may ever change its meaning.

`subgroup_classes` derives an element's groups, up to conjugacy. A name picks one from its class by
generators, in which digit i names the coordinate that goes to place i. The largest groups come first.
"""

from typing import NamedTuple

FULL = "full"
ANY = "any"
NONE = "none"


class Meaning(NamedTuple):
    generators: str
    words: str


_NAMES = {
    "line": {FULL: ("10", "the mirror in the midpoint")},
    "tri": {
        FULL: ("102 120", "every symmetry"),
        "rotation": ("120", "every rotation"),
        "mirror": ("021", "one mirror"),
    },
    "quad": {
        FULL: ("1023 2301", "every symmetry"),
        "rotation": ("2310", "every rotation"),
        "c2v": ("1023 0132", "the mirrors in both axes"),
        "c2v_diagonal": ("2301 1032", "the mirrors in both diagonals"),
        "central": ("1032", "the reflection in the centre"),
        "mirror": ("1023", "the mirror x = 0"),
        "diagonal": ("2301", "the mirror x = y"),
    },
    "tet": {
        FULL: ("1023 1230", "every symmetry"),
        "rotation": ("1203 1032", "every rotation"),
        "d2d": ("2310 1023", "all that keep a pair of opposite edges"),
        "c3v": ("1203 1023", "all that keep one vertex"),
        "d2": ("1032 2301", "the three half turns"),
        "s4": ("2310", "a quarter turn with a reflection"),
        "c2v": ("1023 0132", "all that keep one edge"),
        "c3": ("1203", "the turns about one vertex"),
        "c2": ("1032", "one half turn"),
        "cs": ("1023", "one mirror"),
    },
    "hex": {
        FULL: ("102345 230145 234501", "every symmetry"),
        "rotation": ("231045 234501", "every rotation"),
        "td": ("230145 234501 103245", "every symmetry of an inscribed tetrahedron"),
        "th": ("102345 234501", "the turns about the long diagonals, and the three axis mirrors"),
        "d4h": ("102345 230145 012354", "all that keep the z axis"),
        "t": ("234501 103245", "every rotation of an inscribed tetrahedron"),
        "d3d": ("325410 230145", "all that keep one long diagonal"),
        "d4": ("231045 013254", "the rotations that keep the z axis"),
        "c4v": ("231045 102345", "all that keep the top face"),
        "c4h": ("231045 012354", "the turns about z, and the mirror z = 0"),
        "d2d": ("231054 230145", "the half turns about the axes, and the mirrors x = ±y"),
        "d2d_diagonal": ("231054 102345", "half turns about two diagonals, and the mirrors x = 0 and y = 0"),
        "d2h": ("102345 013245 012354", "the three axis mirrors"),
        "d2h_diagonal": ("230145 103245 012354", "the mirrors x = ±y and z = 0"),
        "s6": ("325410", "the turns about one long diagonal, and the reflection in the centre"),
        "d3": ("234501 321054", "the rotations that keep one long diagonal"),
        "c3v": ("234501 230145", "all that keep one vertex"),
        "c4": ("231045", "the turns about z"),
        "s4": ("231054", "a quarter turn about z with a reflection"),
        "d2": ("103245 013254", "the half turns about the three axes"),
        "d2_diagonal": ("103245 321054", "the half turns about z and two diagonals"),
        "c2v": ("102345 013245", "the mirrors x = 0 and y = 0"),
        "c2v_diagonal": ("230145 103245", "the mirrors x = ±y"),
        "c2v_mixed": ("230145 012354", "the mirrors x = y and z = 0"),
        "c2h": ("103245 103254", "the half turn about z, and the reflection in the centre"),
        "c2h_diagonal": ("321054 103254", "the mirror x = y, and the reflection in the centre"),
        "c3": ("234501", "the turns about one long diagonal"),
        "central": ("103254", "the reflection in the centre"),
        "c2": ("103245", "the half turn about z"),
        "c2_diagonal": ("321054", "the half turn about the middle of one edge"),
        "cs": ("012354", "the mirror z = 0"),
        "cs_diagonal": ("230145", "the mirror x = y"),
    },
    "prism": {
        FULL: ("10234 12034 01243", "every symmetry"),
        "rotation": ("12034 10243", "every rotation"),
        "c3h": ("12043", "the triangle's rotations, and the mirror z = 0"),
        "c3v": ("12034 10234", "every symmetry of the triangle"),
        "c2v": ("10234 01243", "one mirror of the triangle, and the mirror z = 0"),
        "c3": ("12034", "the triangle's rotations"),
        "c2": ("10243", "one half turn"),
        "mirror": ("01243", "the mirror z = 0"),
        "cs_vertical": ("10234", "one mirror of the triangle"),
    },
    "pyramid": {
        FULL: ("102345 230145", "every symmetry"),
        "rotation": ("231045", "every rotation"),
        "c2v": ("102345 013245", "the mirrors x = 0 and y = 0"),
        "c2v_diagonal": ("230145 103245", "the mirrors x = ±y"),
        "c2": ("103245", "the half turn"),
        "mirror": ("102345", "the mirror x = 0"),
        "diagonal": ("230145", "the mirror x = y"),
    },
    "pent": {
        FULL: ("10234 12340", "every symmetry"),
        "rotation": ("12034 12340", "every rotation"),
        "td": ("10234 12304", "every symmetry of one tetrahedron"),
        "f20": ("12340 02413", "the maps k → ak + b of the vertices, modulo 5"),
        "t": ("12034 10324", "every rotation of one tetrahedron"),
        "d3h": ("10234 12034 01243", "all that keep one edge"),
        "d5": ("12340 04321", "all that keep a cycle of five edges"),
        "d2d": ("23104 10234", "one tetrahedron's d2d"),
        "d3": ("12034 10243", "the rotations that keep one edge"),
        "c3h": ("12043", "one triangle's rotations, and a swap of the other two vertices"),
        "c3v": ("12034 10234", "every symmetry of one triangle"),
        "c5": ("12340", "a cycle of the five vertices"),
        "d2": ("10324 23014", "one tetrahedron's half turns"),
        "s4": ("23104", "a cycle of four vertices"),
        "c2v": ("10234 01324", "two swaps of two vertices"),
        "c3": ("12034", "one triangle's rotations"),
        "c2": ("10324", "one half turn"),
        "cs": ("10234", "one mirror"),
    },
}
NAMES = {
    element: {name: Meaning(*entry) for name, entry in (groups | {NONE: ("", "no symmetry")}).items()}
    for element, groups in _NAMES.items()
}
