"""A target: where outside code is found."""

import base64
import os
import shlex
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Self

from perfcal.impl.errors import InputError, one_of
from perfcal.impl.files import PathLike, without_folders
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
            return cls(target, style, python=os.path.abspath(found), source=_source(target))
        if command is not None:
            if style != "online":
                raise InputError("--style is for Python targets; --command has its own protocol")
            split_command(command)
            return cls(command, "command")
        path = tuple(map(os.path.abspath, sys.path))
        if isinstance(target, str):
            return cls(target, style, path=path, source=_source(target))
        name = getattr(target, "__qualname__", type(target).__qualname__)
        return cls(name, style, base64.b64encode(_pickled(target)).decode(), path=path)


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


def _pickled(target: object) -> bytes:
    """Code from a module that the worker could not import by name travels whole."""
    import cloudpickle

    module = sys.modules.get(getattr(getattr(target, "func", target), "__module__", ""))
    top = module.__name__.partition(".")[0] if module else "perfcal"
    whole = top not in ("perfcal", "builtins") and not PathFinder.find_spec(top)
    if whole:
        cloudpickle.register_pickle_by_value(module)
    try:
        settle_annotations(target)
        return bytes(cloudpickle.dumps(target))
    except Exception as error:
        raise InputError(f"cannot send the target to a worker process: {error}") from error
    finally:
        if whole:
            cloudpickle.unregister_pickle_by_value(module)
