"""From bytes to plain text, however an editor or a spreadsheet saved them."""

import codecs
import re

from quadgen.errors import InputError

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u2018\u2019\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | {"\u2044": "/"}
)


def decode(data: bytes) -> str:
    """Text with \\n line ends, and with ASCII in place of typeset minus signs, spaces and quotes."""
    encoding = max(_ENCODINGS, key=lambda name: _ascii_share(data[:8192].decode(name, errors="replace")))
    text = data.decode(encoding, errors="replace")
    if encoding == "utf-8" and "\ufffd" in text:
        # Any legacy code page would do: they differ in words, and agree on digits.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text[:4096]):
        raise InputError("this is binary data, or an odd encoding: unpack it, or save it as UTF-8 text")
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    return text if text.isascii() else text.translate(_PLAIN)


def _ascii_share(text: str) -> float:
    return len(re.findall(r"[\t-\r -~]", text)) / (len(text) + 1)
