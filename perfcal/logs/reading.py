"""A log as clean arrays, in the order of time."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats, Transcript
from perfcal.logs.sources import open_log
from perfcal.logs.table import plain_name
from perfcal.logs.times import ranks
from perfcal.logs.values import labels, numbers
from perfcal.verify.statistics.calibration import Grouping


@dataclass(frozen=True)
class Log:
    name: str | None
    digest: str | None
    record: Transcript
    groups: dict[str, Grouping]
    benchmarks: dict[str, Floats]
    places: NDArray[np.intp]
    unit: str
    dropped: int
    ties: int
    notes: list[str]


def read_log(
    source: Any,
    *,
    forecast: str,
    outcome: str,
    features: Sequence[str] = (),
    groups: Sequence[str] = (),
    benchmarks: Sequence[str] = (),
    time: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    drop_missing: bool = False,
) -> Log:
    if forecast == outcome or plain_name(outcome) in map(plain_name, groups):
        raise InputError(f"the outcome {outcome!r} cannot also be the forecast or a group")
    wanted = [forecast, outcome, *features, *groups, *benchmarks, *([time] if time else [])]
    table, digest = open_log(source, list(dict.fromkeys(wanted)), encoding)
    if not len(table.places):
        raise InputError("the log has no rows below its header")
    units = {name: numbers(table, name, unit=True) for name in (forecast, outcome, *benchmarks)}
    reals = [(name, numbers(table, name, unit=False)) for name in features]
    clock = [(time, ranks(table, time, dates))] if time else []
    grouped = {name: labels(table, name) for name in groups}
    absent = [(name, np.isnan(values)) for name, values in (*units.items(), *reals, *clock)]
    absent += [(name, grouping.codes < 0) for name, grouping in grouped.items()]
    missing = np.logical_or.reduce([flags for _, flags in absent])
    rows: Any = slice(None)
    if dropped := int(missing.sum()):
        row = int(missing.argmax())
        if not drop_missing:
            column = next(name for name, flags in absent if flags[row])
            count = f"Rows with such a gap: {dropped:,}"
            table.refuse(column, row, f"counts as missing. {count}; --drop-missing leaves them out")
        if missing.all():
            raise InputError("every row has a missing value")
        table.notes.append(f"The first row left out is {table.where(row)}.")
        rows = np.flatnonzero(~missing)
    ties = 0
    for _, when in clock:
        rows = np.arange(len(missing))[rows][np.argsort(when[rows], kind="stable")]
        ties = int((np.diff(when[rows]) == 0).sum())
    x = np.array([values for _, values in reals]).reshape(len(reals), len(missing)).T
    return Log(
        name=os.fspath(source) if digest else None,
        digest=digest,
        record=Transcript(x[rows], units[forecast][rows], units[outcome][rows]),
        groups={name: Grouping(g.codes[rows], g.labels) for name, g in grouped.items()},
        benchmarks={name: units[name][rows] for name in benchmarks},
        places=table.places[rows],
        unit=table.unit,
        dropped=dropped,
        ties=ties,
        notes=table.notes,
    )
