"""The client's own files of a target, against which those of a worker are checked."""

import hashlib
import os
import shutil
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from importlib.machinery import PathFinder
from pathlib import Path

from perfcal.impl.errors import InputError
from perfcal.properties.targets.worker import references

LOADED: ContextVar[dict[str, str]] = ContextVar("loaded")
"""In a job on a cluster, the digests of the user's modules that its targets loaded, by path."""


def file_of(reference: str, path: Sequence[str]) -> Path | None:
    """The file that a worker would load here, found without running any of it."""
    if not (parts := references.split(reference)):
        return None
    if references.is_a_file(parts.place):
        return Path(parts.place)
    folders, origin = [str(Path.cwd()), *path], None
    for name in parts.place.split("."):
        if not (spec := PathFinder.find_spec(name, folders)):
            return None
        folders, origin = list(spec.submodule_search_locations or ()), spec.origin
    return Path(origin) if origin else None


def files_of_command(arguments: list[str], folder: str) -> list[Path]:
    """Those that it names, or else its program."""
    named = [Path(folder, word) for word in arguments if os.path.isfile(Path(folder, word))]
    program = shutil.which(arguments[0])
    return named or ([Path(program)] if program else [])


def digest_of(files: Sequence[Path]) -> str | None:
    """SHA-256 over them all. None if there are none, or one cannot be read."""
    digest = hashlib.sha256()
    try:
        for path in files:
            with path.open("rb") as stream:
                hashlib.file_digest(stream, lambda: digest)
    except (OSError, ValueError):
        return None
    return digest.hexdigest() if files else None


def require_same(loaded: Mapping[str, str], folder: Path) -> None:
    """What a worker loaded must be what the client has at the same path, if it has that."""
    for path, digest in loaded.items():
        if digest_of([folder / path]) not in (None, digest):
            raise another_version(path)


def another_version(name: str) -> InputError:
    return InputError(
        f"a worker has another version of {name} than the one that this run began with. Give "
        "every worker the same files, and leave them unchanged during a run"
    )
