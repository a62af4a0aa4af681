"""`recheck`: confirming a certificate."""

from perfcal.impl.files import PathLike
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.verify.certificates import recheck as core
from perfcal.verify.certificates.storage import read_result
from perfcal.verify.results.certification import Recheck
from perfcal.verify.results.common import Result


def recheck(
    certificate: PathLike | Result, *, json: PathLike | None = None, progress: Progress = silent
) -> Recheck:
    """Confirm a certificate from its own contents, running nothing that it names."""
    outputs = Outputs(json, inputs=[certificate])
    saved = certificate.to_json() if isinstance(certificate, Result) else read_result(certificate)
    return outputs.deliver(core.recheck(saved, progress))
