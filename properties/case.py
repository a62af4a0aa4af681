"""The evidence of one certification, and the certificate that it comes to."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.files import file_name
from perfcal.impl.transcript import Floats, Transcript
from perfcal.properties.jobs import Check
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.budget import BUDGETS
from perfcal.properties.search.failures import Failure
from perfcal.properties.search.fairness import require_fair
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.settings import Settings
from perfcal.verify.certificates import evidence, summaries
from perfcal.verify.certificates.patterns import pattern_of
from perfcal.verify.promises.idle_notes import ALL_IDLE, idle_notes
from perfcal.verify.results.certification import Approach, Bindings, Certificate, JudgedFor, Witness
from perfcal.verify.results.common import CheckResult, versions
from perfcal.verify.transcripts.judgement import Judgement

_REACHED = Check("reaches_the_horizon", "Some game lasts until the bound is promised.")
_UPDATED = Check("outlasts_the_delay", "Some game has a forecast that follows an update.")
_TESTED = Check("could_have_failed", "Some round counts toward the promise.")

_SHARE_BEYOND_LUCK, _ROUNDS_BEYOND_LUCK = 0.4, 1000
"""Below either, the run of a target that draws can seem to climb by luck."""

_ENDED_BY_THE_CAP = 0.8
"""A game that peaked past this fraction of --max-rounds is taken to have been ended by it."""


class Case:
    """`found` is all the findings so far, taken together."""

    def __init__(self, settings: Settings, checks: list[Check]) -> None:
        self.settings, self.found = settings, Findings()
        self.checks = dict.fromkeys(checks, ("skipped", ""))
        """For each, its status and any reason why it is undecided."""
        self.found_at: int | None = None
        """The round of the failure, before it was shrunk."""
        self.causes: list[str] = []

    @property
    def ended(self) -> bool:
        return self.found.status != "holds"

    def add(self, check: Check, new: Findings) -> None:
        self.checks[check] = new.status, new.stalled or ""
        self.found = self.found.followed_by(new)

    def withdraw(self, reason: str) -> None:
        """A failure that cannot be shown again may have been the machine's."""
        self.add(self._failed_check, Findings(stalled=reason))

    def doubt(self, reason: str) -> None:
        """The violation has an innocent reading. Its evidence stays, for the user to weigh."""
        self.checks[self._failed_check] = "undecided", reason
        self.found.doubted = reason

    @property
    def _failed_check(self) -> Check:
        return next(check for check, (status, _) in self.checks.items() if status == "violated")

    @cached_property
    def broken(self) -> tuple[Transcript, Sequence[JudgedFor]] | None:
        """A game whose last round breaks the promise, if the violation rests on such games, and
        the comparators that show it."""
        found, promise = self.found, self.settings.promise
        if failure := found.failure:
            is_of_promise = failure.kind == promise.kind
            return (failure.transcript, failure.comparators) if is_of_promise else None
        if not (found.refuted and found.sampling):
            return None
        judgement = promise.judge(run := found.transcripts[-1])
        return run[: judgement.first_violation], judgement.comparators

    @property
    def features(self) -> Floats:
        """Those of the game that the violation rests on. If no one game does, their extremes."""
        if failure := self.found.failure:
            return failure.inputs.x
        if example := self.found.example:
            return np.array([row["x"] for row in example.rounds])
        return (
            self.broken[0].x if self.broken else np.array(self.settings.rules.features.entries.ends)
        )

    def require_judged(self, reason: str) -> None:
        """Games that all ended before the horizon have tested nothing."""
        horizon, found = self.settings.promise.horizon, self.found
        lengths = found.lengths if found.means else map(len, found.transcripts)
        if horizon and not self.ended and max(lengths or (), default=0) < horizon:
            self.add(_REACHED, Findings(stalled=reason.format(horizon)))

    def require_evidence(self) -> None:
        """A pass needs games in which the target could have failed."""
        self.require_judged("the target was too slow for any game to reach round {:,}")
        settings, found = self.settings, self.found
        longest = found.longest_played
        if not self.ended and settings.rules.delay and longest <= settings.rules.delay + 1:
            self.add(_UPDATED, Findings(stalled=_never_updated(settings, longest)))
        if not self.ended and settings.promise.was_idle(found.active, found.transcripts):
            self.add(_TESTED, Findings(stalled=ALL_IDLE))

    @property
    def lacks_evidence(self) -> bool:
        return _TESTED in self.checks or _UPDATED in self.checks


def _never_updated(settings: Settings, longest: int) -> str:
    limit = "--horizon" if settings.promise.horizon else "--max-rounds"
    advice = f"raise {limit}" if longest >= settings.most_rounds else "raise --budget"
    return (
        f"no forecast came after an update, since the longest game had {longest:,} rounds: "
        f"{advice}, or lower --delay"
    )


def _witness(case: Case, failure: Failure) -> Witness:
    promise, size, explanation = case.settings.promise, len(failure.p), failure.detail
    require_fair(case.settings.rules, failure.inputs.only(slice(size)))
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
    # Such a target or trial reads the whole game, so it may need the later rounds to fail.
    needs_later_rounds = not case.settings.target.shows_forecasts or failure.kind != promise.kind
    rounds = evidence.listed(x[:size], failure.p, y[:size])
    return Witness(
        kind=failure.kind.removeprefix("probed-"),
        rounds=rounds,
        pattern=pattern_of(rounds),
        explanation=explanation.strip(),
        other=evidence.rounds_of(failure.other) if failure.other else None,
        after=evidence.listed(x[size:], [None] * len(y[size:]), y[size:])
        if needs_later_rounds
        else [],
        shrunk_from=case.found_at,
        seed=failure.seed,
        bindings=bindings,
    )


