"""The files and sheets within a file that may be compressed, an archive or a workbook."""

import io
import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from perfcal.impl.errors import InputError
from perfcal.logs.files import excel, open_document
from perfcal.logs.files.compression import decompressed, require_room
from perfcal.logs.files.sheet import Sheet

_DEEPEST = 4
"""Archives within archives. One that holds itself would never end."""

_MOST_LISTED = 10
"""Files that a message names."""


class FilePart(NamedTuple):
    """A file or a sheet. `names` leads to it from the outermost archive or workbook."""

    names: tuple[str, ...]
    content: bytes | Sheet


def parts_of(data: bytes, name: str, sheet: str | None) -> list[FilePart]:
    """All that holds anything, or what `sheet` names. Damage anywhere is refused."""
    parts, size = [], 0
    try:
        for part in _opened(FilePart((), data), name, 0):
            if part.names and isinstance(part.content, bytes):
                require_room(size := size + len(part.content), name)
            parts.append(part)
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # each library has its own, and a panic is no Exception
        raise InputError(f"{name} is damaged, and cannot be unpacked: {error}") from None
    if sheet is None:
        return [part for part in parts if _holds_anything(part.content)]
    exact = [part for part in parts if sheet in (*part.names, "/".join(part.names))]
    loose = [
        p for p in parts if sheet.casefold() in (n.rpartition("/")[2].casefold() for n in p.names)
    ]
    if not (exact or loose):
        known = f"It holds {listed(parts)}" if parts and parts[0].names else "It is one log"
        raise InputError(f"{name} has no sheet or file {sheet!r}, which --sheet names. {known}")
    return exact or loose


def listed(parts: Sequence[FilePart]) -> str:
    return ", ".join(repr("/".join(part.names)) for part in parts[:_MOST_LISTED])


def _holds_anything(content: bytes | Sheet) -> bool:
    if isinstance(content, Sheet):
        return bool(content.rows) or content.is_too_wide
    return bool(content) and not content.isspace()


def _opened(part: FilePart, name: str, depth: int) -> Iterator[FilePart]:
    names, data = part
    if depth > _DEEPEST:
        raise InputError(f"{name} holds archives nested deeper than {_DEEPEST}")
    if isinstance(data, Sheet):
        yield part
    elif (inner := decompressed(data)) is not None:
        require_room(len(inner), name)
        yield from _opened(FilePart(names, inner), name, depth + 1)
    elif (members := _members(data, name)) is None:
        yield part
    else:
        for title, content in members:
            is_hidden = title.startswith("__MACOSX") or title.rpartition("/")[2].startswith(".")
            if isinstance(content, Sheet) or not is_hidden:
                yield from _opened(FilePart((*names, title), content), name, depth + 1)


def _members(data: bytes, name: str) -> Sequence[tuple[str, bytes | Sheet]] | None:
    """None if it is no archive and no workbook."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return [(sheet.title, sheet) for sheet in excel.old_sheets(data)]
    if _is_tar(data):
        return list(_tarred(data, name))
    if not (data.startswith(b"PK\x03\x04") or zipfile.is_zipfile(io.BytesIO(data))):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if min((each.header_offset for each in archive.infolist()), default=0):
        raise ValueError("it has data before the files that it lists")
    require_room(sum(each.file_size for each in archive.infolist()), name)
    zipped = [(each.filename, archive.read(each)) for each in archive.infolist()]
    if "xl/workbook.bin" in (contents := dict(zipped)):
        raise InputError("a binary .xlsb workbook cannot be read: save it as .xlsx")
    if "xl/workbook.xml" in contents:
        return [(sheet.title, sheet) for sheet in excel.sheets(data, contents)]
    if b"opendocument.spreadsheet" in contents.get("mimetype", b""):
        return [(sheet.title, sheet) for sheet in open_document.sheets(contents["content.xml"])]
    return zipped


def _tarred(data: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    """tarfile takes a header that it cannot read for the end."""
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        require_room(sum(member.size for member in archive), name)
        if (rest := data[archive.offset :]).strip(b"\0") or not rest:
            raise ValueError("it does not end as a tar archive should")
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                yield member.name.removeprefix("./"), stream.read()


def _is_tar(data: bytes) -> bool:
    """By its header's checksum. A damaged header may still have the mark "ustar"."""
    header = data[: tarfile.BLOCKSIZE]
    with suppress(tarfile.HeaderError):
        return bool(tarfile.TarInfo.frombuf(header, "utf-8", "replace"))
    return b"\0ustar" in header
