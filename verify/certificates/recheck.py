"""Confirming a certificate from its own contents. Nothing that it names is imported or run."""

from perfcal.impl.progress import Progress, notice
from perfcal.verify.certificates.figures import DerivedFields
from perfcal.verify.certificates.storage import unpack, validated
from perfcal.verify.inequalities.exact_values import TermWithoutValue
from perfcal.verify.promises.promise import Refused, Unconfirmed
from perfcal.verify.promises.rules import Rules, range_words
from perfcal.verify.promises.specification import Specification, StrayField, saved_specification
from perfcal.verify.results.certification import Recheck
from perfcal.verify.results.common import Json
from perfcal.verify.transcripts.exact_tier import Round, Skeptic, rulings

_FEW = 100
_MANY_PAIRS = 200_000


def recheck(saved: Json, progress: Progress) -> Recheck:
    saved = validated(saved)
    claimed, figures = saved["verdict"], DerivedFields(saved)
    try:
        spec = saved_specification(saved)
        if claimed == "undecided":
            raise Unconfirmed("the certificate claims no verdict")
        _require_certain(saved, spec)
        if claimed == "holds":
            summary = _confirm_pass(saved, spec, figures, progress)
        else:
            summary = _confirm_witness(saved, spec, figures)
            figures.of_a_witness(spec)
    except (Refused, StrayField, TermWithoutValue) as reason:
        return Recheck(verdict="refused", summary=str(reason), claimed=claimed)
    except Unconfirmed as reason:
        return Recheck(verdict="unconfirmed", summary=str(reason), claimed=claimed)
    return Recheck(
        verdict="confirmed",
        summary=summary,
        claimed=claimed,
        unchecked=figures.unchecked(),
        checked_by=["exact"],
    )


def _require_certain(saved: Json, spec: Specification) -> None:
    """Where a promise may fail in some runs, no one game shows that it is kept or broken."""
    kind = saved["witness"]["kind"] if saved["witness"] else spec.promise.kind
    if kind == spec.promise.kind and (spec.randomised or spec.contract == "batch"):
        name = "randomised" if spec.randomised else "batch"
        raise Unconfirmed(f"a {name} verdict is statistical and rests on the runs it counted")


def _require_fair(rules: Rules, rounds: list[Round], name: str, last_p: bool = True) -> None:
    """Moves that the game does not allow prove nothing."""
    for t, (x, p, y) in enumerate(rounds, 1):
        if not rules.features.contains(x):
            raise Refused(f"round {t} of {name} has features outside the domain")
        if not rules.outcomes.contains(y):
            raise Refused(f"round {t} of {name} has an outcome that is not allowed")
        if not rules.forecasts.contains(p) and (last_p or t < len(rounds)):
            raise Refused(f"round {t} of {name} has a forecast that is not allowed")


