"""Node counts that others have published, which quadgen's rules are measured against.

The line-LG and paper counts and the lower bounds are from Worku, Hicken and Zingg, arXiv:2409.02027.
Each best-known count names a source that has such a rule, which is not always the earliest.
"""

from typing import NamedTuple

CHULUUNBAATAR = "Chuluunbaatar et al. 2022"
PAPANICOLOPULOS = "Papanicolopulos 2016"
WITHERDEN = "Witherden and Vincent 2015"
WORKU = "Worku, Hicken and Zingg 2024"
XIAO = "Xiao and Gimbutas 2010"


class Counts(NamedTuple):
    """`best_known` is the fewest nodes in print for a fully symmetric, positive, strictly interior rule."""

    equations: int
    lower_bound: int
    line_lg: int
    paper: int
    best_known: int
    best_source: str


PUBLISHED: dict[str, dict[int, Counts]] = {
    "tri": {
        1: Counts(1, 1, 1, 1, 1, WITHERDEN),
        2: Counts(2, 3, 3, 3, 3, WITHERDEN),
        3: Counts(3, 4, 7, 6, 6, XIAO),
        4: Counts(4, 6, 7, 6, 6, WITHERDEN),
        5: Counts(5, 7, 7, 7, 7, WITHERDEN),
        6: Counts(7, 12, 12, 12, 12, WITHERDEN),
        7: Counts(8, 13, 19, 15, 15, WITHERDEN),
        8: Counts(10, 16, 19, 16, 16, WITHERDEN),
        9: Counts(12, 19, 19, 19, 19, WITHERDEN),
        10: Counts(14, 24, 27, 25, 25, WITHERDEN),
        11: Counts(16, 27, 37, 28, 28, WITHERDEN),
        12: Counts(19, 33, 37, 33, 33, WITHERDEN),
        13: Counts(21, 36, 37, 37, 37, WITHERDEN),
        14: Counts(24, 42, 48, 42, 42, WITHERDEN),
        15: Counts(27, 46, 61, 49, 49, WITHERDEN),
        16: Counts(30, 52, 61, 55, 55, XIAO),
        17: Counts(33, 58, 61, 60, 60, WITHERDEN),
        18: Counts(37, 66, 75, 67, 67, WITHERDEN),
        19: Counts(40, 70, 91, 73, 73, WITHERDEN),
        20: Counts(44, 78, 91, 79, 79, WITHERDEN),
        21: Counts(48, 85, 91, 87, 87, XIAO),
        22: Counts(52, 93, 108, 97, 96, XIAO),
        23: Counts(56, 100, 127, 103, 102, PAPANICOLOPULOS),
        24: Counts(61, 111, 127, 111, 111, WORKU),
        25: Counts(65, 118, 127, 121, 120, XIAO),
        26: Counts(70, 127, 147, 130, 130, XIAO),
        27: Counts(75, 136, 169, 139, 139, WORKU),
        28: Counts(80, 147, 169, 148, 148, WORKU),
        29: Counts(85, 156, 169, 159, 159, XIAO),
        30: Counts(91, 168, 192, 169, 169, WORKU),
        31: Counts(96, 177, 192, 181, 181, WORKU),
        32: Counts(102, 189, 217, 192, 192, WORKU),
        33: Counts(108, 199, 217, 202, 202, WORKU),
        34: Counts(114, 211, 243, 214, 214, WORKU),
        35: Counts(120, 223, 243, 226, 226, WORKU),
        36: Counts(127, 237, 271, 240, 240, WORKU),
        37: Counts(133, 247, 271, 250, 250, WORKU),
        38: Counts(140, 261, 300, 265, 265, WORKU),
        39: Counts(147, 274, 300, 277, 277, WORKU),
        40: Counts(154, 288, 331, 292, 292, WORKU),
        41: Counts(161, 301, 331, 304, 304, WORKU),
        42: Counts(169, 318, 363, 321, 321, WORKU),
        43: Counts(176, 331, 363, 337, 337, WORKU),
        44: Counts(184, 346, 397, 349, 349, WORKU),
        45: Counts(192, 361, 397, 367, 367, WORKU),
        46: Counts(200, 378, 432, 382, 382, WORKU),
        47: Counts(208, 393, 432, 397, 397, WORKU),
        48: Counts(217, 411, 469, 415, 415, WORKU),
        49: Counts(225, 426, 469, 430, 430, WORKU),
        50: Counts(234, 444, 507, 448, 448, WORKU),
        51: Counts(243, 460, 507, 468, 468, WORKU),
        52: Counts(252, 478, 547, 484, 484, WORKU),
        53: Counts(261, 496, 547, 504, 504, WORKU),
        54: Counts(271, 516, 588, 522, 522, WORKU),
        55: Counts(280, 532, 588, 541, 541, WORKU),
        56: Counts(290, 552, 631, 561, 561, WORKU),
        57: Counts(300, 571, 631, 579, 579, WORKU),
        58: Counts(310, 591, 675, 598, 598, WORKU),
        59: Counts(320, 610, 675, 628, 628, WORKU),
        60: Counts(331, 633, 721, 649, 649, WORKU),
        61: Counts(341, 652, 721, 670, 670, WORKU),
        62: Counts(352, 673, 768, 693, 693, WORKU),
        63: Counts(363, 694, 768, 709, 709, WORKU),
        64: Counts(374, 717, 817, 724, 724, WORKU),
        65: Counts(385, 738, 817, 748, 748, WORKU),
        66: Counts(397, 762, 867, 793, 793, WORKU),
        67: Counts(408, 783, 867, 808, 808, WORKU),
        68: Counts(420, 807, 919, 829, 829, WORKU),
        69: Counts(432, 829, 919, 865, 865, WORKU),
        70: Counts(444, 853, 972, 868, 868, WORKU),
        71: Counts(456, 877, 972, 913, 913, WORKU),
        72: Counts(469, 903, 1027, 931, 931, WORKU),
        73: Counts(481, 925, 1027, 936, 936, WORKU),
        74: Counts(494, 951, 1083, 1000, 1000, WORKU),
        75: Counts(507, 976, 1083, 1024, 1024, WORKU),
        76: Counts(520, 1002, 1141, 1033, 1033, WORKU),
        77: Counts(533, 1027, 1141, 1081, 1081, WORKU),
        78: Counts(547, 1056, 1200, 1099, 1099, WORKU),
        79: Counts(560, 1081, 1200, 1117, 1117, WORKU),
        80: Counts(574, 1108, 1261, 1129, 1129, WORKU),
        81: Counts(588, 1135, 1261, 1174, 1174, WORKU),
        82: Counts(602, 1164, 1323, 1188, 1188, WORKU),
        83: Counts(616, 1191, 1323, 1222, 1222, WORKU),
        84: Counts(631, 1221, 1387, 1261, 1261, WORKU),
    },
    "tet": {
        1: Counts(1, 1, 1, 1, 1, WITHERDEN),
        2: Counts(2, 4, 4, 4, 4, WITHERDEN),
        3: Counts(3, 5, 15, 8, 8, WITHERDEN),
        4: Counts(5, 11, 15, 14, 14, CHULUUNBAATAR),
        5: Counts(6, 14, 15, 14, 14, WITHERDEN),
        6: Counts(9, 24, 32, 24, 24, WITHERDEN),
        7: Counts(11, 30, 65, 35, 35, WITHERDEN),
        8: Counts(15, 43, 65, 46, 46, WITHERDEN),
        9: Counts(18, 52, 65, 61, 59, WITHERDEN),
        10: Counts(23, 68, 108, 79, 79, CHULUUNBAATAR),
        11: Counts(27, 81, 175, 100, 98, CHULUUNBAATAR),
        12: Counts(34, 117, 175, 124, 123, CHULUUNBAATAR),
        13: Counts(39, 133, 175, 145, 145, CHULUUNBAATAR),
        14: Counts(47, 163, 256, 181, 175, CHULUUNBAATAR),
        15: Counts(54, 190, 256, 216, 209, CHULUUNBAATAR),
        16: Counts(64, 233, 369, 259, 248, CHULUUNBAATAR),
        17: Counts(72, 266, 369, 299, 284, CHULUUNBAATAR),
        18: Counts(84, 318, 500, 370, 343, CHULUUNBAATAR),
        19: Counts(94, 355, 500, 408, 383, CHULUUNBAATAR),
        20: Counts(108, 415, 671, 469, 441, CHULUUNBAATAR),
        21: Counts(120, 472, 671, 540, 540, WORKU),
        22: Counts(136, 539, 864, 616, 616, WORKU),
        23: Counts(150, 602, 864, 706, 706, WORKU),
        24: Counts(169, 690, 1105, 756, 756, WORKU),
        25: Counts(185, 762, 1105, 904, 904, WORKU),
        26: Counts(206, 856, 1372, 992, 992, WORKU),
        27: Counts(225, 947, 1372, 1148, 1148, WORKU),
        28: Counts(249, 1055, 1695, 1200, 1200, WORKU),
        29: Counts(270, 1154, 1695, 1405, 1405, WORKU),
        30: Counts(297, 1284, 2048, 1564, 1564, WORKU),
        31: Counts(321, 1399, 2048, 1667, 1667, WORKU),
        32: Counts(351, 1543, 2465, 1768, 1768, WORKU),
        33: Counts(378, 1672, 2465, 1913, 1913, WORKU),
        34: Counts(411, 1832, 2916, 2175, 2175, WORKU),
        35: Counts(441, 1983, 2916, 2352, 2352, WORKU),
        36: Counts(478, 2169, 3439, 2652, 2652, WORKU),
        37: Counts(511, 2329, 3439, 2671, 2671, WORKU),
        38: Counts(551, 2527, 4000, 3296, 3296, WORKU),
        39: Counts(588, 2711, 4000, 3436, 3436, WORKU),
        40: Counts(632, 2933, 4641, 3815, 3815, WORKU),
    },
    "pent": {},
}

