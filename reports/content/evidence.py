"""The parts that certificates and kernel audits both show."""

from typing import TYPE_CHECKING

from perfcal.reports.document import (
    Block,
    Blocks,
    Figure,
    Heading,
    PageOnly,
    Table,
    Text,
)
from perfcal.verify.results.audits import KernelAudit
from perfcal.verify.results.certification import Certificate, Witness
from perfcal.verify.results.common import CheckResult
from perfcal.verify.results.numbers import shown

if TYPE_CHECKING:
    from perfcal.verify.promises.specification import Specification

JudgedResult = Certificate | KernelAudit

SEARCHED = (
    "Its continuous sets and windows were searched, not listed: a better comparator may exist."
)

_FEATURES_SHOWN = 6
"""So that a round fits one line of a terminal."""


def _number(value: object) -> str:
    if value is None:
        return "-"
    return shown(value, 10) if isinstance(value, int | float) else str(value)


def _features(x: list[float]) -> str:
    more = ", ..." if len(x) > _FEATURES_SHOWN else ""
    return f"[{', '.join(shown(v, 4) for v in x[:_FEATURES_SHOWN])}{more}]"


def witness(found: Witness) -> Blocks:
    rounds = found.rounds
    columns = {"round": [str(t + 1) for t in range(len(rounds))]}
    if rounds and rounds[0]["x"]:
        columns["x"] = [_features(row["x"]) for row in rounds]
    columns["p"] = [_number(row["p"]) for row in rounds]
    columns["y"] = [_number(row["y"]) for row in rounds]
    if found.other:
        columns["p in the second game"] = [_number(row["p"]) for row in found.other]
        # The two games may differ in their last digit alone.
        columns["p"][-1], columns["p in the second game"][-1] = (
            str(game[-1]["p"]) for game in (rounds, found.other)
        )
    elif found.kind == "range":
        columns["p"][-1] = str(rounds[-1]["p"])
    rows = list(zip(*columns.values(), strict=False))
    yield PageOnly([Heading("The witness")])
    yield Table(list(columns), rows, marked=[len(rows) - 1], keep_last=True)
    yield Text(found.explanation)


def curves(result: JudgedResult) -> Blocks:
    if not result.curve or (isinstance(result, Certificate) and result.approaches):
        return
    yield PageOnly([Heading("Over time")])
    for name, caption in spec(result).promise.plots.items():
        yield Figure(name, result, caption)


def spec(result: JudgedResult) -> "Specification":
    # This is slow to import, and a test of calibration has no specification.
    from perfcal.verify.promises.specification import saved_specification

    return saved_specification(vars(result))


def trust(result: JudgedResult) -> Block:
    return PageOnly([Text(f"Taken on trust: {'; '.join(result.trusted)}.", quiet=True)])


def checks(results: list[CheckResult], details: bool = False) -> Table:
    header = ["result", "promise", "evidence"] if details else ["result", "promise"]
    rows = [[check.status, check.promise, check.detail][: len(header)] for check in results]
    marked = [i for i, check in enumerate(results) if check.status in ("violated", "undecided")]
    return Table(header, rows, marked, complete=True, stacked=details)
