"""Confirming a certificate from its own contents. Nothing that it names is imported or run."""

from math import isfinite

from perfcal.impl.language.kernel import require_dim
from perfcal.impl.language.parser import parse_bound, parse_kernel, parse_tests
from perfcal.impl.progress import Progress
from perfcal.verify.certificates.storage import unpack, validated
from perfcal.verify.results.certification import Recheck
from perfcal.verify.results.common import Json
from perfcal.verify.transcripts import exact_tier
from perfcal.verify.transcripts.domains import in_domain
from perfcal.verify.transcripts.exact_tier import Round


class Refused(Exception):
    """The contents do not support the verdict."""


class Unconfirmed(Exception):
    """The verdict rests on something that a file cannot show."""


def recheck(saved: Json, progress: Progress) -> Recheck:
    saved = validated(saved)
    claimed = saved["verdict"]
    try:
        if claimed == "undecided":
            raise Unconfirmed("the certificate claims no verdict")
        if saved["contract"] == "batch" and not saved["witness"]:
            raise Unconfirmed("a batch verdict is statistical and rests on the runs it counted")
        if saved.get("randomised") and (saved["witness"] or {}).get("kind") in (None, "regret"):
            raise Unconfirmed(
                "a randomised verdict is statistical and rests on the runs it counted"
            )
        summary = _confirm_pass(saved, progress) if claimed == "holds" else _confirm_witness(saved)
    except (Refused, Unconfirmed) as reason:
        return Recheck(verdict=type(reason).__name__.lower(), summary=str(reason), claimed=claimed)
    return Recheck(verdict="confirmed", summary=summary, claimed=claimed)


def _referee(saved: Json) -> exact_tier.Referee:
    if saved["contract"] in ("regret", "batch"):
        require_dim(tests := parse_tests(saved.get("tests") or ""), saved["dim"])
        return exact_tier.Ledger(
            tests,
            parse_bound(saved.get("bound") or ""),
            exact_tier.as_written(saved.get("quantile")),
            saved.get("horizon"),
        )
    if saved["kernel"] is None:
        raise Unconfirmed("the kernel was written in Python, and a certificate holds no code")
    require_dim(kernel := parse_kernel(saved["kernel"]), saved["dim"])
    return exact_tier.Skeptic(
        kernel, saved["dim"], saved["contract"] == "k29star", saved["tolerance"]
    )


def _terms(saved: Json) -> str:
    if saved["contract"] in ("regret", "batch"):
        return f"regret bound {saved['bound']} for the tests {saved['tests']}"
    return f"{saved['contract']} contract for {saved['kernel']} at tolerance {saved['tolerance']:g}"


def _valid(saved: Json, p: float) -> bool:
    return isfinite(p) if saved.get("quantile") else 0 <= p <= 1


def _require_fair(saved: Json, rounds: list[Round], name: str, last_p: bool = True) -> None:
    """Inputs the contract does not cover prove nothing, and nor do forecasts outside [0, 1]."""
    for t, (x, p, y) in enumerate(rounds, 1):
        if len(x) != saved["dim"] or not in_domain(x, saved.get("domain")):
            raise Refused(f"round {t} of {name} has features outside the domain")
        if not (y in (0, 1) if saved.get("binary") else 0 <= y <= 1):
            raise Refused(f"round {t} of {name} has an outcome that is not allowed")
        if not _valid(saved, p) and (last_p or t < len(rounds)):
            raise Refused(f"round {t} of {name} has a forecast outside [0, 1]")


def _confirm_pass(saved: Json, progress: Progress) -> str:
    if saved["witness"] or saved.get("first_violation"):
        raise Refused("it claims a pass but records a violation")
    if any(check["status"] != "holds" for check in saved.get("checks", ())):
        raise Refused("it claims a pass but lists a check that did not pass")
    lengths = [one["rounds"] for one in saved["transcripts"]]
    found = {"transcripts": len(lengths), "rounds": sum(lengths), "longest": max([0, *lengths])}
    stated = saved["coverage"] if saved["command"] == "certify" else {"rounds": saved["rows"]}
    if not lengths and saved["command"] == "audit":
        raise Unconfirmed("it does not carry the log's rounds")
    if not lengths or any(stated.get(name, value) != value for name, value in found.items()):
        raise Refused("it does not carry the transcripts that it says were checked")
    done = 0
    for number, packed in enumerate(saved["transcripts"], 1):
        try:
            rounds = unpack(packed, saved["dim"])
        except ValueError as error:
            raise Refused(f"transcript {number} is damaged: {error}") from None
        _require_fair(saved, rounds, f"transcript {number}")
        for t, broken in exact_tier.rulings(_referee(saved), rounds, range(len(rounds) + 1)):
            if broken:
                raise Refused(f"round {t} of transcript {number} breaks the {_terms(saved)}")
            if broken is None:
                raise Unconfirmed(f"intervals cannot decide round {t} of transcript {number}")
            progress("checking exactly", done := done + 1, found["rounds"])
    return f"all {done:,} recorded rounds keep the {_terms(saved)}"


def _rounds(listed: list[Json]) -> list[Round]:
    return [(r["x"], float("nan" if r["p"] is None else r["p"]), r["y"]) for r in listed]


def _confirm_witness(saved: Json) -> str:
    witness = saved["witness"]
    if not witness and saved["command"] == "audit" and saved["first_violation"]:
        raise Unconfirmed("it does not carry the log's rounds")
    if not witness or not witness["rounds"]:
        raise Refused("it claims a violation but has no witness")
    kind, rounds = witness["kind"], _rounds(witness["rounds"])
    last = len(rounds)
    if saved.get("first_violation", last) != last:
        raise Refused("the witness does not end at the round it names")
    _require_fair(saved, rounds, "the witness", last_p=kind not in ("range", "crash"))
    if kind == "crash" or witness["rounds"][-1]["p"] is None:
        raise Unconfirmed("only running the target can show a crash: use certify --replay")
    if kind == "range":
        if _valid(saved, rounds[-1][1]):
            raise Refused(f"the forecast of round {last} is in [0, 1]")
        return f"the recorded forecast of round {last} is not in [0, 1]"
    if kind in ("replay", "purity", "lookahead"):
        other = _rounds(witness.get("other") or [])
        _require_fair(saved, other, "the second game")
        if len(other) != last or other[:-1] != rounds[:-1] or other[-1][0] != rounds[-1][0]:
            raise Refused("the two recorded games do not share their past")
        if other[-1][1] == rounds[-1][1]:
            raise Refused("the two recorded games have the same forecasts")
        return f"two recorded games share their past but differ in the forecast of round {last}"
    _, broken = next(exact_tier.rulings(_referee(saved), rounds, [last]))
    if broken is None:
        raise Unconfirmed(f"intervals cannot decide round {last} of the witness")
    if not broken:
        raise Refused(f"round {last} of the witness keeps the {_terms(saved)}")
    return f"round {last} of the witness breaks the {_terms(saved)}"
