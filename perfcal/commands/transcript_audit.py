"""`audit --kernel` and `audit --promise`: a log as one transcript."""

from perfcal.impl.language import kernel as k
from perfcal.impl.progress import Progress, notice
from perfcal.impl.transcript import Transcript
from perfcal.logs.reading import Log
from perfcal.verify.certificates import evidence, summaries
from perfcal.verify.certificates.json_limits import MAX_PACKED_VALUES, most_listed_rounds
from perfcal.verify.promises.idle_notes import idle_notes
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.rounding_hints import shift_hint, size_hint
from perfcal.verify.promises.specification import Terms
from perfcal.verify.results.audits import AuditBasics, KernelAudit
from perfcal.verify.results.certification import Witness
from perfcal.verify.transcripts.judgement import Judgement

_OPERATIONS_A_SECOND = 2e8


def _judged(contract: Promise, record: Transcript, log: Log, progress: Progress) -> Judgement:
    """Where every pair of rows costs work, look at ever longer beginnings for a violation."""
    cost = contract.pair_cost(record.dim)
    if not cost or (isinstance(contract, Invariant) and k.as_series(contract.kernel, record.dim)):
        return contract.judge(record, progress)
    pairs_a_second = _OPERATIONS_A_SECOND / (cost + 5)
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


def as_transcript(log: Log, terms: Terms, common: AuditBasics, progress: Progress) -> KernelAudit:
    promise, record = terms.promise, log.record[: terms.promise.horizon]
    promise.require_sensible(record)
    shown = judgement = _judged(promise, record, log, progress)
    verdict, summary, witness = (
        judgement.verdict,
        summaries.of_kept_log(terms, len(log.record)),
        None,
    )
    if last := judgement.first_violation:
        place = log.where([last - 1])
        summary = f"{summaries.of_broken_log(terms, last, len(log.record))} ({place})"
        explanation, bindings = promise.explain(record[:last], judgement)
        if promise.cumulative and last < len(record):
            shown = promise.judge(record[:last])
        log.notes.extend(shift_hint(terms, [record]) + size_hint(terms, record[:last]))
        if last <= most_listed_rounds(record.dim):
            rounds = evidence.rounds_of(record[:last])
            witness = Witness(
                kind=promise.kind, rounds=rounds, explanation=explanation, bindings=bindings
            )
        else:
            log.notes.append(f"The rounds up to the violation are too many to store. {explanation}")
    elif unclear := judgement.first_undecided:
        summary = f"intervals at the highest precision cannot decide round {unclear}"
    elif len(record) < (promise.horizon or 0):
        verdict = "undecided"
        summary = f"the log ends before round {promise.horizon:,}, so the promise was not judged"
    if verdict == "holds":
        log.notes[:0] = idle_notes(terms, promise.lookout.active(record, ()))
    carried = verdict == "holds" and len(log.record) * (record.dim + 2) <= MAX_PACKED_VALUES
    tied = f"{log.ties:,} rows have the same time as the one before, and keep the file's order."
    return KernelAudit(
        verdict=verdict,
        summary=summary,
        notes=[*log.notes, tied] if log.ties else log.notes,
        trusted=evidence.trusted(promise),
        contract=terms.contract,
        **promise.fields(),
        **terms.ranges(),
        dim=record.dim,
        first_violation=last,
        first_regret_violation=judgement.first_regret_violation,
        max_defect=judgement.worst if judgement.excess is None else judgement.excess,
        max_share=None if judgement.excess is None else judgement.worst,
        witness=witness,
        curve=evidence.curve(shown),
        transcripts=[evidence.packed(log.record, judgement.members)] if carried else [],
        **common,
    )
