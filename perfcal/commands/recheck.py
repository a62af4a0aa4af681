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
    """Confirm a certificate from its own contents, in exact arithmetic.

    Nothing that the certificate names is imported or run, so it can come from a stranger.

    Parameters
    ----------
    certificate : path or Result
        A result of `certify`, or of `audit` with `keep_rows` and a kernel or a promise, or the file
        that it was saved in.
    coq : bool, default False
        Have Coq confirm the witness of a K29's violation too.
    json : path, optional
        Save the result here, as JSON.
    progress : callable, optional
        Called now and then as `progress(stage, done, total)`, with the name of a stage and two
        counts of its work.

    Returns
    -------
    Recheck
        It is true if the certificate is confirmed, even if that certifies a violation.

    Raises
    ------
    InputError
        If the file is no certificate, or is of a format from a later release.
    """
    outputs = Outputs(json, saved_result=certificate)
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
