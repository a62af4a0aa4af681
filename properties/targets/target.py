"""A target: where outside code is found."""

import base64
import hashlib
import os
import shlex
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Self

from perfcal.impl.errors import InputError, one_of
from perfcal.impl.files import PathLike, without_folders
from perfcal.properties.targets import sources
from perfcal.properties.targets.annotations import settle_annotations
from perfcal.properties.targets.worker import references
from perfcal.properties.targets.worker.styles import STYLES

_LARGEST_SOURCE = 1 << 20
"""Bytes. A target's file travels with every job, so a larger one must be on the worker already."""


@dataclass(frozen=True)
class Target:
    name: str
    style: str
    pickled: str | None = field(default=None, repr=False)
    folder: str = field(default_factory=os.getcwd)
    path: tuple[str, ...] = ()
    python: str | None = None
    """Another interpreter to run it in."""
    source: str | None = field(default=None, repr=False)
    """The target's own file in base64, for a worker that does not have it."""
    module: str | None = None
    """For a pickled target, the module that a worker imports it from."""
    digest: str | None = None
    """Of the target's own file here, if that can be found. A worker's must be the same."""
    ignores_own_seeds: bool = False
    """Whether its worker gives it new coins even where it asks for those of a fixed seed."""

    @cached_property
    def stored_name(self) -> str:
        """As a result names it."""
        return without_folders(self.name)

    @property
    def binary(self) -> bool:
        """Whether it is a classifier, which takes only the outcomes 0 and 1."""
        return self.style in ("river", "sklearn")

    @property
    def shows_forecasts(self) -> bool:
        """Whether it gives each forecast before it is told the outcome, and not all at once."""
        return self.style != "sequence"

    @classmethod
    def of(
        cls,
        target: object,
        command: str | None,
        style: str | None = None,
        python: PathLike | None = None,
    ) -> Self:
        if (target is None) == (command is None):
            raise InputError("give either a TARGET such as impl.py:K29, or --command, but not both")
        style = one_of("style", "online" if style is None else style, STYLES)
        if python is not None:
            if not isinstance(target, str):
                raise InputError("--python needs a target by name, such as impl.py:K29")
            if not (found := shutil.which(python)):
                raise InputError(f"--python {python} is not a program that can be run")
            return cls._by_name(target, style, (), os.path.abspath(found))
        if command is not None:
            if style != "online":
                raise InputError("--style is for Python targets; --command has its own protocol")
            files = sources.files_of_command(split_command(command), os.getcwd())
            return cls(command, "command", digest=sources.digest_of(files))
        path = tuple(map(os.path.abspath, sys.path))
        if isinstance(target, str):
            return cls._by_name(target, style, path, None)
        return cls._by_value(target, style, path)

    @classmethod
    def _by_name(cls, name: str, style: str, path: tuple[str, ...], python: str | None) -> Self:
        file = sources.file_of(name, path)
        digest = sources.digest_of([file] if file else [])
        return cls(name, style, path=path, python=python, source=_source(name), digest=digest)

    @classmethod
    def _by_value(cls, target: object, style: str, path: tuple[str, ...]) -> Self:
        name = getattr(target, "__qualname__", type(target).__qualname__)
        module = sys.modules.get(getattr(getattr(target, "func", target), "__module__", ""))
        top = module.__name__.partition(".")[0] if module else "builtins"
        is_importable = top in ("perfcal", "builtins") or (
            top != "__main__" and PathFinder.find_spec(top)
        )
        pickled = _pickled(target, None if is_importable else module)
        return cls(
            name,
            style,
            base64.b64encode(pickled).decode(),
            path=path,
            module=module.__name__ if module and is_importable else None,
            digest=references.digest(module) or hashlib.sha256(pickled).hexdigest(),
        )


def _source(reference: str) -> str | None:
    place = parts.place if (parts := references.split(reference)) else ""
    file = Path(place if place.endswith(".py") else f"{place}.py")
    with suppress(OSError, ValueError):
        if file.is_file() and file.stat().st_size < _LARGEST_SOURCE:
            return base64.b64encode(file.read_bytes()).decode()
    return None


def split_command(command: str) -> list[str]:
    try:
        if arguments := shlex.split(command):
            return arguments
    except ValueError as error:
        raise InputError(f"cannot split the command {command!r}: {error}") from None
    raise InputError("the command is empty")


def _pickled(target: object, whole: ModuleType | None) -> bytes:
    """Code from a module that the worker could not import by name travels `whole`."""
    import cloudpickle

    if whole:
        cloudpickle.register_pickle_by_value(whole)
    try:
        settle_annotations(target)
        return bytes(cloudpickle.dumps(target))
    except Exception as error:
        raise InputError(f"cannot send the target to a worker process: {error}") from error
    finally:
        if whole:
            cloudpickle.unregister_pickle_by_value(whole)
