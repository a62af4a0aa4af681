"""The parts that certificates and kernel audits both show."""

from collections.abc import Iterable
from itertools import groupby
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
from perfcal.verify.results.certification import Certificate, SavedMove, SavedStretch, Witness
from perfcal.verify.results.common import CheckResult
from perfcal.verify.results.numbers import SHORT_VECTOR, by_exceptions, shown

if TYPE_CHECKING:
    from perfcal.verify.promises.specification import Specification

JudgedResult = Certificate | KernelAudit

SEARCHED = (
    "Its continuous sets and windows were searched, not listed: a better comparator may exist."
)

_ENTRY_DIGITS, _NUMBER_DIGITS = 4, 10
"""So that a round fits one line of a terminal."""

_SHORT_ENTRY = len("-1")

_ROUNDS_AT_A_GLANCE, _LONGEST_PATTERN = 4, 400
"""A witness of no more rounds, or a pattern of more characters, is easier to read as the table."""

_LONGEST_RUN_LISTED = 4


def _number(value: object, digits: int = _NUMBER_DIGITS) -> str:
    if value is None:
        return "-"
    return shown(value, digits) if isinstance(value, int | float) else str(value)


def _cell(name: str, value: object, *, whole: bool = False) -> str:
    """A round's x, p or y. Unless it must be `whole`, a long vector may lose its later entries."""
    if not isinstance(value, list):
        return _number(value)
    entries = [_number(entry, _ENTRY_DIGITS) for entry in value]
    # Each entry of a vector of 0s and 1s matters, and they take half the room.
    has_short_entries = max(map(len, entries), default=0) <= _SHORT_ENTRY
    if words := by_exceptions(name, entries):
        return words
    if whole or len(entries) <= (2 if has_short_entries else 1) * SHORT_VECTOR:
        return f"[{', '.join(entries)}]"
    return f"[{', '.join(entries[:SHORT_VECTOR])}, ... {len(entries) - SHORT_VECTOR} more]"


def _in_full(forecast: object) -> str:
    """With every entry and every digit."""
    if not isinstance(forecast, list):
        return str(forecast)
    entries = list(map(str, forecast))
    return by_exceptions("p", entries) or f"[{', '.join(entries)}]"


def _named(name: str, value: object, *, whole: bool) -> str:
    cell = _cell(name, value, whole=whole)
    return cell if f"{name}[" in cell else f"{name} = {cell}"


def _with_features(x: list[float], outcomes: str, *, whole: bool) -> str:
    if not x:
        return outcomes
    features = _named("x", x, whole=whole)
    return f"{features}{',' if 'the rest' in features else ''} and {outcomes}"


def _move_words(move: SavedMove, *, whole: bool) -> str:
    return _with_features(move["x"], _named("y", move["y"], whole=whole), whole=whole)


def _with_counts(words: Iterable[str]) -> str:
    """A list in which a long run of one item is counted, as the halves of a square wave are."""
    listed = []
    for word, run in groupby(words):
        count = len(list(run))
        listed += [f"{word} ({count} times)"] if count > _LONGEST_RUN_LISTED else [word] * count
    return ", ".join(listed)


def _stretch_words(stretch: SavedStretch, *, whole: bool) -> str:
    moves, times = stretch["moves"], stretch["times"]
    x = moves[0]["x"]
    if all(move["x"] == x and not isinstance(move["y"], list) for move in moves):
        outcomes = f"y = {_with_counts(_number(move['y']) for move in moves)}"
        words = _with_features(x, outcomes, whole=whole)
    elif len(moves) == 1:
        words = _move_words(moves[0], whole=whole)
    else:
        words = _with_counts(f"({_move_words(move, whole=whole)})" for move in moves)
    return f"{words}, repeated {times:,} times" if times > 1 else words


def _pattern(found: Witness) -> Blocks:
    """With whole vectors if there is room, so that a reader can play the game from this line."""
    if not found.pattern or len(found.rounds) <= _ROUNDS_AT_A_GLANCE:
        return
    stretches = [stretch for stretch in found.pattern if stretch["moves"]]
    for whole in (True, False):
        words = "; then ".join(_stretch_words(stretch, whole=whole) for stretch in stretches)
        if len(words) <= _LONGEST_PATTERN:
            yield Text(f"The game: {words}.")
            return


def witness(found: Witness) -> Blocks:
    rounds = found.rounds
    columns = {"round": [str(t + 1) for t in range(len(rounds))]}
    if rounds and rounds[0]["x"]:
        columns["x"] = [_cell("x", row["x"]) for row in rounds]
    columns["p"] = [_cell("p", row["p"]) for row in rounds]
    columns["y"] = [_cell("y", row["y"]) for row in rounds]
    if found.other:
        columns["p in the second game"] = [_cell("p", row["p"]) for row in found.other]
        # The two games may differ in their last digit alone.
        columns["p"][-1], columns["p in the second game"][-1] = (
            _in_full(game[-1]["p"]) for game in (rounds, found.other)
        )
    elif found.kind == "range":
        columns["p"][-1] = _in_full(rounds[-1]["p"])
    rows = list(zip(*columns.values(), strict=False))
    yield PageOnly([Heading("The witness")])
    yield from _pattern(found)
    yield Table(list(columns), rows, marked=[len(rows) - 1], keep_last=True)
    yield Text(found.explanation)


def curves(result: JudgedResult) -> Blocks:
    if not result.curve or (isinstance(result, Certificate) and result.approaches):
        return
    yield PageOnly([Heading("Over time")])
    for name, caption in spec(result).promise.plots.items():
        is_of_means = isinstance(result, Certificate) and result.means
        yield Figure(
            name, result, f"{caption} Each is a mean over the runs." if is_of_means else caption
        )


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
