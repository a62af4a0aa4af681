"""From a result's saved form back to its type, with every field checked against that type.

A field that a later release added takes its default, and one that this release does not know is
passed over.
"""

from collections.abc import Mapping
from typing import TypeVar

from perfcal.impl.errors import InputError
from perfcal.verify.results.audits import GroupAudit, KernelAudit
from perfcal.verify.results.certification import Certificate, Recheck
from perfcal.verify.results.common import Json, Result
from perfcal.verify.results.long_witnesses import with_whole_witness
from perfcal.verify.results.measurement import Measurement
from perfcal.verify.results.paper import CheckReport, Proofs, Simulation

AnyResult = TypeVar("AnyResult", bound=Result)

_KINDS: list[type[Result]] = [
    *(Certificate, Recheck, GroupAudit, Proofs, Simulation, CheckReport, Measurement)
]


class Incomplete(InputError):
    """A saved result lacks a field, or has one of the wrong type."""


def restore(saved: Json) -> Result:
    """The result of whichever command saved this."""
    if "first_violation" in saved:  # `audit` has two kinds of result, and only this one says that
        return restore_as(KernelAudit, saved)
    for kind in _KINDS:
        if kind.command == saved.get("command"):
            return restore_as(kind, with_whole_witness(saved))
    raise Incomplete("it names no command")


def restore_as(kind: type[AnyResult], saved: Mapping[str, object]) -> AnyResult:
    import msgspec

    try:
        # Not strict, since other writers of JSON may turn a count of 3 into 3.0.
        return msgspec.convert(saved, kind, strict=False)
    except msgspec.ValidationError as error:
        raise Incomplete(str(error)) from None
