"""Finding the Python object that `module:name` or `path/to/file.py:name` refers to."""

import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from perfcal.impl.errors import InputError, nearest
from perfcal.impl.performative import built_in_worlds
from perfcal.impl.performative.worlds import World


def load(reference: str) -> tuple[Any, ModuleType]:
    place, _, name = reference.rpartition(":")
    if not place or not name:
        raise InputError(f"{reference!r} should look like module:name or path/to/file.py:name")
    is_file = place.endswith(".py") or "/" in place
    if is_file and not Path(place).is_file():
        raise InputError(f"there is no file {place}")
    try:
        module = _run_file(Path(place).resolve()) if is_file else _import(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {place}: {describe(error)}") from error
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            public = [one for one in dir(found) if not one.startswith("_")]
            raise InputError(f"{place} has no {name!r}. {nearest(part, public[:40])}")
        found = getattr(found, part)
    return found, module


def load_world(world: str | World, offset: float | None = None) -> World:
    """A world, the name of a built-in one, or a reference to a world or to what makes one."""
    if isinstance(world, str) and ":" not in world and not world.endswith(".py"):
        return built_in_worlds.world(world, offset=offset)
    if offset is not None:
        raise InputError("only the world counterexample takes an offset")
    found = load(world)[0] if isinstance(world, str) else world
    try:
        found = found() if callable(found) else found
    except Exception as error:
        raise InputError(f"cannot make the world {world}: {describe(error)}") from error
    if not isinstance(found, World):
        raise InputError(f"{world} is not a perfcal.World or perfcal.FiniteWorld")
    return found


def _import(name: str) -> ModuleType:
    sys.path.insert(0, str(Path.cwd()))
    return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    """Import a file as a script would see its neighbours, or as a part of its package."""
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    sys.path[:0] = dict.fromkeys([str(path.parent), str(root), str(Path.cwd())])
    name = ".".join(parts)
    name = f"_perfcal_{path.stem}" if name in sys.modules else name
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("it is not a Python file")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def describe(error: BaseException) -> str:
    """One line that says what was raised and where."""
    ours = str(Path(__file__).parent)
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [f for f in frames if not f.filename.startswith((ours, "<frozen"))]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:500]}{where}"
