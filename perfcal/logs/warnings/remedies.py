"""From a sign of trouble to a warning that names only flags which work on this log.

A search sees only the sample, and knows nothing of the other options. So each remedy is tried on
the whole log before it is advised.
"""

import csv
import io
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.logs.files.table import ANY_FAILURE
from perfcal.logs.request import Request

Remedy = Mapping[str, Any]
"""New values for some fields of the `Request`. Each field has a flag of the same name."""


class Sign(NamedTuple):
    """Its warning is `seen`, then `lead`, the flags of the first remedy that works, and `tail`."""

    seen: str
    """What was noticed and why it matters, without the last full stop."""
    remedies: Sequence[Remedy] = ()
    lead: str = ", so add"
    tail: str = ""


class Adviser:
    """Collects warnings. `attempt` raises `InputError` for a request that the audit refuses."""

    def __init__(self, request: Request, attempt: Callable[[Request], object]) -> None:
        self.warnings: list[str] = []
        self._attempt = attempt
        self._advised = request  # with every remedy so far, since a user may follow them all

    def look_for(self, subject: str, search: Callable[[], Iterable[Sign]]) -> bool:
        """Whether it found a sign. A search that fails costs its own warning and nothing else."""
        try:
            with np.errstate(all="ignore"):  # a column that was not asked for may hold any number
                found = [self._worded(sign) for sign in search()]
        except ANY_FAILURE as error:
            self.warnings.append(
                f"The search for {subject} failed, so a warning may be missing. The verdict does "
                f"not depend on it. ({type(error).__name__}: {str(error)[:200]})"
            )
            return False
        self.warnings += found
        return bool(found)

    def _worded(self, sign: Sign) -> str:
        if not sign.remedies:
            return f"{sign.seen}."
        refusals = []
        for remedy in sign.remedies:
            for changes in (remedy, {**remedy, "drop_missing": True}):
                if (refusal := self._refusal(changes)) is None:
                    return f"{sign.seen}{sign.lead} {flags_of(changes)}.{sign.tail}"
                refusals.append(refusal)
                if "--drop-missing" not in refusal:
                    break
        return f"{sign.seen}. No option allows for that on this log as it is: {refusals[0]}."

    def _refusal(self, changes: Remedy) -> str | None:
        """Why the audit would stop with these changes. If it would not, they count as advised."""
        request = replace(self._advised, **changes)
        try:
            self._attempt(request)
        except InputError as error:
            return str(error)
        self._advised = request
        return None


def flags_of(remedy: Remedy) -> str:
    """As they are typed in a shell."""
    words = []
    for field, value in remedy.items():
        if value is None:  # the sign's own words say to drop this flag
            continue
        words.append(f"--{field.replace('_', '-')}")
        if isinstance(value, list):  # a name with a comma is quoted, as in a CSV file
            csv.writer(line := io.StringIO(), lineterminator="").writerow(value)
            value = line.getvalue()
        if value is not True:
            words.append(" ".join(str(value).splitlines()))
    return shlex.join(words)
