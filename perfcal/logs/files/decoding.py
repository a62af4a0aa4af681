"""From a file's bytes to UTF-8 with plain line ends. A lone carriage return is left as it is."""

import re
from contextlib import suppress

from perfcal.impl.errors import InputError

UNREADABLE = "\ufffd"

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_CODE_PAGES = [*(f"cp125{i}" for i in range(7)), "cp932", "cp949", "cp950", "gbk"]
# Western text has accents here and there. Runs of high bytes, or UTF-8 pairs, are something else.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")

_SHOWS_UTF16 = 400
"""Bytes. The start of a header is enough to show the zero bytes of UTF-16."""


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text, and a note on any guess. Bytes in an unknown code page become UNREADABLE."""
    guess = None if encoding else _encoding_of(data)
    try:
        text = data.decode(encoding or guess or "utf-8", "strict" if encoding else "replace")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        raise InputError(f"the file is not valid {encoding}: {error}") from None
    note = f"The file is not UTF-8 and was read as {guess}; --encoding sets another."
    data = text.removeprefix("\ufeff").encode(errors="replace")
    return re.sub(rb"\r+\n", b"\n", data), [note] if guess in _CODE_PAGES else []


def _encoding_of(data: bytes) -> str | None:
    """None for UTF-8. Given a whole log of numbers, the library reads São Paulo as Czech, and takes
    UTF-8 with one stray byte for a code page. So it is given only what is in doubt."""
    start = data[:_SHOWS_UTF16]
    if start[:2] in (b"\xff\xfe", b"\xfe\xff") or start.count(0) > len(start) / 4:
        return _best(start, _WIDE)
    with suppress(UnicodeError):
        data.decode()
        return None
    if not _NOT_WESTERN.search(data):
        return "cp1252"
    words = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][^,;\t\r\n\"]*", data)))
    as_utf8 = words.decode(errors="replace")
    is_mostly_utf8 = sum(not letter.isascii() for letter in as_utf8) > 3 * as_utf8.count(UNREADABLE)
    return None if is_mostly_utf8 else _best(words, _CODE_PAGES)


def _best(data: bytes, encodings: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    match = from_bytes(data, cp_isolation=encodings, threshold=1).best()
    return match.encoding if match else None
