"""Confirming a certificate from its own contents. Nothing that it names is imported or run.

The rounds are judged again by the exact tier alone. A certificate is *refused* if its contents
contradict its verdict, and *unconfirmed* if the verdict rests on something that no file can show.
"""

from collections.abc import Iterator, Sequence

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress, notice
from perfcal.impl.spaces import Point
from perfcal.verify.certificates.derived_fields import DerivedFields
from perfcal.verify.certificates.saved import SavedCertificate, SavedWitness
from perfcal.verify.certificates.storage import unpack
from perfcal.verify.inequalities.exact_values import TermWithoutValue
from perfcal.verify.promises.promise import Refused, Unconfirmed
from perfcal.verify.promises.rules import Rules, fits, range_words
from perfcal.verify.promises.specification import Specification, StrayField, saved_specification
from perfcal.verify.results.certification import Packed, Recheck, SavedRound
from perfcal.verify.results.json_limits import MAX_PACKED_VALUES
from perfcal.verify.results.packing import SavedForecast
from perfcal.verify.transcripts.exact_tier import Round, Skeptic, rulings

# Where a kernel has no small feature map, a round costs an interval for each earlier round.
_FEW_ROUNDS = 100
"""Only in a witness this short are the earlier rounds then judged too."""
_PAIRS_A_MINUTE = 400_000

_MANY_ROUNDS = 10_000
"""For any other promise, the longest witness whose earlier rounds are judged too. To judge a round
takes far longer than to add it to the sums."""

_NO_ROWS = "it does not carry the log's rounds, which audit --keep-rows stores if they fit"


def recheck(saved: SavedCertificate, progress: Progress) -> Recheck:
    claimed, fields = saved["verdict"], DerivedFields(saved)
    try:
        spec = saved_specification(saved)
        rounds = sum(packed["rounds"] for packed in saved["transcripts"])
        if rounds * spec.rules.width > MAX_PACKED_VALUES:
            raise InputError(f"the transcripts pass the limit of {MAX_PACKED_VALUES:,} values")
        if claimed == "undecided":
            raise Unconfirmed("the certificate claims no verdict")
        _require_certain(saved, spec)
        if claimed == "holds":
            summary = _confirm_pass(saved, spec, fields, progress)
        else:
            progress("checking the witness exactly", 0, 1)
            witness = _witness_of(saved)
            summary = _confirm_witness(saved, witness, spec, fields)
            fields.of_a_witness(spec, witness)
    except (Refused, StrayField, TermWithoutValue) as reason:
        return Recheck(verdict="refused", summary=str(reason), claimed=claimed)
    except Unconfirmed as reason:
        return Recheck(verdict="unconfirmed", summary=str(reason), claimed=claimed)
    return Recheck(
        verdict="confirmed",
        summary=summary,
        claimed=claimed,
        unchecked=fields.unchecked(),
        checked_by=["exact"],
    )


def _require_certain(saved: SavedCertificate, spec: Specification) -> None:
    """Where a promise may fail in some runs, no one game shows that it is kept or broken."""
    kind = saved["witness"]["kind"] if saved["witness"] else spec.promise.kind
    if kind == spec.promise.kind and (spec.randomised or spec.contract == "batch"):
        name = "randomised" if spec.randomised else "batch"
        name = "a verdict on the mean" if spec.expected else f"a {name} verdict"
        raise Unconfirmed(f"{name} is statistical and rests on the runs it counted")


def _require_fair(rules: Rules, rounds: Sequence[Round], name: str, last_p: bool = True) -> None:
    """Rounds that the rules do not allow prove nothing. The last forecast may be the fault."""
    for t, (x, p, y) in enumerate(rounds, 1):
        if foul := rules.foul_in(x, y):
            raise Refused(f"round {t} of {name} has {foul}")
        is_allowed = fits(rules.forecasts, p) and rules.forecasts.nearly_contains(p)
        if not is_allowed and (last_p or t < len(rounds)):
            raise Refused(f"round {t} of {name} has a forecast that is not allowed")


def _confirm_pass(
    saved: SavedCertificate, spec: Specification, fields: DerivedFields, progress: Progress
) -> str:
    promise = spec.promise
    lengths = [int(packed["rounds"]) for packed in saved["transcripts"]]
    carries_anything = lengths or saved["witness"] or saved.get("first_violation")
    if saved["command"] == "audit" and not carries_anything:
        raise Unconfirmed(_NO_ROWS)
    fields.of_a_pass(spec, lengths)
    _warn_if_slow(spec, lengths)
    done, total = 0, sum(lengths)
    highest: dict[str, float] = {}
    for number, packed in enumerate(saved["transcripts"], 1):
        for t, scores in _kept_rounds(packed, f"transcript {number}", spec):
            for part, score in scores.items():
                highest[part] = max(highest.get(part, 0.0), score)
            progress("checking exactly", done + t, total)
        done += int(packed["rounds"])
    fields.of_scores(highest, promise.score_limit)
    kept = f"the {spec.statement()}"
    if promise.searched:
        kept += ", for the comparators of its searched sets that it records"
    if horizon := promise.horizon:
        games = sum(length >= horizon for length in lengths)
        return f"each recorded game that is long enough ({games:,}) keeps {kept}"
    return f"all {done:,} recorded rounds keep {kept}"


