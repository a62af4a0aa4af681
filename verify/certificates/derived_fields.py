"""Holding what a certificate says about its rounds against the rounds themselves.

A confirmed certificate must not mislead. So each field is either derived again from the rounds, or
named as unchecked, and one that contradicts the rounds gets the certificate refused.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from perfcal.verify.certificates import summaries
from perfcal.verify.certificates.saved import SavedCertificate, SavedWitness
from perfcal.verify.promises.promise import Refused
from perfcal.verify.promises.specification import Specification
from perfcal.verify.results.certification import REPLAY_CHECK, SavedRound, SavedStretch

_WHAT_IS_CLAIMED = (
    *("format", "command", "verdict", "contract", "kernel", "tolerance", "tests", "bound"),
    *("promise", "dim", "horizon", "quantile", "randomised", "expected", "tolerance_floor"),
)
"""These say what the rounds are judged against, so judging them checks these too."""

_ALLOWED_MOVES = ("domain", "binary", "outcomes", "forecasts")
"""A pass claims to have tried these. Its rounds show only that it tried nothing else."""

_CHECKS_THAT_JUDGE = re.compile(f"keeps_contract_.*|{REPLAY_CHECK}")

# A score was stored from floats, so it may differ from the exact one. As fractions of the highest
# score that a pass allows:
_MISLEADING = 1 / 2
"""A score that is further off is refused. One that is less off stays unchecked."""
_ROUNDING = 1e-6
"""A score that is this near counts as checked, as does one that agrees to three digits."""
_FLOAT_TIER_ERROR = 1.001
"""The float tier lets a share be off by a thousandth, so a pass may store that much more."""

_HUGE = 1e308
"""JSON's whole numbers may be too large to subtract a float from."""

_NOT_CARRIED = "it does not carry the transcripts that it says were checked"


