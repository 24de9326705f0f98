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
    best_orbits: tuple[int, ...]
    best_source: str


PUBLISHED: dict[str, dict[int, Counts]] = {
    "tri": {
        1: Counts(1, 1, 1, 1, 1, (1, 0, 0), WITHERDEN),
        2: Counts(2, 3, 3, 3, 3, (0, 1, 0), WITHERDEN),
        3: Counts(3, 4, 7, 6, 6, (0, 2, 0), XIAO),
        4: Counts(4, 6, 7, 6, 6, (0, 2, 0), WITHERDEN),
        5: Counts(5, 7, 7, 7, 7, (1, 2, 0), WITHERDEN),
        6: Counts(7, 12, 12, 12, 12, (0, 2, 1), WITHERDEN),
        7: Counts(8, 13, 19, 15, 15, (0, 3, 1), WITHERDEN),
        8: Counts(10, 16, 19, 16, 16, (1, 3, 1), WITHERDEN),
        9: Counts(12, 19, 19, 19, 19, (1, 4, 1), WITHERDEN),
        10: Counts(14, 24, 27, 25, 25, (1, 2, 3), WITHERDEN),
        11: Counts(16, 27, 37, 28, 28, (1, 5, 2), WITHERDEN),
        12: Counts(19, 33, 37, 33, 33, (0, 5, 3), WITHERDEN),
        13: Counts(21, 36, 37, 37, 37, (1, 4, 4), WITHERDEN),
        14: Counts(24, 42, 48, 42, 42, (0, 6, 4), WITHERDEN),
        15: Counts(27, 46, 61, 49, 49, (1, 6, 5), WITHERDEN),
        16: Counts(30, 52, 61, 55, 55, (1, 6, 6), XIAO),
        17: Counts(33, 58, 61, 60, 60, (0, 6, 7), WITHERDEN),
        18: Counts(37, 66, 75, 67, 67, (1, 6, 8), WITHERDEN),
        19: Counts(40, 70, 91, 73, 73, (1, 8, 8), WITHERDEN),
        20: Counts(44, 78, 91, 79, 79, (1, 8, 9), WITHERDEN),
        21: Counts(48, 85, 91, 87, 87, (0, 9, 10), XIAO),
        22: Counts(52, 93, 108, 97, 96, (0, 8, 12), XIAO),
        23: Counts(56, 100, 127, 103, 102, (0, 10, 12), PAPANICOLOPULOS),
        24: Counts(61, 111, 127, 111, 111, (0, 11, 13), WORKU),
        25: Counts(65, 118, 127, 121, 120, (0, 10, 15), XIAO),
        26: Counts(70, 127, 147, 130, 130, (1, 9, 17), XIAO),
        27: Counts(75, 136, 169, 139, 139, (1, 12, 17), WORKU),
        28: Counts(80, 147, 169, 148, 148, (1, 11, 19), WORKU),
        29: Counts(85, 156, 169, 159, 159, (0, 11, 21), XIAO),
        30: Counts(91, 168, 192, 169, 169, (1, 12, 22), WORKU),
        31: Counts(96, 177, 192, 181, 181, (1, 12, 24), WORKU),
        32: Counts(102, 189, 217, 192, 192, (0, 14, 25), WORKU),
        33: Counts(108, 199, 217, 202, 202, (1, 15, 26), WORKU),
        34: Counts(114, 211, 243, 214, 214, (1, 13, 29), WORKU),
        35: Counts(120, 223, 243, 226, 226, (1, 13, 31), WORKU),
        36: Counts(127, 237, 271, 240, 240, (0, 14, 33), WORKU),
        37: Counts(133, 247, 271, 250, 250, (1, 15, 34), WORKU),
        38: Counts(140, 261, 300, 265, 265, (1, 16, 36), WORKU),
        39: Counts(147, 274, 300, 277, 277, (1, 16, 38), WORKU),
        40: Counts(154, 288, 331, 292, 292, (1, 17, 40), WORKU),
        41: Counts(161, 301, 331, 304, 304, (1, 17, 42), WORKU),
        42: Counts(169, 318, 363, 321, 321, (0, 17, 45), WORKU),
        43: Counts(176, 331, 363, 337, 337, (1, 18, 47), WORKU),
        44: Counts(184, 346, 397, 349, 349, (1, 18, 49), WORKU),
        45: Counts(192, 361, 397, 367, 367, (1, 18, 52), WORKU),
        46: Counts(200, 378, 432, 382, 382, (1, 19, 54), WORKU),
        47: Counts(208, 393, 432, 397, 397, (1, 20, 56), WORKU),
        48: Counts(217, 411, 469, 415, 415, (1, 18, 60), WORKU),
        49: Counts(225, 426, 469, 430, 430, (1, 19, 62), WORKU),
        50: Counts(234, 444, 507, 448, 448, (1, 21, 64), WORKU),
        51: Counts(243, 460, 507, 468, 468, (0, 20, 68), WORKU),
        52: Counts(252, 478, 547, 484, 484, (1, 21, 70), WORKU),
        53: Counts(261, 496, 547, 504, 504, (0, 24, 72), WORKU),
        54: Counts(271, 516, 588, 522, 522, (0, 22, 76), WORKU),
        55: Counts(280, 532, 588, 541, 541, (1, 22, 79), WORKU),
        56: Counts(290, 552, 631, 561, 561, (0, 23, 82), WORKU),
        57: Counts(300, 571, 631, 579, 579, (0, 23, 85), WORKU),
        58: Counts(310, 591, 675, 598, 598, (1, 25, 87), WORKU),
        59: Counts(320, 610, 675, 628, 628, (1, 25, 92), WORKU),
        60: Counts(331, 633, 721, 649, 649, (1, 26, 95), WORKU),
        61: Counts(341, 652, 721, 670, 670, (1, 25, 99), WORKU),
        62: Counts(352, 673, 768, 693, 693, (0, 13, 109), WORKU),
        63: Counts(363, 694, 768, 709, 709, (1, 26, 105), WORKU),
        64: Counts(374, 717, 817, 724, 724, (1, 27, 107), WORKU),
        65: Counts(385, 738, 817, 748, 748, (1, 27, 111), WORKU),
        66: Counts(397, 762, 867, 793, 793, (1, 32, 116), WORKU),
        67: Counts(408, 783, 867, 808, 808, (1, 29, 120), WORKU),
        68: Counts(420, 807, 919, 829, 829, (1, 30, 123), WORKU),
        69: Counts(432, 829, 919, 865, 865, (1, 34, 127), WORKU),
        70: Counts(444, 853, 972, 868, 868, (1, 29, 130), WORKU),
        71: Counts(456, 877, 972, 913, 913, (1, 34, 135), WORKU),
        72: Counts(469, 903, 1027, 931, 931, (1, 36, 137), WORKU),
        73: Counts(481, 925, 1027, 936, 936, (0, 30, 141), WORKU),
        74: Counts(494, 951, 1083, 1000, 1000, (1, 37, 148), WORKU),
        75: Counts(507, 976, 1083, 1024, 1024, (1, 37, 152), WORKU),
        76: Counts(520, 1002, 1141, 1033, 1033, (1, 38, 153), WORKU),
        77: Counts(533, 1027, 1141, 1081, 1081, (1, 40, 160), WORKU),
        78: Counts(547, 1056, 1200, 1099, 1099, (1, 40, 163), WORKU),
        79: Counts(560, 1081, 1200, 1117, 1117, (1, 34, 169), WORKU),
        80: Counts(574, 1108, 1261, 1129, 1129, (1, 34, 171), WORKU),
        81: Counts(588, 1135, 1261, 1174, 1174, (1, 35, 178), WORKU),
        82: Counts(602, 1164, 1323, 1188, 1188, (0, 20, 188), WORKU),
        83: Counts(616, 1191, 1323, 1222, 1222, (1, 35, 186), WORKU),
        84: Counts(631, 1221, 1387, 1261, 1261, (1, 42, 189), WORKU),
    },
    "tet": {
        1: Counts(1, 1, 1, 1, 1, (1, 0, 0, 0, 0), WITHERDEN),
        2: Counts(2, 4, 4, 4, 4, (0, 1, 0, 0, 0), WITHERDEN),
        3: Counts(3, 5, 15, 8, 8, (0, 2, 0, 0, 0), WITHERDEN),
        4: Counts(5, 11, 15, 14, 14, (0, 2, 1, 0, 0), CHULUUNBAATAR),
        5: Counts(6, 14, 15, 14, 14, (0, 2, 1, 0, 0), WITHERDEN),
        6: Counts(9, 24, 32, 24, 24, (0, 3, 0, 1, 0), WITHERDEN),
        7: Counts(11, 30, 65, 35, 35, (1, 1, 1, 2, 0), WITHERDEN),
        8: Counts(15, 43, 65, 46, 46, (0, 4, 1, 2, 0), WITHERDEN),
        9: Counts(18, 52, 65, 61, 59, (1, 4, 1, 3, 0), WITHERDEN),
        10: Counts(23, 68, 108, 79, 79, (1, 3, 1, 5, 0), CHULUUNBAATAR),
        11: Counts(27, 81, 175, 100, 98, (0, 5, 1, 4, 1), CHULUUNBAATAR),
        12: Counts(34, 117, 175, 124, 123, (1, 5, 1, 6, 1), CHULUUNBAATAR),
        13: Counts(39, 133, 175, 145, 145, (1, 3, 2, 8, 1), CHULUUNBAATAR),
        14: Counts(47, 163, 256, 181, 175, (1, 6, 1, 10, 1), CHULUUNBAATAR),
        15: Counts(54, 190, 256, 216, 209, (1, 4, 2, 11, 2), CHULUUNBAATAR),
        16: Counts(64, 233, 369, 259, 248, (0, 8, 2, 11, 3), CHULUUNBAATAR),
        17: Counts(72, 266, 369, 299, 284, (0, 8, 2, 14, 3), CHULUUNBAATAR),
        18: Counts(84, 318, 500, 370, 343, (1, 6, 1, 18, 4), CHULUUNBAATAR),
        19: Counts(94, 355, 500, 408, 383, (1, 7, 3, 18, 5), CHULUUNBAATAR),
        20: Counts(108, 415, 671, 469, 441, (1, 8, 4, 20, 6), CHULUUNBAATAR),
        21: Counts(120, 472, 671, 540, 540, (0, 6, 2, 20, 11), WORKU),
        22: Counts(136, 539, 864, 616, 616, (0, 7, 2, 24, 12), WORKU),
        23: Counts(150, 602, 864, 706, 706, (0, 4, 3, 26, 15), WORKU),
        24: Counts(169, 690, 1105, 756, 756, (0, 9, 4, 30, 14), WORKU),
        25: Counts(185, 762, 1105, 904, 904, (0, 7, 4, 33, 19), WORKU),
        26: Counts(206, 856, 1372, 992, 992, (0, 5, 2, 36, 22), WORKU),
        27: Counts(225, 947, 1372, 1148, 1148, (0, 8, 4, 41, 25), WORKU),
        28: Counts(249, 1055, 1695, 1200, 1200, (0, 6, 4, 44, 26), WORKU),
        29: Counts(270, 1154, 1695, 1405, 1405, (1, 6, 2, 46, 34), WORKU),
        30: Counts(297, 1284, 2048, 1564, 1564, (0, 4, 0, 41, 44), WORKU),
        31: Counts(321, 1399, 2048, 1667, 1667, (1, 7, 5, 52, 41), WORKU),
        32: Counts(351, 1543, 2465, 1768, 1768, (0, 7, 6, 58, 42), WORKU),
        33: Counts(378, 1672, 2465, 1913, 1913, (1, 10, 4, 62, 46), WORKU),
        34: Counts(411, 1832, 2916, 2175, 2175, (1, 11, 5, 63, 56), WORKU),
        35: Counts(441, 1983, 2916, 2352, 2352, (0, 12, 6, 71, 59), WORKU),
        36: Counts(478, 2169, 3439, 2652, 2652, (0, 12, 6, 78, 68), WORKU),
        37: Counts(511, 2329, 3439, 2671, 2671, (1, 9, 3, 84, 67), WORKU),
        38: Counts(551, 2527, 4000, 3296, 3296, (0, 8, 0, 78, 97), WORKU),
        39: Counts(588, 2711, 4000, 3436, 3436, (0, 10, 0, 77, 103), WORKU),
        40: Counts(632, 2933, 4641, 3815, 3815, (1, 16, 7, 121, 94), WORKU),
    },
    "pent": {},
}
