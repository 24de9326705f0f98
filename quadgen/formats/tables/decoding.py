"""From bytes to plain text, however an editor or a spreadsheet saved them."""

import codecs
import re

from quadgen.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_KINDS = {
    b"\x1f\x8b": "a gzip archive",
    b"\xd0\xcf": "an Office file",
    b"%PDF": "a PDF",
    b"MATLAB": "a MAT-file",
}
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u2018\u2019\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | {"\u2044": "/"}
)


def decode(data: bytes) -> str:
    """Text with \\n line ends, and with ASCII in place of typeset minus signs, spaces and quotes."""
    encoding = _encoding(data)
    text = data.decode(encoding, errors="replace")
    if encoding == "utf-8" and "\ufffd" in text:
        # Any legacy code page would do: they differ in words, and agree on digits.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text[:4096]):
        kind = next((name for mark, name in _KINDS.items() if data.startswith(mark)), None)
        raise InputError(
            f"this is {kind or 'binary data, or text in an odd encoding'}: save the table as UTF-8"
        )
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    return text if text.isascii() else text.translate(_PLAIN)


def _encoding(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # With no mark, it is the one in which the start is mostly ASCII.
    for encoding in "utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be":
        head = data[:1024].decode(encoding, errors="replace")
        if len(re.findall(r"[\t-\r -~]", head)) > 0.6 * len(head):
            return encoding
    return "utf-8"
