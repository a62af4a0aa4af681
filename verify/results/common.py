"""What all results share."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar

from perfcal.impl.files import PathLike, write_text

FORMATS = (1, 2, 3, 4)
"""Those that can be read. The last is written."""

EXIT_CODES = {"holds": 0, "violated": 1, "undecided": 3}

_LEGIBLE = 1 << 20
"""Characters. Nobody reads a longer file, and to indent it would take seconds."""

Json = dict[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What all results have in common.

    A result cannot be changed. It is true only if its `exit_code` is 0, so `assert certify(...)`
    means what it says. `perfcal.report(result)` gives its whole text.

    Attributes
    ----------
    verdict : str
        `"holds"`, `"violated"` or `"undecided"`, unless the kind of result says otherwise.
    summary : str
        The finding, in one line.
    """

    command: ClassVar[str]
    verdict: str
    summary: str

    @property
    def exit_code(self) -> int:
        """The command line's exit code: 0 holds, 1 violated, 3 undecided."""
        return EXIT_CODES[self.verdict]

    def __bool__(self) -> bool:
        """True only for a pass, so that `assert certify(...)` means what it says."""
        return self.exit_code == 0

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.first_line}"

    @property
    def first_line(self) -> str:
        """What follows the verdict at the top of a report."""
        return self.summary

    def to_json(self) -> Json:
        """The result as plain data.

        Returns
        -------
        dict
            Every field, and also `format` and `command`.
        """
        # A copy by way of text is far quicker than `asdict`, for a long witness.
        return dict(json.loads(json.dumps(self._saved(), default=fields_of)))

    def _saved(self) -> Json:
        """It shares its values with the result, and some of those are dataclasses."""
        return {"format": FORMATS[-1], "command": self.command, **fields_of(self)}

    def save(self, path: PathLike) -> None:
        """Write the result as JSON, whole or not at all.

        Parameters
        ----------
        path : path
            The file. One that exists is replaced only if it is empty or perfcal wrote it.

        Raises
        ------
        InputError
            If it cannot be written.
        """
        as_text = partial(json.dumps, self._saved(), default=fields_of, allow_nan=False)
        text = as_text()
        write_text(path, f"{as_text(indent=1) if len(text) < _LEGIBLE else text}\n")


def fields_of(value: Any) -> Json:
    return {field.name: getattr(value, field.name) for field in fields(value)}


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """How one check fared: holds, violated, undecided, or skipped."""

    name: str
    promise: str
    status: str
    detail: str = ""


def overall(statuses: Iterable[str]) -> str:
    """Violated outweighs undecided, which outweighs holds."""
    seen = set(statuses)
    return next((status for status in ("violated", "undecided") if status in seen), "holds")


def versions(*packages: str) -> dict[str, str]:
    import platform
    from importlib.metadata import version

    found = {name: version(name) for name in ("perfcal", "numpy", *packages)}
    return {"python": platform.python_version(), **found}
