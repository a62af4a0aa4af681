"""What the report of `audit` says."""

from perfcal.reports.content import calibration, evidence
from perfcal.reports.document import (
    Blocks,
    PageOnly,
    Text,
    harmless,
)
from perfcal.verify.results.audits import GroupAudit, KernelAudit


def blocks(result: GroupAudit | KernelAudit) -> Blocks:
    yield from (Text(harmless(note), warning=True) for note in result.notes)
    if result.dropped:
        yield Text(f"Rows left out for a missing value: {result.dropped:,}.")
    yield from (
        _kernel_audit(result) if isinstance(result, KernelAudit) else calibration.blocks(result)
    )
    source = result.source
    columns = f"{source['forecast']} against {source['outcome']}"
    yield PageOnly(
        [Text(f"{harmless(source['name'] or 'Data in memory')}: {harmless(columns)}.", quiet=True)]
    )


def _kernel_audit(result: KernelAudit) -> Blocks:
    if result.witness:
        yield from evidence.witness(result.witness)
    promise = evidence.terms(result).promise
    prefix = None if promise.cumulative else result.first_regret_violation
    regret = f" The regret itself is past its bound at round {prefix:,}." if prefix else ""
    score = result.max_defect if result.max_share is None else result.max_share
    yield Text(f"The largest {promise.score_name} is {score:.3g}.{regret}")
    if promise.searched and not result.first_violation:
        yield Text(evidence.SEARCHED)
    yield from evidence.curves(result)
    yield Text(f"Checked: the {evidence.terms(result).statement()}.", quiet=True)
    yield evidence.trust(result)
