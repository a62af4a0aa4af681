"""A log as clean arrays, in the order of time."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress, silent
from perfcal.impl.transcript import Floats, Transcript
from perfcal.logs import suspicions
from perfcal.logs.groups import events_of, groups_of
from perfcal.logs.probabilities import forecasts, outcomes, ranged
from perfcal.logs.sources import Opening, open_log
from perfcal.logs.table import Table, plain_name, require_rows
from perfcal.logs.times import ranks
from perfcal.logs.values import blank_out, numbers
from perfcal.verify.promises.game import UNIT, Game
from perfcal.verify.statistics.drift import Clock
from perfcal.verify.statistics.tallies import Grouping, Integers

_QUOTED_UP_TO = 10_000_000


@dataclass(frozen=True)
class Log:
    name: str | None
    digest: str | None
    record: Transcript
    groups: dict[str, Grouping]
    numeric: dict[str, Floats]
    """The group columns that hold many different numbers."""
    benchmarks: dict[str, Floats]
    events: Integers | None
    clock: Clock | None
    places: Integers
    unit: str
    dropped: int
    ties: int
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The columns to read, and how they are written."""

    forecast: str
    outcome: str
    features: Sequence[str] = ()
    groups: Sequence[str] = ()
    benchmarks: Sequence[str] = ()
    time: str | None = None
    event: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    drop_missing: bool = False
    positive: object = None
    percent: bool = False
    missing: Sequence[str] = ()
    exact: Game | None = None
    """The rows are a transcript of this game: nothing is mended, or suspected of anything."""


def read_log(source: Any, request: Request, progress: Progress = silent) -> Log:
    r = request
    roles = [*r.groups, *([r.event] if r.event else [])]
    if r.forecast == r.outcome or plain_name(r.outcome) in map(plain_name, roles):
        raise InputError(
            f"the outcome {r.outcome!r} cannot also be the forecast, a group or the event"
        )
    others = [*roles, *([r.time] if r.time else [])]
    wanted = list(dict.fromkeys([r.forecast, r.outcome, *r.features, *r.benchmarks, *others]))
    opening = Opening(wanted, r.encoding, r.sheet, None, progress)
    if r.missing or r.positive is not None:
        return _read(source, *open_log(source, opening), r)
    numeric = [name for name in wanted if name not in others]
    table, digest = open_log(source, opening._replace(numeric=numeric))
    try:
        return _read(source, table, digest, r)
    except InputError:
        if table.verbatim or len(table.places) > _QUOTED_UP_TO:
            raise
    return _read(source, *open_log(source, opening), r)  # to quote the value as it was written


def _read(source: Any, table: Table, digest: str | None, r: Request) -> Log:
    if not len(table.places):
        raise InputError("the log has no rows below its header")
    require_rows(len(table.places))
    if r.missing:
        blank_out(table, r.missing)
    game = r.exact or Game()
    if game.forecasts == UNIT or r.percent:
        p = forecasts(table, r.forecast, percent=r.percent, exact=bool(r.exact))
    else:
        p = ranged(table, r.forecast, game.forecasts, "--forecasts")
    if game.outcomes == UNIT or r.positive is not None:
        y = outcomes(table, r.outcome, r.positive)
    else:
        y = ranged(table, r.outcome, game.outcomes, "--outcomes")
    rivals = {name: forecasts(table, name, percent=r.percent, exact=False) for name in r.benchmarks}
    reals = [(name, numbers(table, name)) for name in r.features]
    when = ranks(table, r.time, r.dates) if r.time else None
    events = events_of(table.columns[r.event]) if r.event else None
    grouped = {name: groups_of(table, name) for name in r.groups}
    gaps = [(name, np.isnan(values)) for name, values in ((r.forecast, p), (r.outcome, y), *reals)]
    if r.time and when is not None:
        gaps.append((r.time, np.isnan(when)))
    if r.event and events is not None:
        gaps.append((r.event, events < 0))
    rows, dropped = _complete_rows(table, gaps, r.drop_missing)
    ties, clock = 0, None
    if r.time and when is not None:
        rows = np.arange(len(p))[rows][np.argsort(when[rows], kind="stable")]
        ties, written = int((np.diff(when[rows]) == 0).sum()), table.columns[r.time]
        clock = Clock(r.time, when[rows], lambda row: str(written[int(rows[row])]).strip()[:40])
    x = np.array([values for _, values in reals]).reshape(len(reals), len(p)).T
    log = Log(
        name=str(os.fspath(source)) if digest else None,
        digest=digest,
        record=Transcript(x[rows], p[rows], y[rows]),
        groups={name: Grouping(g.codes[rows], g.labels) for name, (g, _) in grouped.items() if g},
        numeric={name: v[rows] for name, (_, v) in grouped.items() if v is not None},
        benchmarks={name: values[rows] for name, values in rivals.items()},
        events=None if events is None else events[rows],
        clock=clock,
        places=table.places[rows],
        unit=table.unit,
        dropped=dropped,
        ties=ties,
        notes=table.notes,
    )
    if log.events is not None:
        _require_shared_outcomes(log, log.events, r)
    if not r.exact:
        log.notes.extend(_remarks(log, r))
        if not r.event:
            log.notes.extend(suspicions.about_events(table.sample, p, y, r.forecast, r.outcome))
    return log


def _complete_rows(table: Table, gaps: list[tuple[str, Any]], drop: bool) -> tuple[Any, int]:
    """The rows to keep, and how many are left out."""
    missing = np.logical_or.reduce([flags for _, flags in gaps])
    if not (dropped := int(missing.sum())):
        return slice(None), 0
    row = int(missing.argmax())
    if not drop:
        column = next(name for name, flags in gaps if flags[row])
        count = f"Rows with such a gap: {dropped:,}"
        table.refuse(column, row, f"counts as missing. {count}; --drop-missing leaves them out")
    if missing.all():
        raise InputError("every row has a missing value")
    table.notes.append(f"The first row left out is {table.where(row)}.")
    return np.flatnonzero(~missing), dropped


def _require_shared_outcomes(log: Log, events: Integers, r: Request) -> None:
    _, first, which = np.unique(events, return_index=True, return_inverse=True)
    if (differs := log.record.y != log.record.y[first[which]]).any():
        row = int(differs.argmax())
        one, other = sorted(log.places[[first[which[row]], row]].tolist())
        raise InputError(
            f"{log.unit}s {one} and {other} have the same {r.event!r} but different outcomes. The "
            "rows of one event must share one outcome: for a game, keep one side's rows"
        )


def _remarks(log: Log, r: Request) -> Iterator[str]:
    yield from suspicions.about_values(log.record.p, log.record.y, log.dropped)
    yield from suspicions.about_groups(
        {n: g for n, g in log.groups.items() if n not in log.numeric}
    )
    for name, values in log.benchmarks.items():
        if blanks := int(np.isnan(values).sum()):
            yield f"The benchmark {name!r} is blank in {blanks:,} rows; the rest are compared."
    if r.event and not r.time:
        yield (
            "Without --time, each event's first row in the file is taken as its earliest. A file "
            "that lists the newest first would bias the tests."
        )
