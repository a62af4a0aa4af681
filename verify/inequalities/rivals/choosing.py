"""Choosing the members and the rounds that the judge is given."""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.transcript import Transcript
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Part, Program, Values, Varied
from perfcal.verify.inequalities.rivals.finishing import plainest, polished
from perfcal.verify.inequalities.rivals.goals import goals_of
from perfcal.verify.inequalities.rivals.problems import RoundByRound
from perfcal.verify.inequalities.rivals.search import best_members
from perfcal.verify.inequalities.rivals.sets import Rows, centre, readers
from perfcal.verify.inequalities.rivals.windows import sliding
from perfcal.verify.inequalities.rough import running, shares

SUSPECT = 1 - 1e-9
"""A share above this may be a violation that rounding hides."""

_AT_ONCE = 1 << 18


def options(base: Values, part: Part, members: Rows, ratio: float, rounds: int) -> Iterator[Values]:
    """Values after each round for these members, and with other windows in place of theirs."""
    yield (values := Varied(base, readers(part, members, rounds)))
    for window in (one for one in part.clause.rivals if one.kind == "windows"):
        yield from sliding(values, part, window, ratio, rounds)


class _Chooser:
    """Seeks members for one game at a few rounds, and then at the rounds that those show best."""

    def __init__(self, program: Program, part: Part, record: Transcript) -> None:
        self.program, self.part, self.record = program, part, record
        self.base = running(program, self._first(len(record)))
        self.best, self.owner = np.full(len(record), np.nan), np.zeros(len(record), dtype=int)
        self.found: list[Rows] = []
        self.polished: dict[int, Rows] = {}
        self.goals = goals_of(program, part)

    def _first(self, rounds: int) -> Transcript:
        x, p, y = self.record.x, self.record.p, self.record.y
        return Transcript(x[None, :rounds], p[None, :rounds], y[None, :rounds])

    def problems(self, rounds: list[int]) -> RoundByRound:
        at = np.array(rounds, dtype=float)[:, None]
        return RoundByRound(self.program, self._first(max(rounds)), at)

    def _note(self, members: Rows) -> None:
        size = len(self.record)
        count = len(next(iter(members.values())))
        first = len(self.found)
        self.found += [
            {name: rows[i : i + 1] for name, rows in members.items()} for i in range(count)
        ]
        for values in options(self.base, self.part, members, 1.4, size):
            curves = shares(values, self.part) + np.zeros((count, size))
            top = np.fmax.reduce(curves, axis=0)
            better = (top > self.best) | (np.isnan(self.best) & ~np.isnan(top))
            self.best = np.where(better, top, self.best)
            self.owner = np.where(better, first + (curves == top).argmax(axis=0), self.owner)

    def explore(self, rounds: list[int]) -> None:
        windows = [one.name for one in self.part.clause.rivals if one.kind == "windows"]
        joint = bool(windows) and len(self.part.clause.rivals) > 1
        step = max(1, _AT_ONCE // len(self.record))
        for some in (rounds[i : i + step] for i in range(0, len(rounds), step)):
            for part_of_game in (1, 1 / 3, 1 / 16) if joint else (1,):
                start = {one.name: centre(one, len(some)) for one in self.part.clause.rivals}
                firsts = np.floor(np.array(some)[:, None] * (1 - part_of_game)) + 1
                start |= dict.fromkeys(windows, firsts)
                self._note(best_members(self.problems(some), self.goals, start, thorough=True)[0])

    def finish(self, t: int) -> None:
        start = dict(self.found[self.owner[t - 1]])
        for rival in self.part.clause.rivals:
            if rival.kind == "windows":
                start[rival.name] = np.minimum(start[rival.name], t)
        self.polished[t] = polished(self.problems([t]), self.goals, start)
        self._note(self.polished[t])

    def wanted(self) -> list[int]:
        """The first rounds that may break it, and the one before; else the nearest and the last."""
        suspects = (np.flatnonzero(~(self.best <= SUSPECT)) + 1).tolist()
        sure = np.flatnonzero(~(self.best <= 2 - SUSPECT)) + 1
        if len(sure):
            first = int(sure[0])
            earlier = (t for t in suspects[:3] if t < first)
            return sorted({*earlier, max(1, first - 1), first, len(self.record)})
        return sorted({*suspects[:3], int(self.best.argmax()) + 1, len(self.record)})

    def chosen(self) -> list[int]:
        size = len(self.record)
        if self.program.horizon:
            self.explore([size])
            self.finish(size)
            return [size]
        count = int(np.clip(_AT_ONCE // size, 3, 16))
        marks = np.r_[np.geomspace(1, size, count), np.linspace(1, size, count), 1 : min(size, 24)]
        self.explore(np.unique(marks.round().astype(int)).tolist())
        nearest = np.argsort(-np.nan_to_num(self.best, nan=np.inf), kind="stable")[:count] + 1
        self.explore(sorted(nearest.tolist()))
        for _ in range(24):
            if not (fresh := [t for t in self.wanted() if t not in self.polished]):
                break
            for t in fresh:
                self.finish(t)
        for t in (wanted := self.wanted()):
            if t not in self.polished:
                self.finish(t)
        return wanted


def instances(program: Program, part: Part, record: Transcript) -> Iterator[Instance]:
    """Exact members for the part's rivals, each with the round for which it was chosen."""
    with np.errstate(all="ignore"):
        chooser = _Chooser(program, part, record[: program.horizon])
        found = [
            (plainest(chooser.problems([t]), chooser.goals, chooser.polished[t]), t)
            for t in chooser.chosen()
        ]
    for i, (members, t) in enumerate(found):
        if all(members != later for later, _ in found[i + 1 :]):
            yield Instance([part], members, t)