def _warn_if_slow(spec: Specification, lengths: list[int]) -> None:
    pairs = sum(length * length // 2 for length in lengths)
    if isinstance(spec.promise.referee(spec.rules.dim), Skeptic) and pairs > _PAIRS_A_MINUTE / 2:
        notice(
            f"This kernel has no small feature map, so {pairs:,} pairs of rounds each need an "
            f"interval: about {pairs / _PAIRS_A_MINUTE:.1f} min."
        )


def _kept_rounds(
    packed: Packed, name: str, spec: Specification
) -> Iterator[tuple[int, dict[str, float]]]:
    """Each round at which the promise is judged, with its scores. One that breaks it is refused."""
    promise, comparators = spec.promise, packed.get("members", ())
    try:
        rounds = unpack(packed, spec.rules)
    except ValueError as error:
        raise Refused(f"{name} is damaged: {error}") from None
    _require_fair(spec.rules, rounds, name)
    referee = promise.referee(spec.rules.dim, comparators)
    if len(rounds) >= (promise.horizon or 1):
        promise.require_comparators(comparators, promise.horizon or len(rounds))
    judged = [promise.horizon] if promise.horizon else range(len(rounds) + 1)
    for t, broken in rulings(referee, rounds, judged):
        if broken:
            raise Refused(f"round {t} of {name} breaks the {spec.statement()}")
        if broken is None:
            raise Unconfirmed(f"intervals cannot decide round {t} of {name}")
        yield t, referee.scores(*rounds[t - 1])


def _witness_of(saved: SavedCertificate) -> SavedWitness:
    witness = saved["witness"]
    if not witness and saved["command"] == "audit" and saved["first_violation"]:
        raise Unconfirmed(_NO_ROWS)
    if not witness or not witness["rounds"]:
        raise Refused("it claims a violation but has no witness")
    if saved.get("first_violation", len(witness["rounds"])) != len(witness["rounds"]):
        raise Refused("the witness does not end at the round it names")
    return witness


def _rounds(listed: list[SavedRound]) -> list[Round]:
    return [(row["x"], _forecast(row["p"]), row["y"]) for row in listed]


def _forecast(saved: SavedForecast) -> Point:
    """One that never came is NaN."""
    if isinstance(saved, list):
        return list(map(float, saved))
    return float("nan" if saved is None else saved)


def _confirm_witness(
    saved: SavedCertificate, witness: SavedWitness, spec: Specification, fields: DerivedFields
) -> str:
    kind, rounds = witness["kind"], _rounds(witness["rounds"])
    _require_fair(spec.rules, rounds, "the witness", last_p=kind not in ("range", "crash"))
    if kind == "crash" or witness["rounds"][-1]["p"] is None:
        raise Unconfirmed("only running the target can show a crash: use certify --replay")
    if kind == "range":
        return _confirm_out_of_range(spec.rules, rounds)
    if kind in ("replay", "purity", "lookahead"):
        fields.derived.add("witness.other")
        return _confirm_games_part(spec.rules, rounds, _rounds(witness.get("other") or []))
    if kind != spec.promise.kind:
        raise Refused("its witness is for another contract")
    if witness.get("bindings") or spec.promise.searched:
        if not spec.promise.is_shown_by(rounds, witness.get("bindings", {})):
            raise Refused(f"the comparators that it names do not break the {spec.statement()}")
        fields.derived.add("witness.bindings")
    if not spec.promise.searched:
        _confirm_last_round(spec, rounds, fields, says_first=saved["command"] == "audit")
    return f"round {len(rounds)} of the witness breaks the {spec.statement()}"


def _confirm_out_of_range(rules: Rules, rounds: list[Round]) -> str:
    last, (_, p, _), allowed = len(rounds), rounds[-1], range_words(rules.forecasts)
    if not fits(rules.forecasts, p):
        raise Refused(f"the forecast of round {last} has the wrong shape, which is no violation")
    if rules.forecasts.nearly_contains(rules.as_judged(p)):
        raise Refused(f"the forecast of round {last} is {allowed}, or within rounding of that")
    return f"the recorded forecast of round {last} is not {allowed}"


def _confirm_games_part(rules: Rules, first: list[Round], second: list[Round]) -> str:
    """The target had seen the same in both games, and yet its last forecasts differ."""
    _require_fair(rules, second, "the second game")
    if _seen_before_the_last(first, rules.delay) != _seen_before_the_last(second, rules.delay):
        raise Refused("the two recorded games do not share their past")
    if second[-1][1] == first[-1][1]:
        raise Refused("the two recorded games have the same forecasts")
    return f"two recorded games share their past but differ in the forecast of round {len(first)}"


def _seen_before_the_last(rounds: list[Round], delay: int) -> list[list[object]]:
    """The features, forecasts and outcomes that a target had when it gave its last forecast."""
    revealed = rounds[: max(0, len(rounds) - 1 - delay)]
    return [[x for x, _, _ in rounds], [p for _, p, _ in rounds[:-1]], [y for _, _, y in revealed]]


def _confirm_last_round(
    spec: Specification, rounds: list[Round], fields: DerivedFields, *, says_first: bool
) -> None:
    """It must break the promise. With `says_first`, no earlier round may, if that is affordable."""
    referee, last = spec.promise.referee(spec.rules.dim), len(rounds)
    affordable = last <= (_FEW_ROUNDS if isinstance(referee, Skeptic) else _MANY_ROUNDS)
    wanted = range(1 if says_first and affordable else last, last + 1)
    *earlier, (_, broken) = rulings(referee, rounds, wanted)
    if first := next((t for t, ruling in earlier if ruling), None):
        raise Refused(f"it names round {last} as the first violation, but round {first} is one")
    if wanted[0] == 1 and all(ruling is False for _, ruling in earlier):
        fields.derived.add("first_violation")
    if broken is None:
        raise Unconfirmed(f"intervals cannot decide round {last} of the witness")
    if not broken:
        raise Refused(f"round {last} of the witness keeps the {spec.statement()}")
