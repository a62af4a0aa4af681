"""`recheck`: confirming a certificate."""

from dataclasses import replace

from perfcal.impl.files import PathLike
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.verify.certificates import recheck as core
from perfcal.verify.certificates.storage import read_result, validated
from perfcal.verify.proofs.coq import compiler, witness
from perfcal.verify.results.certification import Recheck
from perfcal.verify.results.common import Result


def recheck(
    certificate: PathLike | Result,
    *,
    coq: bool = False,
    json: PathLike | None = None,
    progress: Progress = silent,
) -> Recheck:
    """Confirm a certificate from its own contents, running nothing that it names.

    With `coq`, Coq must also confirm the witness of a violation.
    """
    outputs = Outputs(json, inputs=[certificate])
    saved = validated(
        certificate.to_json() if isinstance(certificate, Result) else read_result(certificate)
    )
    if not coq:
        return outputs.deliver(core.recheck(saved, progress))
    compiler.require_coq()
    witness.require_witness(saved)
    if found := core.recheck(saved, progress):
        try:
            witness.confirm(saved, progress)
            found = replace(found, checked_by=[*found.checked_by, "coq"])
        except compiler.Rejected as error:
            found = replace(
                found, verdict="unconfirmed", summary=f"Coq did not confirm it: {error}"
            )
    return outputs.deliver(found)
