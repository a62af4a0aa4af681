"""Confirming a certificate from its own contents. Nothing that it names is imported or run."""

from math import isfinite

from perfcal.impl.language.kernel import require_dim
from perfcal.impl.language.parser import parse_bound, parse_kernel, parse_tests
from perfcal.impl.progress import Progress, notice
from perfcal.verify.certificates.figures import Figures, Refused
from perfcal.verify.certificates.storage import unpack, validated
from perfcal.verify.promises.game import in_domain
from perfcal.verify.results.certification import Recheck
from perfcal.verify.results.common import Json
from perfcal.verify.transcripts import exact_tier
from perfcal.verify.transcripts.exact_tier import Round
from perfcal.verify.transcripts.screen import Screened, screened

Judge = exact_tier.Ledger | exact_tier.Skeptic | Screened

_FEW = 100
_MANY_PAIRS = 200_000


class Unconfirmed(Exception):
    """The verdict rests on something that a file cannot show."""


def recheck(saved: Json, progress: Progress) -> Recheck:
    saved = validated(saved)
    claimed, figures = saved["verdict"], Figures(saved)
    try:
        if claimed == "undecided":
            raise Unconfirmed("the certificate claims no verdict")
        if saved["contract"] == "batch" and not saved["witness"]:
            raise Unconfirmed("a batch verdict is statistical and rests on the runs it counted")
        if saved.get("randomised") and (saved["witness"] or {}).get("kind") in (None, "regret"):
            raise Unconfirmed(
                "a randomised verdict is statistical and rests on the runs it counted"
            )
        if claimed == "holds":
            summary = _confirm_pass(saved, figures, progress)
        else:
            summary = _confirm_witness(saved, figures)
            figures.of_a_witness()
    except (Refused, Unconfirmed) as reason:
        return Recheck(verdict=type(reason).__name__.lower(), summary=str(reason), claimed=claimed)
    return Recheck(
        verdict="confirmed",
        summary=summary,
        claimed=claimed,
        unchecked=figures.unchecked(),
        checked_by=["exact"],
    )


def _referee(saved: Json) -> Judge:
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
    star = saved["contract"] == "k29star"
    return screened(
        exact_tier.Skeptic(kernel, saved["dim"], star, saved["tolerance"]), saved["dim"]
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


def _confirm_pass(saved: Json, figures: Figures, progress: Progress) -> str:
    lengths = [int(one["rounds"]) for one in saved["transcripts"]]
    if (
        not (lengths or saved["witness"] or saved.get("first_violation"))
        and saved["command"] == "audit"
    ):
        raise Unconfirmed("it does not carry the log's rounds")
    figures.of_a_pass(lengths)
    pairs = sum(n * n // 2 for n in lengths)
    if isinstance(_referee(saved), exact_tier.Skeptic) and pairs > _MANY_PAIRS:
        notice(
            f"This kernel has no small feature map, so {pairs:,} pairs of rounds each need an "
            f"interval: about {pairs / 4e5:.1f} min."
        )
    done, total, worst = 0, sum(lengths), _Worst(saved)
    for number, packed in enumerate(saved["transcripts"], 1):
        try:
            rounds = unpack(packed, saved["dim"])
        except ValueError as error:
            raise Refused(f"transcript {number} is damaged: {error}") from None
        _require_fair(saved, rounds, f"transcript {number}")
        referee = _referee(saved)
        for t, broken in exact_tier.rulings(referee, rounds, range(len(rounds) + 1)):
            if broken:
                raise Refused(f"round {t} of transcript {number} breaks the {_terms(saved)}")
            if broken is None:
                raise Unconfirmed(f"intervals cannot decide round {t} of transcript {number}")
            worst.note(referee, rounds[t - 1])
            progress("checking exactly", done + t, total)
        done += len(rounds)
    worst.compare(figures)
    return f"all {done:,} recorded rounds keep the {_terms(saved)}"


class _Worst:
    """The largest defect, or each test's highest share of the bound, as a report shows them."""

    def __init__(self, saved: Json) -> None:
        self.saved, self.regret = saved, saved["contract"] in ("regret", "batch")
        self.names = parse_tests(saved["tests"]).names if self.regret else ("defect",)
        self.values = [0.0] * len(self.names)

    def note(self, referee: Judge, one: Round) -> None:
        if isinstance(referee, exact_tier.Ledger):
            latest = referee.shares(*one)
        else:
            latest = [max(f * float(referee.latest) if f else 0.0 for f in (1 - one[1], -one[1]))]
        self.values = list(map(max, self.values, latest))

    def compare(self, figures: Figures) -> None:
        saved, limit = self.saved, 1.0 if self.regret else self.saved["tolerance"]
        if saved["command"] == "audit":
            figures.compare("max_defect", saved["max_defect"], max(self.values), limit)
        else:
            figures.compare(
                "coverage.worst", saved["coverage"].get("worst"), max(self.values), limit
            )
        shares = dict(zip(self.names, self.values, strict=True))
        for one in saved.get("approaches", ()):
            known = self.regret and isinstance(one["test"], str) and one["test"] in shares
            figures.require(known, "it gives a share for a test that it does not have")
            Figures(saved).compare(
                f"share for {one['test']}", one["share"], shares[one["test"]], 1.0
            )


def _rounds(listed: list[Json]) -> list[Round]:
    return [(r["x"], float("nan" if r["p"] is None else r["p"]), r["y"]) for r in listed]


def _confirm_witness(saved: Json, figures: Figures) -> str:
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
        figures.derived.add("witness.other")
        return f"two recorded games share their past but differ in the forecast of round {last}"
    referee, wanted = _referee(saved), range(last, last + 1)
    if saved["command"] == "audit" and (isinstance(referee, Screened) or last <= _FEW):
        wanted = range(1, last + 1)
    *earlier, (_, broken) = exact_tier.rulings(referee, rounds, wanted)
    if first := next((t for t, ruling in earlier if ruling), None):
        raise Refused(f"it names round {last} as the first violation, but round {first} is one")
    if wanted[0] == 1 and all(ruling is False for _, ruling in earlier):
        figures.derived.add("first_violation")
    if broken is None:
        raise Unconfirmed(f"intervals cannot decide round {last} of the witness")
    if not broken:
        raise Refused(f"round {last} of the witness keeps the {_terms(saved)}")
    return f"round {last} of the witness breaks the {_terms(saved)}"
