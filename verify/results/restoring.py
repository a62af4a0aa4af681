"""From a result's saved form back to its type. A field that a release added takes its default."""

from dataclasses import fields
from typing import Any, TypeVar

from perfcal.verify.results.audits import GroupAudit, KernelAudit
from perfcal.verify.results.certification import Certificate, Recheck, Witness
from perfcal.verify.results.common import Json, Outcome, Result
from perfcal.verify.results.measurement import Measurement
from perfcal.verify.results.paper import CheckReport, Proofs, Simulation

R = TypeVar("R", bound=Result)

_KINDS = {
    kind.command: kind
    for kind in (Certificate, Recheck, GroupAudit, Proofs, Simulation, CheckReport, Measurement)
}


def restore(saved: Json) -> Result:
    return restore_as(
        KernelAudit if "first_violation" in saved else _KINDS[saved["command"]], saved
    )


def restore_as(kind: type[R], saved: Json) -> R:
    values = _known(kind, saved)
    if values.get("witness"):
        values["witness"] = Witness(**_known(Witness, values["witness"]))
    if "checks" in values:
        values["checks"] = [Outcome(**_known(Outcome, one)) for one in values["checks"]]
    return kind(**values)


def _known(kind: Any, saved: Json) -> Json:
    return {one.name: saved[one.name] for one in fields(kind) if one.name in saved}
