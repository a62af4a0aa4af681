"""`audit --kernel`: a log as one transcript under the K29 contract."""

from typing import cast

from perfcal.impl.language import kernel as k
from perfcal.impl.progress import Progress, notice
from perfcal.logs.reading import Log
from perfcal.verify.certificates import evidence, summaries
from perfcal.verify.certificates.json_limits import MAX_PACKED_VALUES, most_listed_rounds
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.terms import Terms
from perfcal.verify.results.audits import AuditBasics, KernelAudit
from perfcal.verify.results.certification import Witness
from perfcal.verify.transcripts.judgement import Judgement

_OPERATIONS_A_SECOND = 2e8


def _judged(contract: Invariant, log: Log, progress: Progress) -> Judgement:
    """Where every pair of rows costs work, look at ever longer beginnings for a violation."""
    record, kernel = log.record, contract.kernel
    if k.has_small_map(kernel, record.dim) or k.as_series(kernel, record.dim):
        return contract.judge(record, progress)
    pairs_a_second = _OPERATIONS_A_SECOND / (k.work_per_pair(kernel, record.dim) + 5)
    size = max(16, int(pairs_a_second**0.5))
    while size < len(record) // 2:
        if (judgement := contract.judge(record[:size], progress)).first_violation:
            log.notes.append(
                f"The check stopped after {size:,} rows. The figures cover only those."
            )
            return judgement
        if (
            size * size < 2 * pairs_a_second
            and (seconds := len(record) ** 2 / 2 / pairs_a_second) > 20
        ):
            notice(
                f"This kernel needs every pair of rows: about {seconds / 60:.1f} min if all hold."
            )
        size *= 4
    return contract.judge(record, progress)


def by_kernel(log: Log, terms: Terms, common: AuditBasics, progress: Progress) -> KernelAudit:
    record, contract = log.record, cast(Invariant, terms.promise)
    contract.require_sensible(record)
    judgement, witness = _judged(contract, log, progress), None
    summary = summaries.of_kept_log(terms, len(record))
    if last := judgement.first_violation:
        place = f"{log.unit} {log.places[last - 1]}"
        summary = f"{summaries.of_broken_log(terms, last, len(record))} ({place})"
        explanation = contract.explain(record[:last], judgement)
        if last <= most_listed_rounds(record.dim):
            rounds = evidence.rounds_of(record[:last])
            witness = Witness(kind=contract.kind, rounds=rounds, explanation=explanation)
        else:
            log.notes.append(f"The rounds up to the violation are too many to store. {explanation}")
    elif judgement.first_undecided:
        summary = (
            f"intervals at the highest precision cannot decide round {judgement.first_undecided}"
        )
    fits = len(record) * (record.dim + 2) <= MAX_PACKED_VALUES
    tied = f"{log.ties:,} rows have the same time as the one before, and keep the file's order."
    return KernelAudit(
        verdict=judgement.verdict,
        summary=summary,
        notes=[*log.notes, tied] if log.ties else log.notes,
        trusted=evidence.trusted(contract),
        contract=terms.contract,
        **contract.fields(),
        dim=record.dim,
        first_violation=last,
        first_regret_violation=judgement.first_regret_violation,
        max_defect=judgement.worst,
        witness=witness,
        curve=evidence.curve(judgement),
        transcripts=[evidence.packed(record)] if judgement.verdict == "holds" and fits else [],
        **common,
    )
