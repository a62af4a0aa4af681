"""Confirming a certificate from its own contents. Nothing that it names is imported or run."""

from perfcal.impl.progress import Progress, notice
from perfcal.verify.certificates.figures import DerivedFields
from perfcal.verify.certificates.storage import unpack, validated
from perfcal.verify.inequalities.exact_values import TermWithoutValue
from perfcal.verify.promises.promise import Refused, Unconfirmed
from perfcal.verify.promises.rules import Game, range_words
from perfcal.verify.promises.specification import StrayField, Terms, saved_terms
from perfcal.verify.results.certification import Recheck
from perfcal.verify.results.common import Json
from perfcal.verify.transcripts.exact_tier import Round, Skeptic, rulings

_FEW = 100
_MANY_PAIRS = 200_000


def recheck(saved: Json, progress: Progress) -> Recheck:
    saved = validated(saved)
    claimed, figures = saved["verdict"], DerivedFields(saved)
    try:
        terms = saved_terms(saved)
        if claimed == "undecided":
            raise Unconfirmed("the certificate claims no verdict")
        _require_certain(saved, terms)
        if claimed == "holds":
            summary = _confirm_pass(saved, terms, figures, progress)
        else:
            summary = _confirm_witness(saved, terms, figures)
            figures.of_a_witness(terms)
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


def _require_certain(saved: Json, terms: Terms) -> None:
    """Where a promise may fail in some runs, no one game shows that it is kept or broken."""
    kind = saved["witness"]["kind"] if saved["witness"] else terms.promise.kind
    if kind == terms.promise.kind and (terms.randomised or terms.contract == "batch"):
        name = "randomised" if terms.randomised else "batch"
        raise Unconfirmed(f"a {name} verdict is statistical and rests on the runs it counted")


def _require_fair(game: Game, rounds: list[Round], name: str, last_p: bool = True) -> None:
    """Moves that the game does not allow prove nothing."""
    for t, (x, p, y) in enumerate(rounds, 1):
        if not game.allows_features(x):
            raise Refused(f"round {t} of {name} has features outside the domain")
        if not game.allows_outcome(y):
            raise Refused(f"round {t} of {name} has an outcome that is not allowed")
        if not game.allows_forecast(p) and (last_p or t < len(rounds)):
            raise Refused(f"round {t} of {name} has a forecast that is not allowed")


def _confirm_pass(saved: Json, terms: Terms, figures: DerivedFields, progress: Progress) -> str:
    promise, dim = terms.promise, terms.game.dim
    lengths = [int(one["rounds"]) for one in saved["transcripts"]]
    carries_anything = lengths or saved["witness"] or saved.get("first_violation")
    if saved["command"] == "audit" and not carries_anything:
        raise Unconfirmed("it does not carry the log's rounds")
    figures.of_a_pass(terms, lengths)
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
        _require_fair(terms.game, rounds, f"transcript {number}")
        referee = promise.referee(dim, packed.get("members", ()))
        if len(rounds) >= (promise.horizon or 1):
            promise.require_members(packed.get("members", ()), promise.horizon or len(rounds))
        judged = [promise.horizon] if promise.horizon else range(len(rounds) + 1)
        for t, broken in rulings(referee, rounds, judged):
            if broken:
                raise Refused(f"round {t} of transcript {number} breaks the {terms.statement()}")
            if broken is None:
                raise Unconfirmed(f"intervals cannot decide round {t} of transcript {number}")
            for name, score in referee.scores(*rounds[t - 1]).items():
                highest[name] = max(highest.get(name, 0.0), score)
            progress("checking exactly", done + t, total)
        done += len(rounds)
    figures.of_scores(highest, promise.score_limit)
    recorded = ", for the members of its searched sets that it records" if promise.searched else ""
    kept = f"the {terms.statement()}{recorded}"
    if horizon := promise.horizon:
        games = sum(length >= horizon for length in lengths)
        return f"each recorded game that is long enough ({games:,}) keeps {kept}"
    return f"all {done:,} recorded rounds keep {kept}"


def _rounds(listed: list[Json]) -> list[Round]:
    return [(r["x"], float("nan" if r["p"] is None else r["p"]), r["y"]) for r in listed]


def _confirm_witness(saved: Json, terms: Terms, figures: DerivedFields) -> str:
    witness = saved["witness"]
    if not witness and saved["command"] == "audit" and saved["first_violation"]:
        raise Unconfirmed("it does not carry the log's rounds")
    if not witness or not witness["rounds"]:
        raise Refused("it claims a violation but has no witness")
    kind, rounds = witness["kind"], _rounds(witness["rounds"])
    last = len(rounds)
    if saved.get("first_violation", last) != last:
        raise Refused("the witness does not end at the round it names")
    _require_fair(terms.game, rounds, "the witness", last_p=kind not in ("range", "crash"))
    if kind == "crash" or witness["rounds"][-1]["p"] is None:
        raise Unconfirmed("only running the target can show a crash: use certify --replay")
    if kind == "range":
        allowed = range_words(terms.game.forecasts)
        if terms.game.allows_forecast(terms.game.as_judged(rounds[-1][1])):
            raise Refused(f"the forecast of round {last} is {allowed}, or within rounding of that")
        return f"the recorded forecast of round {last} is not {allowed}"
    if kind in ("replay", "purity", "lookahead"):
        other = _rounds(witness.get("other") or [])
        _require_fair(terms.game, other, "the second game")
        if len(other) != last or other[:-1] != rounds[:-1] or other[-1][0] != rounds[-1][0]:
            raise Refused("the two recorded games do not share their past")
        if other[-1][1] == rounds[-1][1]:
            raise Refused("the two recorded games have the same forecasts")
        figures.derived.add("witness.other")
        return f"two recorded games share their past but differ in the forecast of round {last}"
    if kind != terms.promise.kind:
        raise Refused("its witness is for another contract")
    if witness.get("bindings") or terms.promise.searched:
        if not terms.promise.is_shown_by(rounds, witness.get("bindings", {})):
            raise Refused(f"the members that it names do not break the {terms.statement()}")
        figures.derived.add("witness.bindings")
    if terms.promise.searched:
        return f"round {last} of the witness breaks the {terms.statement()}"
    referee, wanted = terms.promise.referee(terms.game.dim), range(last, last + 1)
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
        raise Refused(f"round {last} of the witness keeps the {terms.statement()}")
    return f"round {last} of the witness breaks the {terms.statement()}"
