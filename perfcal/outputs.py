"""The files that a command writes beside its result."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike, write_text
from perfcal.verify.results.common import Result

R = TypeVar("R", bound=Result)


class Outputs:
    """Checked before the work starts, so that a slip in a path costs neither time nor an input."""

    def __init__(
        self,
        json: PathLike | None = None,
        html: PathLike | None = None,
        junit: PathLike | None = None,
        inputs: Sequence[object] = (),
    ) -> None:
        self.json, self.html, self.junit = json, html, junit
        taken = {os.path.realpath(one) for one in inputs if isinstance(one, str | os.PathLike)}
        for path in (one for one in (json, html, junit) if one is not None):
            real = Path(os.path.realpath(path))
            if str(real) in taken:
                raise InputError(f"cannot write {path}: this command also reads or writes it")
            taken.add(str(real))
            if os.path.isdir(real):
                raise InputError(f"cannot write {path}: it is a folder")
            folder = next(parent for parent in real.parents if os.path.exists(parent))
            if not os.path.exists(path) and not (folder.is_dir() and os.access(folder, os.W_OK)):
                raise InputError(f"cannot write {path}: {folder} is not a writable folder")

    def deliver(self, result: R) -> R:
        if self.json:
            result.save(self.json)
        self.render(result)
        return result

    def render(self, result: Result) -> None:
        if self.junit:
            from perfcal.reports.formats.junit import junit

            write_text(self.junit, junit(result))
        if self.html:
            from perfcal.reports.formats.html import page

            write_text(self.html, page(result))
