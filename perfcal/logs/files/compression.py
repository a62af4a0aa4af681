"""Unpacking gzip, bz2, xz and zstd, each by a library that refuses a cut or damaged stream."""

import gzip
import io
import lzma
import re
import sys
from collections.abc import Callable

from perfcal.impl.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_UNPACKED = 1 << 30
"""Bytes, so that a small file cannot unpack to fill the memory."""

_PIECE = 1 << 24  # bytes asked for at a time, since a reader sets aside all that it is asked for
_ZSTD_WINDOW_LOG = 31  # the most that `zstd --long` writes; readers refuse over 27 by default


def require_room(size: int, name: str) -> None:
    if size > MAX_UNPACKED:
        raise InputError(f"{name} unpacks to more than the limit of 1 GiB: unpack it yourself")


def decompressed(data: bytes) -> bytes | None:
    """None if it is not compressed. Unpacking stops just past the limit."""
    packed, most = io.BytesIO(data), MAX_UNPACKED + 1
    if data.startswith(b"\x1f\x8b"):
        return _to_the_limit(gzip.open(packed).read)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", data):
        import pyarrow  # Python's own reader passes over a damaged second stream

        return _to_the_limit(pyarrow.CompressedInputStream(packed, "bz2").read)
    if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", data):
        window = {zstd.DecompressionParameter.window_log_max.value: _ZSTD_WINDOW_LOG}
        return _to_the_limit(zstd.ZstdFile(packed, options=window).read)
    if not data.startswith(b"\xfd7zXZ\0"):
        return None
    unpacked = b""  # `lzma.open` stops silently at padding between streams, and at a damaged one
    while (data := data.lstrip(b"\0")) and len(unpacked) < most:
        unpacked += (stream := lzma.LZMADecompressor()).decompress(data, most - len(unpacked))
        if not stream.eof and len(unpacked) < most:
            raise EOFError("it ends too soon")
        data = stream.unused_data
    return unpacked


def _to_the_limit(read: Callable[[int], bytes]) -> bytes:
    unpacked = io.BytesIO()
    while unpacked.tell() <= MAX_UNPACKED and (piece := read(_PIECE)):
        unpacked.write(piece)
    return unpacked.getvalue()
