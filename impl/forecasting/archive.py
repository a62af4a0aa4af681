"""The file of a saved forecaster or batch predictor: a JSON header and arrays, no pickle."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import BadZipFile

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike, replacing
from perfcal.impl.transcript import Floats

FORMAT = 1


def write(path: PathLike, kind: str, header: dict[str, Any], arrays: dict[str, Floats]) -> None:
    text = json.dumps({"format": FORMAT, "kind": kind, **header})
    with replacing(path) as stream:
        np.savez(
            stream, header=np.frombuffer(text.encode(), np.uint8), allow_pickle=False, **arrays
        )


@contextmanager
def reading(path: PathLike, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Floats]]]:
    """The header and arrays. A part that proves missing or misshapen is reported as damage."""
    try:
        with open(path, "rb") as stream:
            if stream.read(2) != b"PK":
                raise InputError(f"{path} is not a saved {kind}")
            stream.seek(0)
            arrays = dict(np.load(stream, allow_pickle=False))
        header = json.loads(arrays.pop("header").tobytes())
        if header["format"] != FORMAT:
            raise InputError(f"{path} has format {header['format']}; this version reads {FORMAT}")
        if header["kind"] != kind:
            raise InputError(f"{path} holds a {header['kind']}, not a {kind}")
        yield header, arrays
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
