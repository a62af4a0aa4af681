"""Unpacking gzip, bz2, xz and zstd. Every byte must belong to a whole, undamaged stream.

Python's own file readers take whatever they cannot read after the first stream for trailing
garbage, and zstandard's takes a file that was cut short for a shorter one.
"""

import bz2
import lzma
import zlib
from collections.abc import Callable
from typing import Any

from perfcal.impl.errors import InputError

MAX_UNPACKED = 1 << 30
"""Bytes, so that a small file cannot unpack to fill the memory."""

_PIECE = 1 << 14  # bytes that are fed to a reader between looks at that limit
_ZSTD_PIECE = 1 << 10  # its reader takes no limit, and a byte can stand for 32,768
_GZIP = 16 + zlib.MAX_WBITS  # how zlib is told to expect a gzip header
_ZSTD_WINDOW = 1 << 31  # the most that `zstd --long` writes; the default refuses over 1 << 27


def _zstd() -> Any:
    import zstandard

    return zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW).decompressobj()


_SKIPPABLE = tuple(bytes([first]) + b"\x2a\x4d\x18" for first in range(0x50, 0x60))
_READERS: dict[tuple[bytes, ...], Callable[[], Any]] = {
    (b"\x1f\x8b",): lambda: zlib.decompressobj(_GZIP),
    tuple(b"BZh%d" % n + rest for n in range(1, 10) for rest in (b"1AY&SY", b"\x17rE8P\x90")): (
        bz2.BZ2Decompressor
    ),
    (b"\xfd7zXZ\0",): lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ),
    (b"\x28\xb5\x2f\xfd", *_SKIPPABLE): _zstd,
}


def is_compressed(data: bytes) -> bool:
    return any(data.startswith(magic) for magic in _READERS)


def require_room(size: int, name: str) -> None:
    if size > MAX_UNPACKED:
        raise InputError(f"{name} unpacks to more than the limit of 1 GiB: unpack it yourself")


def decompressed(data: bytes, name: str) -> bytes:
    """All of its streams, which may have zeros between and after them."""
    new = next(reader for magic, reader in _READERS.items() if data.startswith(magic))
    step = _ZSTD_PIECE if new is _zstd else _PIECE
    parts, size, reader = [], 0, None
    for start in range(0, len(data), step):
        piece = data[start : start + step]
        while piece := piece if reader else piece.lstrip(b"\0"):
            reader = reader or new()
            limit = () if new is _zstd else (MAX_UNPACKED + 1 - size,)
            parts.append(reader.decompress(piece, *limit))
            require_room(size := size + len(parts[-1]), name)
            piece, reader = (reader.unused_data, None) if reader.eof else (b"", reader)
    if reader:
        raise EOFError("it ends too soon")
    return b"".join(parts)
