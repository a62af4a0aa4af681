"""From a file's bytes to UTF-8 with plain line ends. A lone carriage return is left as it is."""

import codecs
import re
from contextlib import suppress

from perfcal.impl.errors import InputError

UNREADABLE = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp125{i}" for i in range(7)), "cp932", "cp949", "cp950", "gbk"]
# Western text has accents here and there. Runs of high bytes, or UTF-8 pairs, are something else.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")

SHOWS_UTF16 = 400
"""Bytes. The start of a header is enough to show the zero bytes of UTF-16."""


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text, and notes on any guess. Bytes in an unknown code page become UNREADABLE."""
    notes = []
    encoding = encoding or _marked(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
        except UnicodeError as error:
            raise InputError(f"the file is not valid {encoding}: {error}") from None
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            if guess := _code_page(data):
                notes.append(
                    f"The file is not UTF-8 and was read as {guess}; --encoding sets another."
                )
            data = data.decode(guess or "utf-8", errors="replace").encode()
    if b"\r" in data:
        data = re.sub(rb"\r\r+\n?", b"\n", data) if b"\r\r\n" in data else data
        data = data.replace(b"\r\n", b"\n")
    return data.removeprefix(codecs.BOM_UTF8), notes


def _code_page(data: bytes) -> str | None:
    """The likeliest legacy encoding. A wrong guess garbles names, but no number or grouping."""
    if not _NOT_WESTERN.search(data):
        return "cp1252"
    sample = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][^,;\t\r\n\"]*", data)))
    as_utf8 = sample.decode(errors="replace")
    if sum(not letter.isascii() for letter in as_utf8) > 3 * as_utf8.count(UNREADABLE):
        return None  # UTF-8 with stray bytes, where one name may be spelled in two ways
    from charset_normalizer import from_bytes

    for match in from_bytes(sample, cp_isolation=_CODE_PAGES):
        with suppress(UnicodeError):
            data.decode(match.encoding)
            return match.encoding
    return None


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:SHOWS_UTF16]
    for name, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if len(high) > 2 and high.count(0) > len(high) / 2:
            return name
    return None
