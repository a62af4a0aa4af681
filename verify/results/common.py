"""What all results share."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from perfcal.impl.files import PathLike, write_text

FORMATS = (1, 2)
_NEED_FORMAT_2 = ("promise", "outcomes", "forecasts")
"""A reader of format 1 would pass over these fields, and so judge by other terms."""

EXIT_CODES = {"holds": 0, "violated": 1, "undecided": 3}

Json = dict[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    command: ClassVar[str]
    verdict: str
    summary: str

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    def __bool__(self) -> bool:
        """True only for a pass, so that `assert certify(...)` means what it says."""
        return self.exit_code == 0

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.summary}"

    def to_json(self) -> Json:
        fields = asdict(self)
        newer = any(fields.get(name) for name in _NEED_FORMAT_2)
        return {"format": 2 if newer else 1, "command": self.command, **fields}

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.to_json(), indent=1, allow_nan=False) + "\n")


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one promise fared: holds, violated, undecided, or skipped."""

    name: str
    promise: str
    status: str
    detail: str = ""


def overall(statuses: Iterable[str]) -> str:
    """Violated outweighs undecided, which outweighs holds."""
    seen = set(statuses)
    return next((one for one in ("violated", "undecided") if one in seen), "holds")


def versions(*packages: str) -> dict[str, str]:
    import platform
    from importlib.metadata import version

    found = {name: version(name) for name in ("perfcal", "numpy", *packages)}
    return {"python": platform.python_version(), **found}
