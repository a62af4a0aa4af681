"""Finding the one log in a file that may be compressed, an archive or a workbook."""

import io
import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from perfcal.impl.errors import InputError
from perfcal.logs.files import workbooks
from perfcal.logs.files.compression import decompressed, is_compressed, require_room
from perfcal.logs.files.sheet import Sheet

_DEEPEST = 4
"""Archives within archives. One that holds itself would never end."""

_MOST_LISTED = 10
"""Files that a message names."""

_ZIP_END_WITHIN, _TAR_MARK = 1000, slice(257, 262)
"""Where each format has its mark: in so many last bytes, and at a fixed place in the header."""


class FilePart(NamedTuple):
    """A file or a sheet. `names` leads to it from the outermost archive or workbook."""

    names: tuple[str, ...]
    content: bytes | Sheet


def parts_of(data: bytes, name: str, sheet: str | None) -> list[FilePart]:
    """All that holds anything, or what `sheet` names. Damage anywhere is refused."""
    try:
        parts = list(_Opener(name).opened((), data, 0))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"{name} is damaged, and cannot be unpacked: {error}") from None
    if sheet is None:
        return [part for part in parts if _holds_anything(part.content)]
    exact = [part for part in parts if sheet in (*part.names, "/".join(part.names))]
    loose = [
        p for p in parts if sheet.casefold() in (n.rpartition("/")[2].casefold() for n in p.names)
    ]
    if not (exact or loose):
        known = (
            f"It holds {listed(parts)}" if any(part.names for part in parts) else "It is one log"
        )
        raise InputError(f"{name} has no sheet or file {sheet!r}, which --sheet names. {known}")
    return exact or loose


def listed(parts: Sequence[FilePart]) -> str:
    return ", ".join(repr("/".join(part.names)) for part in parts[:_MOST_LISTED])


def _holds_anything(content: bytes | Sheet) -> bool:
    return bool(content and not content.isspace() if isinstance(content, bytes) else content.rows)


class _Opener:
    def __init__(self, name: str) -> None:
        self.name, self.unpacked = name, 0

    def charge(self, size: int) -> None:
        self.unpacked += size
        require_room(self.unpacked, self.name)

    def opened(self, names: tuple[str, ...], data: bytes, depth: int) -> Iterator[FilePart]:
        if depth > _DEEPEST:
            raise InputError(f"{self.name} holds archives nested deeper than {_DEEPEST}")
        if is_compressed(data):
            inner = decompressed(data, self.name)
            self.charge(0 if _is_tar(inner) else len(inner))
            yield from self.opened(names, inner, depth + 1)
        elif data.startswith(workbooks.OLD_EXCEL):
            yield from (
                FilePart((*names, member.title), member) for member in workbooks.old_sheets(data)
            )
        elif data.startswith(b"PK\x03\x04") or b"PK\x05\x06\0\0\0\0" in data[-_ZIP_END_WITHIN:]:
            yield from self.zipped(names, data, depth)
        elif _is_tar(data):
            for member, content in self.tarred(data):
                yield from self.opened((*names, member), content, depth + 1)
        else:
            yield FilePart(names, data)

    def zipped(self, names: tuple[str, ...], data: bytes, depth: int) -> Iterator[FilePart]:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.infolist()
        if min((member.header_offset for member in members), default=0):
            raise ValueError("it has data before the files that it lists")
        self.charge(sum(member.file_size for member in members))
        if not (read := workbooks.reader_for(archive)):
            for member in members:
                content = archive.read(member)
                if not (member.is_dir() or _is_hidden(member.filename)):
                    yield from self.opened((*names, member.filename), content, depth + 1)
            return
        if damaged := archive.testzip():
            raise ValueError(f"its part {damaged} does not match its checksum")
        yield from (FilePart((*names, member.title), member) for member in read(data))

    def tarred(self, data: bytes) -> Iterator[tuple[str, bytes]]:
        """tarfile takes a header that it cannot read for the end."""
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            members = [
                member for member in archive if member.isfile() and not _is_hidden(member.name)
            ]
            if (rest := data[archive.offset :]).strip(b"\0") or not rest:
                raise ValueError("it does not end as a tar archive should")
            self.charge(sum(member.size for member in members))
            for member in members:
                if stream := archive.extractfile(member):
                    yield member.name.removeprefix("./"), stream.read()


def _is_tar(data: bytes) -> bool:
    """The oldest kind of tar, v7, has no mark of its own: only its header's checksum shows it."""
    header = data[: tarfile.BLOCKSIZE]
    if header[_TAR_MARK] == b"ustar":  # even if damaged, so that the error says so
        return b"\0" in header
    try:
        tarfile.TarInfo.frombuf(header, "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def _is_hidden(path: str) -> bool:
    return path.startswith("__MACOSX") or path.rpartition("/")[2].startswith(".")