def _confirm_pass(
    saved: Json, spec: Specification, figures: DerivedFields, progress: Progress
) -> str:
    promise, dim = spec.promise, spec.rules.dim
    lengths = [int(one["rounds"]) for one in saved["transcripts"]]
    carries_anything = lengths or saved["witness"] or saved.get("first_violation")
    if saved["command"] == "audit" and not carries_anything:
        raise Unconfirmed("it does not carry the log's rounds")
    figures.of_a_pass(spec, lengths)
    pairs = sum(n * n // 2 for n in lengths)
    if isinstance(promise.referee(dim), Skeptic) and pairs > _MANY_PAIRS:
        notice(
            f"This kernel has no small feature map, so {pairs:,} pairs of rounds each need an "
            f"interval: about {pairs / 4e5:.1f} min."
        )
    done, total = 0, sum(lengths)
    highest: dict[str, float] = {}
    for number, packed in enumerate(saved["transcripts"], 1):
        try:
            rounds = unpack(packed, dim)
        except ValueError as error:
            raise Refused(f"transcript {number} is damaged: {error}") from None
        _require_fair(spec.rules, rounds, f"transcript {number}")
        referee = promise.referee(dim, packed.get("members", ()))
        if len(rounds) >= (promise.horizon or 1):
            promise.require_comparators(packed.get("members", ()), promise.horizon or len(rounds))
        judged = [promise.horizon] if promise.horizon else range(len(rounds) + 1)
        for t, broken in rulings(referee, rounds, judged):
            if broken:
                raise Refused(f"round {t} of transcript {number} breaks the {spec.statement()}")
            if broken is None:
                raise Unconfirmed(f"intervals cannot decide round {t} of transcript {number}")
            for name, score in referee.scores(*rounds[t - 1]).items():
                highest[name] = max(highest.get(name, 0.0), score)
            progress("checking exactly", done + t, total)
        done += len(rounds)
    figures.of_scores(highest, promise.score_limit)
    recorded = (
        ", for the comparators of its searched sets that it records" if promise.searched else ""
    )
    kept = f"the {spec.statement()}{recorded}"
    if horizon := promise.horizon:
        games = sum(length >= horizon for length in lengths)
        return f"each recorded game that is long enough ({games:,}) keeps {kept}"
    return f"all {done:,} recorded rounds keep {kept}"


def _rounds(listed: list[Json]) -> list[Round]:
    return [(r["x"], float("nan" if r["p"] is None else r["p"]), r["y"]) for r in listed]


def _confirm_witness(saved: Json, spec: Specification, figures: DerivedFields) -> str:
    witness = saved["witness"]
    if not witness and saved["command"] == "audit" and saved["first_violation"]:
        raise Unconfirmed("it does not carry the log's rounds")
    if not witness or not witness["rounds"]:
        raise Refused("it claims a violation but has no witness")
    kind, rounds = witness["kind"], _rounds(witness["rounds"])
    last = len(rounds)
    if saved.get("first_violation", last) != last:
        raise Refused("the witness does not end at the round it names")
    _require_fair(spec.rules, rounds, "the witness", last_p=kind not in ("range", "crash"))
    if kind == "crash" or witness["rounds"][-1]["p"] is None:
        raise Unconfirmed("only running the target can show a crash: use certify --replay")
    if kind == "range":
        allowed = range_words(spec.rules.forecasts)
        if spec.rules.forecasts.contains(spec.rules.as_judged(rounds[-1][1])):
            raise Refused(f"the forecast of round {last} is {allowed}, or within rounding of that")
        return f"the recorded forecast of round {last} is not {allowed}"
    if kind in ("replay", "purity", "lookahead"):
        other = _rounds(witness.get("other") or [])
        _require_fair(spec.rules, other, "the second game")
        if len(other) != last or other[:-1] != rounds[:-1] or other[-1][0] != rounds[-1][0]:
            raise Refused("the two recorded games do not share their past")
        if other[-1][1] == rounds[-1][1]:
            raise Refused("the two recorded games have the same forecasts")
        figures.derived.add("witness.other")
        return f"two recorded games share their past but differ in the forecast of round {last}"
    if kind != spec.promise.kind:
        raise Refused("its witness is for another contract")
    if witness.get("bindings") or spec.promise.searched:
        if not spec.promise.is_shown_by(rounds, witness.get("bindings", {})):
            raise Refused(f"the comparators that it names do not break the {spec.statement()}")
        figures.derived.add("witness.bindings")
    if spec.promise.searched:
        return f"round {last} of the witness breaks the {spec.statement()}"
    referee, wanted = spec.promise.referee(spec.rules.dim), range(last, last + 1)
    if saved["command"] == "audit" and (not isinstance(referee, Skeptic) or last <= _FEW):
        wanted = range(1, last + 1)
    *earlier, (_, broken) = rulings(referee, rounds, wanted)
    if first := next((t for t, ruling in earlier if ruling), None):
        raise Refused(f"it names round {last} as the first violation, but round {first} is one")
    if wanted[0] == 1 and all(ruling is False for _, ruling in earlier):
        figures.derived.add("first_violation")
    if broken is None:
        raise Unconfirmed(f"intervals cannot decide round {last} of the witness")
    if not broken:
        raise Refused(f"round {last} of the witness keeps the {spec.statement()}")
    return f"round {last} of the witness breaks the {spec.statement()}"
