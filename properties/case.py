"""The evidence of one certification, and the certificate that it comes to."""

from dataclasses import replace

from perfcal.impl.errors import InputError
from perfcal.properties.jobs import Check
from perfcal.properties.search.budget import BUDGETS, overtime
from perfcal.properties.search.failures import Failure
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.settings import Settings
from perfcal.verify.certificates import evidence, summaries
from perfcal.verify.promises.idle_notes import idle_notes
from perfcal.verify.results.certification import Approach, Bindings, Certificate, Witness
from perfcal.verify.results.common import Outcome, versions

_REACHED = Check("reaches_the_horizon", "Some game lasts until the bound is promised.")


class Case:
    """`found` is all the findings so far, taken together."""

    def __init__(self, settings: Settings, checks: list[Check]) -> None:
        self.settings, self.found = settings, Findings()
        self.checks = dict.fromkeys(checks, ("skipped", ""))
        self.found_at: int | None = None
        self.causes: list[str] = []
        self.suggested_tolerance: float | None = None

    @property
    def ended(self) -> bool:
        return self.found.status != "holds"

    def add(self, check: Check, new: Findings) -> None:
        self.checks[check] = new.status, new.stalled or ""
        self.found = self.found.followed_by(new)

    def withdraw(self, reason: str) -> None:
        """A failure that cannot be shown again may have been the machine's."""
        failed = next(check for check, (status, _) in self.checks.items() if status == "violated")
        self.add(failed, Findings(stalled=reason))

    def require_judged(self, reason: str) -> None:
        """Games that all ended before the horizon have tested nothing."""
        horizon = self.settings.promise.horizon
        if horizon and not self.ended and all(len(one) < horizon for one in self.found.transcripts):
            self.add(_REACHED, Findings(stalled=reason.format(horizon)))


def _witness(case: Case, failure: Failure) -> Witness:
    promise, size, explanation = case.settings.promise, len(failure.p), failure.detail
    bindings: Bindings = {}
    if failure.kind == promise.kind:
        transcript = failure.transcript
        if not evidence.confirmed(promise, transcript, failure.comparators):
            raise InputError(
                "a violation did not survive the exact check. If the kernel is your own, it "
                "must return the same value each time it is called with the same points"
            )
        judgement = replace(promise.judge(transcript), comparators=list(failure.comparators))
        reason, bindings = promise.explain(transcript, judgement)
        explanation = f"{reason} {explanation}"
    x, y = failure.inputs.x, failure.inputs.y
    sequence = not case.settings.target.shows_forecasts or failure.kind != promise.kind
    return Witness(
        kind=failure.kind.removeprefix("probed-"),
        rounds=evidence.listed(x[:size], failure.p, y[:size]),
        explanation=explanation.strip(),
        other=evidence.rounds_of(failure.other) if failure.other else None,
        after=evidence.listed(x[size:], [None] * len(y[size:]), y[size:]) if sequence else [],
        shrunk_from=case.found_at,
        seed=failure.seed,
        bindings=bindings,
    )


def certificate_of(case: Case, remark: str = "") -> Certificate:
    s, found, promise = case.settings, case.found, case.settings.promise
    lengths = found.lengths or [len(transcript) for transcript in found.transcripts]
    summary = found.summary or summaries.of_pass(len(lengths), sum(lengths))
    summary, witness = found.refuted or found.stalled or summary, None
    shown = max(found.transcripts, key=len, default=None)
    if failure := found.failure:
        witness = _witness(case, failure)
        summary = summaries.of_witness(witness.kind, s.spec, len(failure.p), case.found_at)
        shown = failure.transcript if failure.kind == promise.kind else None
    elif s.spec.randomised:
        shown = max(
            found.transcripts, key=lambda transcript: promise.judge(transcript).worst, default=None
        )
    kept = list(zip(found.transcripts, found.comparators, strict=True))
    near = [] if failure else promise.approaches(kept)
    for one in near:  # a short run of a target that draws can seem to climb by luck
        by_luck = s.spec.randomised and (one["share"] < 0.4 or one["round"] < 1000)
        one["crosses_at"] = None if by_luck or found.status != "holds" else one["crosses_at"]
    carried = kept if found.status == "holds" and not s.spec.randomised else []
    stated = promise.stated()
    return Certificate(
        verdict=found.status,
        summary=summary + remark,
        target={"name": s.target.name, "style": s.target.style, "digest": found.digest},
        contract=s.spec.contract,
        kernel=stated.kernel,
        tolerance=stated.tolerance,
        tests=stated.tests,
        bound=stated.bound,
        promise=stated.promise,
        quantile=stated.quantile,
        horizon=stated.horizon,
        randomised=s.spec.randomised,
        dim=s.rules.dim,
        domain=s.rules.domain,
        binary=s.rules.binary,
        alternating=s.rules.alternating,
        outcomes=s.spec.stated_outcomes(),
        forecasts=s.spec.stated_forecasts(),
        seed=s.seed,
        budget=s.budget_name,
        max_rounds=s.max_rounds,
        timeout=s.timeout,
        versions=versions("mpmath", "hypothesis"),
        trusted=[*evidence.trusted(promise), *found.trusted],
        checks=[
            Outcome(name=check.name, promise=check.words, status=status, detail=detail)
            for check, (status, detail) in case.checks.items()
        ],
        coverage={
            "transcripts": len(lengths),
            "rounds": sum(lengths),
            "longest": max(lengths, default=0),
            "worst": found.worst,
            "cut_short": found.cut_short,
            "played": found.played,
        },
        witness=witness,
        causes=case.causes,
        notes=idle_notes(s.spec, found.active) if found.status == "holds" and lengths else [],
        suggested_tolerance=case.suggested_tolerance,
        curve=evidence.curve(promise.judge(shown)) if shown else None,
        transcripts=[evidence.packed(*one) for one in carried],
        approaches=near,
        settling_budget=_settling_budget(s, near),
        python=s.target.python,
        batch=found.batch,
        sampling=found.sampling,
        exhausted=None if found.status == "violated" else found.exhausted,
    )


def _settling_budget(settings: Settings, near: list[Approach]) -> str | None:
    """The least budget whose games last twice as long as the first share needs to pass 1."""
    if not (climbing := [(at, one["round"]) for one in near if (at := one["crosses_at"])]):
        return None
    crossing, reached = min(climbing)
    names = list(BUDGETS)
    candidates = names[names.index(settings.budget_name) :]
    if not (settings.max_rounds and reached > 0.8 * settings.max_rounds):
        candidates = candidates[1:]  # no cap ended that game, so this budget has had its say
    longest = {name: overtime(BUDGETS[name], settings.rules.dim) for name in candidates}
    return next((name for name in candidates if longest[name] >= 2 * crossing), None)
