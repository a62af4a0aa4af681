"""The files that a command writes beside its result."""

import os
from typing import TypeVar

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike, require_writable, write_text
from perfcal.verify.results.common import Result

R = TypeVar("R", bound=Result)


class NotSaved(InputError):
    """The work is done, and `result` holds it, but a file could not be written."""

    def __init__(self, problem: str, result: Result) -> None:
        super().__init__(f"{problem}. The result was {result!r}")
        self.problem, self.result = problem, result

    def __reduce__(self) -> tuple[type, tuple[str, Result]]:
        return type(self), (self.problem, self.result)


class Outputs:
    """Checked before the work starts, so that a slip in a path costs neither time nor a file.

    `saved_result` is one that the command reads. It is perfcal's own, and yet must stay.
    """

    def __init__(
        self,
        json: PathLike | None = None,
        html: PathLike | None = None,
        junit: PathLike | None = None,
        saved_result: PathLike | Result | None = None,
    ) -> None:
        self.json, self.html, self.junit = json, html, junit
        taken: set[str] = set()
        if isinstance(saved_result, str | os.PathLike):
            taken.add(os.path.realpath(saved_result))
        for path in (file for file in (json, html, junit) if file is not None):
            if (real := os.path.realpath(path)) in taken:
                raise InputError(f"cannot write {path}: this command also reads or writes it")
            taken.add(real)
            require_writable(path)

    def deliver(self, result: R) -> R:
        """One file that fails costs neither the others nor the verdict."""
        problems = []
        for path, save in ((self.json, Result.save), (self.junit, _junit), (self.html, _page)):
            try:
                if path:
                    save(result, path)
            except InputError as error:
                problems.append(str(error))
            except Exception as error:
                problems.append(f"cannot write {path}: perfcal failed with {error!r}")
        if problems:
            raise NotSaved("; ".join(problems), result)
        return result

    def render(self, result: Result) -> None:
        for path, save in ((self.junit, _junit), (self.html, _page)):
            if path:
                save(result, path)


def _junit(result: Result, path: PathLike) -> None:
    from perfcal.reports.formats.junit import junit

    write_text(path, junit(result))


def _page(result: Result, path: PathLike) -> None:
    from perfcal.reports.formats.html import page

    write_text(path, page(result))
