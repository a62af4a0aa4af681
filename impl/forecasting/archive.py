"""The file of a saved forecaster or batch predictor: a JSON header and arrays, no pickle."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import prod
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike, replacing
from perfcal.impl.transcript import Floats

FORMATS = (1, 2)
"""Format 2 holds rbf(p) as the sums of its series. All else is still written as format 1."""

# Far above what a real model needs, so that a damaged file cannot use up the memory.
MAX_DIM = 100_000
MAX_ENTRIES = 10_000
MAX_HEADER = 64 << 10
MAX_INFLATION, ALWAYS_ALLOWED = 10, 1 << 20


def write(
    path: PathLike, kind: str, header: Mapping[str, object], arrays: dict[str, Floats]
) -> None:
    version = 2 if "opening" in arrays else 1
    text = json.dumps({"format": version, "kind": kind, **header})
    entries: Any = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    with replacing(path) as stream:
        np.savez(stream, **entries)


@contextmanager
def reading(path: PathLike, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Floats]]]:
    """The header and arrays. A part that proves missing or misshapen is reported as damage."""
    try:
        with open(path, "rb") as stream:
            if stream.read(2) != b"PK":
                raise InputError(f"{path} is not a saved {kind}")
            arrays = _entries(ZipFile(stream), os.fstat(stream.fileno()).st_size, str(path))
        header = json.loads(arrays.pop("header").tobytes())
        if header["format"] not in FORMATS:
            raise InputError(f"{path} has format {header['format']}; this version reads 1 and 2")
        if header["kind"] != kind:
            raise InputError(f"{path} holds a {header['kind']}, not a {kind}")
        yield header, arrays
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except Exception as error:  # zipfile, zlib and numpy raise many kinds for a flipped bit
        raise InputError(f"{path} is damaged: {error!r:.200}") from None


def _entries(archive: ZipFile, size: int, path: str) -> dict[str, Floats]:
    # numpy 2.0 made the release of format 1 store its option allow_pickle as an entry.
    members = [member for member in archive.infolist() if member.filename != "allow_pickle.npy"]
    if len(members) > MAX_ENTRIES:
        raise InputError(f"{path} has more than the limit of {MAX_ENTRIES:,} entries")
    if sum(member.file_size for member in members) > MAX_INFLATION * size + ALWAYS_ALLOWED:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_INFLATION} times its size")
    if archive.getinfo("header.npy").file_size > MAX_HEADER:
        raise InputError(f"{path} has a header over the limit of {MAX_HEADER >> 10} KiB")
    if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
        raise ValueError("an entry is packed in a way that numpy never uses")
    return {
        member.filename.removesuffix(".npy"): _array(
            archive.open(member), member.filename, member.file_size
        )
        for member in members
    }


def _array(stream: IO[bytes], name: str, size: int) -> Floats:
    """Its stated shape is checked against its size before any memory is taken for it."""
    np.lib.format.read_magic(stream)
    shape, _, kind = np.lib.format.read_array_header_1_0(stream)
    wanted = np.uint8 if name == "header.npy" else np.float64
    if kind.type != wanted or prod(shape) * kind.itemsize != size - stream.tell():
        raise ValueError(f"{name} is not an array of its stated size and type")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)