class DerivedFields:
    """The fields of one certificate that have been derived again. All others are unchecked."""

    def __init__(self, saved: SavedCertificate) -> None:
        self.saved, self.derived = saved, {*_WHAT_IS_CLAIMED, *_ALLOWED_MOVES}

    def require(self, holds: object, problem: str, *fields: str) -> None:
        """Refuse the certificate unless this holds. If it does, those fields are derived."""
        if not holds:
            raise Refused(problem)
        self.derived.update(fields)

    def unchecked(self) -> list[str]:
        return sorted(self._unchecked(self.saved, ""))

    def _unchecked(self, part: Mapping[str, object], above: str) -> Iterator[str]:
        for key, value in part.items():
            if (field := f"{above}{key}") in self.derived:
                continue
            if any(name.startswith(f"{field}.") for name in self.derived):
                inner = cast(
                    list[Mapping[str, object]], value if isinstance(value, list) else [value]
                )
                yield from {name for item in inner for name in self._unchecked(item, f"{field}.")}
            elif value not in (None, [], {}) and (field, value) != ("delay", 0):
                yield field

    def _highest_score(self) -> tuple[str, object]:
        """The field in which the certificate has its highest score, and what that says."""
        saved = self.saved
        if saved["command"] != "audit":
            return "coverage.worst", saved["coverage"].get("worst")
        if saved.get("max_share") is None:
            return "max_defect", saved["max_defect"]
        return "max_share", saved["max_share"]

    def of_scores(self, highest: dict[str, float], limit: float) -> None:
        """`highest` has each part's highest score, as the exact tier found it."""
        field, stated = self._highest_score()
        if _agrees(field, stated, max(highest.values(), default=0.0), limit):
            self.derived.add(field)
        if field == "max_share":
            defect = self.saved["max_defect"]
            small = isinstance(defect, int | float) and 0 <= defect <= 2 * self.saved["tolerance"]
            self.require(small, "its max_defect is past what a pass allows")
        for approach in self.saved.get("approaches", ()):
            name = approach["test"]
            known = isinstance(name, str) and name in highest
            self.require(known, "it gives a share for a test that it does not have")
            _agrees(f"share for {name}", approach["share"], highest[name], 1)

    def of_a_pass(self, spec: Specification, lengths: list[int]) -> None:
        """`lengths` are those of the transcripts that it carries."""
        saved = self.saved
        self.derived -= set(_ALLOWED_MOVES)
        recorded = ("witness", "first_violation", "first_regret_violation")
        self.require(
            not any(map(saved.get, recorded)), "it claims a pass but records a violation", *recorded
        )
        self.require(
            not any(map(saved.get, ("batch", "sampling", "means"))), "it lists counted runs"
        )
        if saved["command"] == "audit":
            self.require(lengths == [saved["rows"]], _NOT_CARRIED, "rows", "transcripts")
            summary = summaries.of_kept_log(spec, sum(lengths))
        else:
            self._require_coverage(lengths)
            summary = summaries.of_pass(len(lengths), sum(lengths))
            if self._checks_that_judged() == [REPLAY_CHECK]:
                summary += summaries.ONLY_THE_WITNESS
        horizon = spec.promise.horizon or 0
        nothing = f"no transcript reaches round {horizon:,}, so the promise was never judged"
        self.require(max(lengths) >= horizon, nothing)
        self._require_summary([summary])

    def _require_coverage(self, lengths: list[int]) -> None:
        found = {"transcripts": len(lengths), "rounds": sum(lengths), "longest": max([0, *lengths])}
        agrees = all(self.saved["coverage"].get(name) == count for name, count in found.items())
        fields = [f"coverage.{name}" for name in found]
        self.require(lengths and agrees, _NOT_CARRIED, "transcripts", *fields)

    def _checks_that_judged(self) -> list[str]:
        checks = self.saved["checks"]
        passed = all(check["status"] == "holds" for check in checks)
        self.require(passed, "it claims a pass but lists a check that did not pass")
        names = list(filter(_CHECKS_THAT_JUDGE.fullmatch, (str(check["name"]) for check in checks)))
        self.require(names, "it claims a pass but lists no check of the contract")
        return names

    def of_a_witness(self, spec: Specification, witness: SavedWitness) -> None:
        last = len(witness["rounds"])
        self.derived |= {"witness.kind", "witness.rounds"}
        if pattern := witness.get("pattern"):
            agrees = _describes(pattern, witness["rounds"])
            self.require(agrees, "its pattern is not that of its rounds", "witness.pattern")
        if self.saved["command"] == "audit":
            self._of_a_broken_log(spec, last)
            return
        statuses = [check["status"] for check in self.saved["checks"]]
        self.require("violated" in statuses, "it claims a violation but lists no check that failed")
        line = summaries.of_witness(witness["kind"], spec, last, witness.get("shrunk_from"))
        self._require_summary([line, line + summaries.ONLY_THE_WITNESS])

    def _of_a_broken_log(self, spec: Specification, last: int) -> None:
        saved, rows = self.saved, self.saved["rows"]
        self.require(rows >= last, "the witness is longer than the log")
        later = saved.get("first_regret_violation")
        in_order = later is None or (isinstance(later, int) and last <= later <= rows)
        self.require(in_order, "its regret breaks the bound before any round does")
        field, worst = self._highest_score()
        large = isinstance(worst, int | float) and worst >= spec.promise.score_limit * _MISLEADING
        self.require(large, f"its {field} is within what a pass allows")
        start = summaries.of_broken_log(spec, last, rows)
        self._require_summary(
            re.findall(rf"{start} \((?:line|row) \d+\)", saved.get("summary", ""))
        )
        self.derived.discard("summary")  # the log's length and the line are not in the witness

    def _require_summary(self, allowed: list[str]) -> None:
        fits = self.saved.get("summary") in allowed
        self.require(fits, "its summary does not say what its contents show", "summary")


def _agrees(field: str, stated: object, found: float, limit: float) -> bool:
    """Whether a stored score is the exact one but for rounding. One that misleads is refused."""
    is_number = isinstance(stated, int | float)
    score = min(cast(float, stated), _HUGE) if is_number else float("nan")
    if not abs(score - found) <= limit * _MISLEADING:
        raise Refused(f"its {field} is {stated!r:.30}, but its rounds give {found:.3g}")
    if not 0 <= score <= limit * _FLOAT_TIER_ERROR:
        raise Refused(f"its {field} is past what a pass allows")
    return f"{score:.3g}" == f"{found:.3g}" or abs(score - found) <= limit * _ROUNDING


def _describes(pattern: Sequence[SavedStretch], rounds: Sequence[SavedRound]) -> bool:
    """Whether the pattern, written out, has the x and y of these rounds."""
    # The count comes first, since a file may claim more times than memory holds.
    if sum(len(stretch["moves"]) * stretch["times"] for stretch in pattern) != len(rounds):
        return False
    written_out = [move for stretch in pattern for move in stretch["moves"] * int(stretch["times"])]
    return written_out == [{"x": row["x"], "y": row["y"]} for row in rounds]