# The paper's total nodes on the unit square and cube, for its oscillatory integrals.
NODE_BUDGETS = {"tri": 567_450, "tet": 158_779_350}

# The paper's convergence study: its errors by degree, on grids with these many cubes along a side.
GRID_CELLS = (6, 7, 8, 9)
LINE_LG_GRID_ERRORS = {
    8: (1.3511e-09, 2.6181e-10, 6.4692e-11, 1.9099e-11),
    9: (1.3493e-09, 2.6146e-10, 6.4605e-11, 1.9074e-11),
    10: (1.2837e-11, 1.8153e-12, 3.4190e-13, 7.9528e-14),
    11: (1.2484e-13, 1.2898e-14, 1.8509e-15, 3.2092e-16),
    12: (1.2484e-13, 1.2898e-14, 1.8509e-15, 3.2092e-16),
}
ELIMINATED_GRID_ERRORS = {
    8: (1.8845e-09, 3.6643e-10, 9.0741e-11, 2.6830e-11),
    9: (1.3491e-09, 2.6136e-10, 6.4568e-11, 1.9060e-11),
    10: (1.5896e-11, 2.2556e-12, 4.2581e-13, 9.9177e-14),
    11: (5.3666e-12, 7.6052e-13, 1.4344e-13, 3.3387e-14),
    12: (1.3055e-14, 1.3540e-15, 1.9082e-16, 3.2960e-17),
}
