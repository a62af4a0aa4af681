"""Finding the object that `module:name` or `path/to/file.py:name(arguments)` refers to."""

from __future__ import annotations

import ast
import difflib
import hashlib
import importlib
import importlib.util
import os
import re
import sys
import traceback
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from . import Unusable

IMPORTING = "PERFCAL_IMPORTING"
"""Set in the environment while a user's file is imported, to the name of that file."""

SENT = "__perfcal_source__"
"""The name under which a module keeps its source, if that was sent and not read from its file."""

_REFERENCE = re.compile(r"(.+?):([\w.]+) *(\(.*\))? *", re.DOTALL)


class Reference(NamedTuple):
    place: str
    name: str
    arguments: str | None


def split(reference: str) -> Reference | None:
    found = _REFERENCE.fullmatch(reference)
    return Reference(*found.groups()) if found else None


def load(reference: str, source: bytes = b"") -> tuple[Any, ModuleType]:
    """The object and its module. `source` stands in for a file that is not so on this machine."""
    if not (parts := split(reference)):
        raise Unusable(f"{reference!r} should look like module:name or path/to/file.py:name")
    literals = _literals(parts.arguments) if parts.arguments else None
    found: Any = (module := _module(parts.place, source))
    for part in parts.name.split("."):
        if not hasattr(found, part):
            public = [name for name in dir(found) if not name.startswith("_")]
            close = difflib.get_close_matches(part, public)
            hint = f"Did you mean {' or '.join(close)}?" if close else f"It has {public[:40]}."
            raise Unusable(f"{parts.place} has no {parts.name!r}. {hint}")
        found = getattr(found, part)
    if literals and not callable(found):
        raise Unusable(f"{parts.name} is not a class or a function, so it takes no arguments")
    return partial(found, *literals[0], **literals[1]) if literals else found, module


def _literals(text: str) -> tuple[list[object], dict[str, object]]:
    try:
        call = ast.parse(f"f{text}", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise ValueError
        named = {
            keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords if keyword.arg
        }
        if len(named) != len(call.keywords):
            raise ValueError
        return [ast.literal_eval(argument) for argument in call.args], named
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise Unusable(f"the arguments {text} must be literals, as in (0.1, bins=10)") from None


def is_a_file(place: str) -> bool:
    return place.endswith(".py") or "/" in place


def _module(place: str, source: bytes) -> ModuleType:
    is_file = is_a_file(place)
    file = Path(place if is_file else f"{place}.py")
    if is_file and not (file.is_file() or source):
        raise Unusable(f"there is no file {place}")
    absent = not file.is_file() or bool(source and source != file.read_bytes())
    os.environ[IMPORTING] = place
    try:
        if absent and source:
            sys.path[:0] = [str(file.resolve().parent)] if file.is_file() else []
            name = f"_perfcal_{Path(place).stem}"
            sys.modules[name] = module = ModuleType(name)
            vars(module).update({"__file__": place, SENT: source})
            exec(compile(source, place, "exec"), vars(module))
            return module
        if is_file:
            return _from_file(Path(place).resolve())
        sys.path.insert(0, str(Path.cwd()))
        return importlib.import_module(place)
    except (Exception, SystemExit) as error:
        hint = ""
        if isinstance(error, ModuleNotFoundError):
            hint = ". If a target lives in another environment, give its interpreter as --python"
        if absent and source:
            hint = f". This worker does not have {place}, and was sent that one file alone"
        raise Unusable(f"cannot import {place}: {describe(error)}{hint}") from error
    finally:
        os.environ.pop(IMPORTING, None)


def _from_file(path: Path) -> ModuleType:
    """Import a file as a script would see its neighbours, or as a part of its package."""
    root, parts = path.parent, [] if path.stem == "__init__" else [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    sys.path[:0] = dict.fromkeys([str(root), str(path.parent), str(Path.cwd())])
    name = ".".join(parts) or path.stem
    if root != path.parent and path.stem.isidentifier():  # its package must run first
        package = importlib.import_module(parts[0])
        if Path(package.__file__ or "").resolve().parent == root / parts[0]:
            return importlib.import_module(name)
    name = f"_perfcal_{path.stem}" if name in sys.modules else name
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("it is not a Python file")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def digest(module: object) -> str | None:
    """SHA-256 of the module's source, if it has a file."""
    names = getattr(module, "__dict__", {})  # not getattr, which a lazy module answers by importing
    try:
        return hashlib.sha256(names.get(SENT) or Path(names["__file__"]).read_bytes()).hexdigest()
    except (KeyError, OSError, TypeError):
        return None


def digests_of_own_modules() -> dict[str, str]:
    """For those that no installer put here, by path. One below this folder has a relative path."""
    installed = (os.path.dirname(os.__file__), os.path.dirname(__file__))
    found = {}
    for module in list(sys.modules.values()):
        file = getattr(module, "__dict__", {}).get("__file__")
        is_own = isinstance(file, str) and not (file.startswith(installed) or "-packages" in file)
        if is_own and (own := digest(module)):
            found[str(file).replace(os.getcwd() + os.sep, "", 1)] = own
    return found


def describe(error: BaseException) -> str:
    """One line that says what was raised and where."""
    ours = (str(Path(__file__).parent), os.path.dirname(importlib.__file__), "<frozen")
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [frame for frame in frames if not frame.filename.startswith(ours)]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:500]}{where}"
