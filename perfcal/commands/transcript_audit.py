"""`audit --kernel` and `audit --promise`: a log as one transcript."""

from dataclasses import replace
from typing import NamedTuple

from perfcal.impl.errors import InputError
from perfcal.impl.language import kernel as k
from perfcal.impl.progress import Progress, notice
from perfcal.impl.spaces import UNIT, AnySpace, Box, Simplex
from perfcal.impl.transcript import Transcript
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.certificates import evidence, summaries
from perfcal.verify.certificates.patterns import pattern_of
from perfcal.verify.promises import rounding
from perfcal.verify.promises.idle_notes import ALL_IDLE, idle_notes
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.readings import Reading, try_readings
from perfcal.verify.promises.specification import Specification, read_specification
from perfcal.verify.promises.stated_spaces import SpaceLike, read_space
from perfcal.verify.results.audits import AuditBasics, KernelAudit
from perfcal.verify.results.certification import Witness
from perfcal.verify.results.json_limits import MAX_PACKED_VALUES, most_listed_rounds
from perfcal.verify.transcripts.judgement import Judgement

_OPERATIONS_A_SECOND, _OPERATIONS_OF_ANY_PAIR = 2e8, 5
"""A rough pace of the float tier. It only sizes the first look, and the estimate of the wait."""

_LEAST_LOOK, _GROWTH = 16, 4
"""Rows. Each look is this many times longer, so the earlier ones add little to the work."""

_LONG_WAIT_SECONDS = 20

_JUMPS = (
    "no violation was found, but the promise jumps as its comparators move, and the search can "
    "miss the worst: list those that matter in the promise"
)


def with_spaces_of(request: Request, stated: PromiseOptions) -> PromiseOptions:
    """The options, with spaces of vectors wherever the log has several columns."""
    classes = len(request.class_columns)
    default = Simplex(classes) if classes else UNIT
    given = default if stated.outcomes is None else stated.outcomes
    outcomes = _for_columns("outcome", given, classes or len(request.outcomes))
    forecasts = stated.forecasts
    if forecasts is None:
        is_alike = (outcomes.length or 1) == len(request.forecasts)
        forecasts = outcomes if is_alike else outcomes.entries
    return replace(
        stated,
        outcomes=outcomes,
        forecasts=_for_columns("forecast", forecasts, len(request.forecasts)),
    )


def _for_columns(role: str, given: SpaceLike, columns: int) -> AnySpace:
    """A range is that of each column, and a space that states no length has theirs."""
    if columns > k.MAX_DIM:
        raise InputError(f"the {role} has {columns:,} entries, and the limit is {k.MAX_DIM}")
    space = read_space(f"{role}s", given, columns)
    if space.length is None:
        return space if columns == 1 else Box(columns, space.entries)
    if space.length != columns:
        advice = (
            ". For a column of labels, add --classes"
            if isinstance(space, Simplex) and role == "outcome"
            else ""
        )
        raise InputError(
            f"--{role}s has vectors of length {space.length}, so --{role} needs that many columns, "
            f"not {columns}{advice}"
        )
    return space


def _judged(promise: Promise, transcript: Transcript, progress: Progress) -> Judgement:
    """Where every pair of rows costs work, look at ever longer beginnings for a violation."""
    cost = promise.pair_cost(transcript.dim)
    if not cost or (isinstance(promise, Invariant) and k.as_series(promise.kernel, transcript.dim)):
        return promise.judge(transcript, progress)
    pairs_a_second = _OPERATIONS_A_SECOND / (cost + _OPERATIONS_OF_ANY_PAIR)
    size = max(_LEAST_LOOK, int(pairs_a_second**0.5))
    while size < len(transcript) // 2:
        if (judgement := promise.judge(transcript[:size], progress)).first_violation:
            return judgement
        if (
            size * size < 2 * pairs_a_second
            and (seconds := len(transcript) ** 2 / 2 / pairs_a_second) > _LONG_WAIT_SECONDS
        ):
            notice(
                f"This kernel needs every pair of rows: about {seconds / 60:.1f} min if all hold."
            )
        size *= _GROWTH
    return promise.judge(transcript, progress)


class _Run(NamedTuple):
    stated: PromiseOptions
    spec: Specification
    judgement: Judgement


