"""A checksum in each export that has room for one, which shows later that nobody has edited it."""

import io
import re
from codecs import BOM_UTF8
from hashlib import sha256
from zipfile import ZipFile

from quadgen.version import __version__

_BLANK = b"0" * 16
_CHECKSUM = re.compile(rb'checksum(?:": ")? ?([0-9a-f]{16})')


def sealed(content: str | bytes) -> bytes:
    """Bytes are an archive. In text it ends the heading's first line, so that no row moves down."""
    if isinstance(content, bytes):
        with ZipFile(buffer := io.BytesIO(content), "a") as archive:
            archive.comment = b"checksum " + _BLANK
        data = buffer.getvalue()
    elif content.startswith("{"):
        data = b'{\n  "checksum": "%s",%s' % (_BLANK, content[1:].encode("ascii"))
    else:
        title = f"from quadgen {__version__}".encode()
        data = content.encode("ascii").replace(title, title + b", checksum " + _BLANK, 1)
    return _signed(data)


def is_unedited(data: bytes) -> bool:
    return bool(_CHECKSUM.search(data)) and _signed(data) == data


def plain_bytes(data: bytes) -> bytes:
    """Git and editors may change the line ends, or add a byte-order mark, of a file that nobody edits."""
    return data.removeprefix(BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _signed(data: bytes) -> bytes:
    if not (match := _CHECKSUM.search(data)):
        return data
    before, after = data[: match.start(1)], data[match.end(1) :]
    return before + sha256(plain_bytes(before + after)).hexdigest()[: len(_BLANK)].encode() + after
