"""From bytes to plain text, however an editor or a spreadsheet saved them."""

import re
from math import inf

from quadgen.errors import InputError

# Two legacy code pages stand for all, which differ in words and agree on digits. Given those of Windows,
# the library can read a typeset minus sign in UTF-8 as three letters.
_ENCODINGS = ["utf_8", *(f"utf_{bits}{end}" for bits in (16, 32) for end in ("", "_le", "_be"))]
_ENCODINGS += ["latin_1", "iso8859_5"]
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u2018\u2019\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | {"\u2044": "/"}
    # The dashes, quotes and ellipsis of Windows's code pages, as those two read them.
    | dict(zip("\x96\x97\x91\x92\x93\x94\x85", '--""""\u2026', strict=True))
)


def plain_text(data: bytes) -> str:
    """Text with \\n line ends, and with ASCII in place of typeset minus signs, spaces and quotes."""
    from charset_normalizer import from_bytes

    # A table is no prose, so no reading is ruled out for looking untidy.
    best = from_bytes(data, cp_isolation=_ENCODINGS, threshold=inf, preemptive_behaviour=False).best()
    text = str(best).rstrip("\x1a\0")
    if best is None or re.search(r"[\x00-\x08\x0e-\x1a]", text[:4096]):
        raise InputError("this is binary data, or an odd encoding: unpack it, or save it as UTF-8 text")
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    return text if text.isascii() else text.translate(_PLAIN)
