"""Taking a log out of a compressed file, a zip archive or a workbook."""

import bz2
import csv
import gzip
import io
import lzma
import warnings
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

from perfcal.impl.errors import InputError
from perfcal.logs.delimited import find_header
from perfcal.logs.table import matches

MAX_UNPACKED = 1 << 30


def _zstd(stream: Any) -> Any:
    import zstandard

    return _WholeFrames(zstandard.ZstdDecompressor(), stream.read())


class _WholeFrames:
    """zstandard's own reader takes a file that was cut short for a shorter log."""

    def __init__(self, decompressor: Any, data: bytes) -> None:
        self.decompressor, self.data = decompressor, data

    def read(self, most: int) -> bytes:
        out, frame = bytearray(), None
        for start in range(0, len(self.data), 1024):
            piece = self.data[start : start + 1024]
            while piece and len(out) < most:
                frame = frame if frame and not frame.eof else self.decompressor.decompressobj()
                out += frame.decompress(piece)
                piece = frame.unused_data if frame.eof else b""
        if len(out) < most and not (frame and frame.eof):
            raise EOFError("it ends too soon")
        return bytes(out)


_COMPRESSED: dict[tuple[bytes, ...], Callable[[Any], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
    (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"): _zstd,
}


def unpacked(data: bytes, name: str, wanted: Sequence[str]) -> bytes:
    """The log itself. A workbook becomes CSV with a line for each of its rows."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel workbook: save it as .xlsx or CSV")
    try:
        for magic, opener in _COMPRESSED.items():
            if data.startswith(magic):
                return _limited(opener(io.BytesIO(data)), name)
        return _from_zip(data, name, wanted) if data.startswith(b"PK\x03\x04") else data
    except InputError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"{name} cannot be unpacked: {error}") from None


def _limited(stream: Any, name: str) -> bytes:
    if len(data := bytes(stream.read(MAX_UNPACKED + 1))) > MAX_UNPACKED:
        raise InputError(f"{name} unpacks to more than the limit of 1 GiB: unpack it yourself")
    return data


def _from_zip(data: bytes, name: str, wanted: Sequence[str]) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(one.file_size for one in archive.infolist()) > MAX_UNPACKED:
        raise InputError(f"{name} unpacks to more than the limit of 1 GiB: unpack it yourself")
    if "xl/workbook.xml" in archive.namelist():
        return _from_workbook(data, name, wanted)
    hidden = ("__MACOSX", ".")
    files = [
        one
        for one in archive.namelist()
        if not (
            one.endswith("/")
            or one.rpartition("/")[2].startswith(hidden)
            or one.startswith(hidden[0])
        )
    ]
    return _only_log({one: _limited(archive.open(one), name) for one in files}, name, wanted)


def _from_workbook(data: bytes, name: str, wanted: Sequence[str]) -> bytes:
    import openpyxl

    sheets = {}
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True):
            sheet.reset_dimensions()  # some writers state a wrong size
            rows = sheet.iter_rows(values_only=True)
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
                [" ".join(str(cell).splitlines()) if cell is not None else "" for cell in row]
                for row in rows
            )
            sheets[sheet.title] = text.getvalue().encode()
    return _only_log(sheets, name, wanted)


def _only_log(parts: dict[str, bytes], name: str, wanted: Sequence[str]) -> bytes:
    """The one file or sheet that has the wanted columns."""
    parts = {title: data for title, data in parts.items() if data.strip()}
    if len(parts) > 1:
        headers = {title: find_header(data, wanted).names for title, data in parts.items()}
        fitting = [t for t, names in headers.items() if all(matches(w, names) for w in wanted)]
        if len(fitting) != 1:
            listed = ", ".join(map(repr, (fitting or list(parts))[:10]))
            problem = "several logs" if fitting else f"no part with all of the columns {wanted}"
            raise InputError(f"{name} holds {problem} ({listed}): save the one you mean by itself")
        return parts[fitting[0]]
    return next(iter(parts.values()), b"")
