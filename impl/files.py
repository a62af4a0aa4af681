"""Writing a file whole or not at all, and never over one that someone else wrote.

What is written may be shared, so it names files without their folders.
"""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from perfcal.impl.errors import InputError

PathLike = str | os.PathLike[str]

_MOST_LINKS = 16
"""That are followed, so that a loop of them ends."""

_OUR_BEGINNINGS = (
    rb'\s*\{\s*"format":\s*\d+,\s*"command":\s*'
    rb'"(audit|certify|check|measure|prove|recheck|simulate)",\s*"verdict":',
    rb"<!doctype html>.*<title>\w+ \xc2\xb7 perfcal \w+</title>",
    rb'<\?xml [^>]*>\s*<testsuites [^>]*>\s*<testsuite [^>]*name="perfcal\.\w+"',
    rb"; [\w.-]+-\d\d(-hypotheses)?\n(; [^\n]* stands for [^\n]*\n)*\(set-logic QF_NRA\)",
    rb'PK.*header\.npy.*\{"format": \d+, "kind": "(forecaster|batch predictor)"',
)
"""How every release begins a result, a page, JUnit XML, an obligation and a saved forecaster."""

_BEGINNING_BYTES = 4096

_ABSOLUTE_PATH = re.compile(r"(?:(?<![\w.~)\]])|(?<=\s-\w))/(?=[^\s/])")
"""Where one may begin: at a slash that does not go on from a word, as that of a/b does,
unless the word is a flag such as -I."""


def own_descriptor(path: PathLike) -> int | None:
    """The number behind a name like /dev/stdout. What that stream holds is not ours to replace."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.realpath(os.path.dirname(name)), os.path.basename(name)
        if last.isdigit() and folder in ("/dev/fd", f"/proc/{os.getpid()}/fd"):
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def require_writable(path: PathLike) -> None:
    """A file is replaced through its folder, so both must allow it."""
    real = Path(os.path.realpath(path))
    if os.path.isdir(real):
        raise InputError(f"cannot write {path}: it is a folder")
    if own_descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path)):
        return
    if os.path.exists(real) and not _is_writable(real):
        raise InputError(f"cannot write {path}: it is read-only")
    if os.path.exists(real) and not _is_empty_or_ours(real):
        raise InputError(
            f"cannot write {path}: it would replace a file that perfcal did not write. "
            "Choose another name, or delete that file first"
        )
    folder = next(parent for parent in real.parents if os.path.exists(parent))
    if not (folder.is_dir() and _is_writable(folder)):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder")


def _is_writable(path: Path) -> bool:
    """Root may write anything, but a file that nobody may write was meant to stay."""
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)


def _is_empty_or_ours(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            beginning = stream.read(_BEGINNING_BYTES)
    except OSError:
        return False
    return not beginning or any(re.match(ours, beginning, re.DOTALL) for ours in _OUR_BEGINNINGS)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        if (descriptor := own_descriptor(path)) is not None:
            with open(os.dup(descriptor), "wb") as stream:
                yield stream
            return
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device stays one
            with open(path, "wb") as stream:
                yield stream
            return
        require_writable(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode("utf-8", "backslashreplace"))


def without_folders(text: str) -> str:
    """The text, with each absolute path in it cut down to what follows its last existing folder.

    Only the disk can tell where a path with spaces ends, or that /api/users is none.
    """
    for found in reversed(list(_ABSOLUTE_PATH.finditer(text))):
        start = end = found.start()
        while (slash := text.find("/", end + 1)) > 0 and os.path.isdir(text[start:slash]):
            end = slash
        if end > start:
            text = text[:start] + text[end + 1 :]
    return text


def file_name(path: PathLike) -> str:
    """As the user gave it, but of an absolute path only the last part."""
    return Path(path).name if os.path.isabs(path) else os.fspath(path)