def _after_readings(
    log: Log, stated: PromiseOptions, spec: Specification, progress: Progress
) -> tuple[_Run, str | None]:
    """The run to report, and why its violation is in doubt if rounding could explain it."""
    transcript = log.transcript[: stated.horizon]

    def judged(options: PromiseOptions, as_read: Specification) -> _Run:
        scaled = as_read.at_scale_of(transcript, options)
        scaled.promise.require_sensible(transcript)
        return _Run(options, scaled, _judged(scaled.promise, transcript, progress))

    def doubt(run: _Run) -> Reading | None:
        if not (last := run.judgement.first_violation) or stated.tolerance is not None:
            return None
        return rounding.reading_of(run.spec, transcript[:last], run.judgement.comparators)

    def again(run: _Run, reading: Reading) -> _Run:
        changed = replace(run.stated, **reading.changes)
        return judged(changed, read_specification(changed))

    first = judged(stated, spec)
    tried = try_readings(first, doubt, again)
    if tried.is_default and not tried.is_doubted:
        return tried.last, None
    if (verdict := tried.last.judgement.verdict) != "violated" or tried.is_doubted:
        log.notes.extend(tried.reasons)
        return first, tried.outcome(verdict, "intervals cannot decide some round")
    log.notes.append(tried.found_with)
    return tried.last, None


def as_transcript(
    log: Log,
    stated: PromiseOptions,
    spec: Specification,
    common: AuditBasics,
    progress: Progress,
    *,
    keep_rows: bool,
) -> KernelAudit:
    """`spec` is what the `stated` options were read as."""
    (_, spec, judgement), doubt = _after_readings(log, stated, spec, progress)
    promise, transcript, shown = spec.promise, log.transcript[: spec.promise.horizon], judgement
    if (checked := len(judgement.score)) < len(transcript):
        log.notes.append(f"The check stopped after {checked:,} rows. The figures cover only those.")
    verdict = judgement.verdict
    summary = summaries.of_kept_log(spec, len(log.transcript))
    witness, explanation = None, None
    if last := judgement.first_violation:
        place = log.where([last - 1])
        summary = f"{summaries.of_broken_log(spec, last, len(log.transcript))} ({place})"
        explanation, bindings = promise.explain(transcript[:last], judgement)
        if promise.cumulative and last < len(transcript):
            shown = promise.judge(transcript[:last])
        if doubt:
            verdict, summary = "undecided", f"{summary}; but {doubt}"
        if keep_rows and last <= most_listed_rounds(transcript.width):
            rounds = evidence.rounds_of(transcript[:last])
            witness = Witness(
                kind=promise.kind,
                rounds=rounds,
                pattern=pattern_of(rounds),
                explanation=explanation,
                bindings=bindings,
            )
        elif keep_rows:
            log.notes.append("The rounds up to the violation are too many to store.")
    elif unclear := judgement.first_undecided:
        summary = f"intervals at the highest precision cannot decide round {unclear}"
    elif len(transcript) < (promise.horizon or 0):
        verdict = "undecided"
        summary = f"the log ends before round {promise.horizon:,}, so the promise was not judged"
    if verdict == "holds":
        active = promise.lookout.active(transcript, ())
        if promise.was_idle(active, [transcript]):
            verdict, summary = "undecided", ALL_IDLE
        elif promise.has_jumping_vector:
            verdict, summary = "undecided", _JUMPS
        log.notes[:0] = idle_notes(spec, active, verdict)
    fits = len(log.transcript) * transcript.width <= MAX_PACKED_VALUES
    carried = keep_rows and verdict == "holds" and fits
    tied = f"{log.ties:,} rows have the same time as the one before, and keep the file's order."
    terms = promise.stated()
    return KernelAudit(
        verdict=verdict,
        summary=summary,
        notes=[*log.notes, tied] if log.ties else log.notes,
        trusted=evidence.trusted(promise),
        contract=spec.contract,
        kernel=terms.kernel,
        tolerance=judgement.tolerance,
        tolerance_floor=terms.tolerance_floor,
        promise=terms.promise,
        horizon=terms.horizon,
        outcomes=spec.stated_outcomes(),
        forecasts=spec.stated_forecasts(),
        dim=transcript.dim,
        first_violation=last,
        first_regret_violation=judgement.first_regret_violation,
        max_defect=judgement.worst if judgement.excess is None else judgement.excess,
        max_share=None if judgement.excess is None else judgement.worst,
        witness=witness,
        explanation=None if witness else explanation,
        curve=evidence.curve(shown),
        transcripts=[evidence.packed(log.transcript, judgement.comparators)] if carried else [],
        **common,
    )