def _game_to_plot(case: Case) -> Transcript | None:
    """The witness if it breaks the promise, the nearest of counted runs, or the longest game."""
    found, promise = case.found, case.settings.promise
    if found.failure:
        return found.failure.transcript if found.failure.kind == promise.kind else None
    if case.settings.spec.randomised:
        return max(found.transcripts, key=lambda run: promise.judge(run).worst, default=None)
    return max(found.transcripts, key=len, default=None)


def _approaches(case: Case, kept: list[tuple[Transcript, list[JudgedFor]]]) -> list[Approach]:
    """How near each part came. Only a pass says where a climbing share would cross its bound."""
    near = case.settings.promise.approaches(kept)
    for approach in near:
        crossings = [at for part, at in case.found.climbs if part == approach["test"]]
        approach["crosses_at"] = approach["crosses_at"] or min(crossings, default=None)
        is_small = approach["share"] < _SHARE_BEYOND_LUCK or approach["round"] < _ROUNDS_BEYOND_LUCK
        if case.ended or (case.settings.spec.randomised and is_small):
            approach["crosses_at"] = None
    return near


def _tolerance(case: Case, plotted: Judgement | None) -> float:
    """The largest that any stored round had. Where none is judged, the most that one could have."""
    if not plotted or case.settings.spec.randomised:
        return case.settings.promise.stated().tolerance
    return plotted.tolerance if case.found.failure else case.found.tolerance


def certificate_of(case: Case, remark: str = "") -> Certificate:
    """`remark` is added to the summary."""
    settings, found, promise = case.settings, case.found, case.settings.promise
    lengths = found.game_lengths
    if found.refuted and found.transcripts:  # the last is a run of the adversary that refuted it
        require_fair(settings.rules, Inputs.of(found.transcripts[-1]))
    witness = _witness(case, found.failure) if found.failure else None
    if witness:
        summary = summaries.of_witness(
            witness.kind, settings.spec, len(witness.rounds), case.found_at
        )
    else:
        passed = found.summary or summaries.of_pass(len(lengths), sum(lengths))
        summary = found.refuted or found.stalled or passed
    if found.doubted:
        summary = f"{summary}; but {found.doubted}"
    kept = list(zip(found.transcripts, found.comparators, strict=True))
    near = [] if witness else _approaches(case, kept)
    # One run of a target that draws shows nothing, so `recheck` has no use for any.
    carried = kept if found.status == "holds" and not settings.spec.randomised else []
    plotted = _game_to_plot(case)
    shown = promise.judge(plotted) if plotted else None
    stated = promise.stated()
    return Certificate(
        verdict=found.status,
        summary=summary + remark,
        target={
            "name": settings.target.stored_name,
            "style": settings.target.style,
            "digest": found.digest,
        },
        contract=settings.spec.contract,
        kernel=stated.kernel,
        tolerance=_tolerance(case, shown),
        tolerance_floor=stated.tolerance_floor,
        tests=stated.tests,
        bound=stated.bound,
        promise=stated.promise,
        quantile=stated.quantile,
        horizon=stated.horizon,
        randomised=settings.spec.randomised,
        dim=settings.rules.dim,
        domain=settings.rules.domain,
        binary=settings.rules.binary,
        alternating=settings.rules.alternating,
        delay=settings.rules.delay,
        outcomes=settings.spec.stated_outcomes(),
        forecasts=settings.spec.stated_forecasts(),
        seed=settings.seed,
        budget=settings.budget_name,
        max_rounds=settings.max_rounds,
        timeout=settings.timeout,
        versions=versions("mpmath", "hypothesis"),
        trusted=[*evidence.trusted(promise), *found.trusted],
        checks=[
            CheckResult(name=check.name, promise=check.words, status=status, detail=detail)
            for check, (status, detail) in case.checks.items()
        ],
        coverage={
            "transcripts": len(lengths),
            "rounds": sum(lengths),
            "longest": max(lengths, default=0),
            "worst": found.worst,
            "cut_short": found.cut_short,
            "played": found.played,
            "longest_played": found.longest_played,
        },
        witness=witness or found.example,
        causes=case.causes,
        notes=idle_notes(settings.spec, found.active, found.status)
        if (found.status == "holds" and lengths) or _TESTED in case.checks
        else [],
        suggested_tolerance=None,
        curve=evidence.curve(shown) if shown else found.curve,
        transcripts=[
            evidence.packed(transcript, comparators) for transcript, comparators in carried
        ],
        approaches=near,
        settling_budget=_settling_budget(settings, near),
        python=settings.target.python and file_name(settings.target.python),
        batch=found.batch,
        sampling=found.sampling,
        expected=settings.spec.expected,
        means=found.means,
        exhausted=None if found.failure else found.exhausted,
    )


def _settling_budget(settings: Settings, near: list[Approach]) -> str | None:
    """The least budget whose games last twice as long as the first share needs to pass 1, or else
    the greatest, if its games last just as long."""
    if not (
        climbing := [(at, approach["round"]) for approach in near if (at := approach["crosses_at"])]
    ):
        return None
    crossing, reached = min(climbing)
    names = list(BUDGETS)
    candidates = names[names.index(settings.budget_name) :]
    if not (settings.max_rounds and reached > _ENDED_BY_THE_CAP * settings.max_rounds):
        candidates = candidates[1:]  # no cap ended that game, so this budget has had its say
    longest = {name: settings.full_game(BUDGETS[name]) for name in candidates}
    enough = [name for name in candidates if longest[name] >= 2 * crossing]
    enough += [name for name in candidates[-1:] if longest[name] >= crossing]
    return enough[0] if enough else None
