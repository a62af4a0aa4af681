"""Holding what a certificate says about its rounds against the rounds themselves."""

import re
from collections.abc import Iterator

from perfcal.verify.certificates import summaries
from perfcal.verify.promises.promise import Refused
from perfcal.verify.promises.specification import Specification
from perfcal.verify.results.common import Json

_TERMS = (
    "format",
    "command",
    "verdict",
    "contract",
    "kernel",
    "tolerance",
    "tests",
    "bound",
    "promise",
)
_MODES = ("dim", "domain", "binary", "horizon", "quantile", "randomised", "outcomes", "forecasts")
_ALLOWED_MOVES = ("domain", "binary", "outcomes", "forecasts")
"""A pass claims to have tried these. Its rounds show only that it tried nothing else."""
_GAMES = re.compile("keeps_contract_.*|survives_old_witness")


class DerivedFields:
    """The fields that have been derived again. All others are named as unchecked."""

    def __init__(self, saved: Json) -> None:
        self.saved, self.derived = saved, {*_TERMS, *_MODES}

    @property
    def score_field(self) -> str:
        """Where an audit has its highest score."""
        return "max_defect" if self.saved.get("max_share") is None else "max_share"

    def require(self, holds: object, problem: str, *fields: str) -> None:
        if not holds:
            raise Refused(problem)
        self.derived.update(fields)

    def compare(self, field: str, stated: object, found: float, limit: float) -> None:
        """A figure was stored from floats, so its last digits may differ from the exact ones.

        One that could mislead about the margin is refused; one that is merely off stays unchecked.
        """
        if not isinstance(stated, int | float) or not abs(min(stated, 1e308) - found) <= limit / 2:
            raise Refused(f"its {field} is {stated!r:.30}, but its rounds give {found:.3g}")
        self.require(0 <= stated <= limit * 1.001, f"its {field} is past what a pass allows")
        if f"{stated:.3g}" == f"{found:.3g}" or abs(stated - found) <= limit / 10**6:
            self.derived.add(field)

    def of_scores(self, highest: dict[str, float], limit: float) -> None:
        """`highest` has each part's highest score, as the exact tier found it."""
        saved, worst = self.saved, max(highest.values(), default=0.0)
        if saved["command"] == "audit":
            self.compare(self.score_field, saved[self.score_field], worst, limit)
            if self.score_field == "max_share":
                defect = saved["max_defect"]
                small = isinstance(defect, int | float) and 0 <= defect <= 2 * saved["tolerance"]
                self.require(small, "its max_defect is past what a pass allows")
        else:
            self.compare("coverage.worst", saved["coverage"].get("worst"), worst, limit)
        for one in saved.get("approaches", ()):
            known = isinstance(one["test"], str) and one["test"] in highest
            self.require(known, "it gives a share for a test that it does not have")
            DerivedFields(saved).compare(
                f"share for {one['test']}", one["share"], highest[one["test"]], 1
            )

    def unchecked(self) -> list[str]:
        return sorted(self._unchecked(self.saved, ""))

    def _unchecked(self, part: Json, above: str) -> Iterator[str]:
        for key, value in part.items():
            if (field := f"{above}{key}") in self.derived:
                continue
            if any(one.startswith(f"{field}.") for one in self.derived):
                inner = value if isinstance(value, list) else [value]
                yield from {name for one in inner for name in self._unchecked(one, f"{field}.")}
            elif value not in (None, [], {}):
                yield field

    def of_a_pass(self, spec: Specification, lengths: list[int]) -> None:
        saved, total = self.saved, sum(lengths)
        self.derived -= set(_ALLOWED_MOVES)
        recorded = ("witness", "first_violation", "first_regret_violation")
        self.require(
            not any(map(saved.get, recorded)), "it claims a pass but records a violation", *recorded
        )
        self.require(not (saved.get("batch") or saved.get("sampling")), "it lists counted runs")
        carried = "it does not carry the transcripts that it says were checked"
        if saved["command"] == "audit":
            self.require(lengths == [saved["rows"]], carried, "rows", "transcripts")
            expected = [summaries.of_kept_log(spec, total)]
        else:
            found = {"transcripts": len(lengths), "rounds": total, "longest": max([0, *lengths])}
            stated = all(saved["coverage"][name] == value for name, value in found.items())
            self.require(
                lengths and stated, carried, "transcripts", *(f"coverage.{n}" for n in found)
            )
            checks = saved["checks"]
            passed = all(check["status"] == "holds" for check in checks)
            self.require(passed, "it claims a pass but lists a check that did not pass")
            games = [c["name"] for c in checks if _GAMES.fullmatch(str(c["name"]))]
            self.require(games, "it claims a pass but lists no check of the contract")
            replayed = games == ["survives_old_witness"]
            expected = [
                summaries.of_pass(len(lengths), total)
                + (summaries.ONLY_THE_WITNESS if replayed else "")
            ]
        horizon = spec.promise.horizon or 0
        nothing = f"no transcript reaches round {horizon:,}, so the promise was never judged"
        self.require(max(lengths) >= horizon, nothing)
        self._summary(expected)

    def of_a_witness(self, spec: Specification) -> None:
        saved, witness = self.saved, self.saved["witness"]
        kind, last = witness["kind"], len(witness["rounds"])
        self.derived |= {"witness.kind", "witness.rounds"}
        if saved["command"] == "audit":
            self.require(saved["rows"] >= last, "the witness is longer than the log")
            later = saved.get("first_regret_violation")
            in_order = later is None or (isinstance(later, int) and last <= later <= saved["rows"])
            self.require(in_order, "its regret breaks the bound before any round does")
            worst = saved[self.score_field]
            large = isinstance(worst, int | float) and worst >= spec.promise.score_limit / 2
            self.require(large, f"its {self.score_field} is within what a pass allows")
            start = summaries.of_broken_log(spec, last, saved["rows"])
            self._summary(re.findall(rf"{start} \((?:line|row) \d+\)", saved.get("summary", "")))
            self.derived.discard("summary")  # the log's length and the line are not in the witness
            return
        statuses = [check["status"] for check in saved["checks"]]
        self.require("violated" in statuses, "it claims a violation but lists no check that failed")
        line = summaries.of_witness(kind, spec, last, witness.get("shrunk_from"))
        self._summary([line, line + summaries.ONLY_THE_WITNESS])

    def _summary(self, allowed: list[str]) -> None:
        fits = self.saved.get("summary") in allowed
        self.require(fits, "its summary does not say what its contents show", "summary")
