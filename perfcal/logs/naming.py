"""From the columns as a user gives them, to one source of rows and the names of its columns.

With a file or a frame the user gives names. Without one the user gives arrays, which are gathered
into a dict under names of ours, so that all later steps are the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from perfcal.impl.errors import InputError
from perfcal.logs.arrays import (
    Predictions,
    add_amounts,
    add_arrays,
    add_key,
    add_predictions,
    add_vectors,
)
from perfcal.logs.class_order import in_class_order, may_be_misordered, note_on_order
from perfcal.logs.files.sources import Opening, open_log, read_once
from perfcal.logs.files.table import has_all, matches, rejoined
from perfcal.logs.names import names_of
from perfcal.logs.request import Request

_SEVERAL_COLUMNS = (
    "with several forecast columns, give their labels with --classes, a level for each with "
    "--quantile, or for the two ends of an interval its --coverage. For a vector, give a "
    "--promise"
)


@dataclass(frozen=True, kw_only=True)
class GivenColumns:
    """The arguments of `audit` that stand for columns. Each is names, or arrays."""

    forecast: object
    outcome: object
    groups: object
    benchmark: object
    features: object
    event: object
    cluster: object
    time: object
    weight: object
    trials: object
    count: object


class NamedLog(NamedTuple):
    source: object
    request: Request
    notes: list[str]
    """On how columns were matched to classes."""


def name_columns(
    file: object, given: GivenColumns, request: Request, *, for_a_promise: bool = False
) -> NamedLog:
    """`request` says how the log is written. It comes back with the columns' names filled in."""
    are_entries = for_a_promise and not (request.classes or request.forecasts_amounts)
    if file is None:
        file, given, found = _gather(given, request, are_entries=are_entries)
    elif are_entries:
        file = read_once(file)
        forecasts, outcomes = (
            _entries_named(file, each, request) for each in (given.forecast, given.outcome)
        )
        found = Predictions(forecasts, outcomes, [], [])
    elif request.forecasts_amounts:
        found = _amounts_named(given, request)
    else:
        found = _classes_named(given, request)
    if len(found.forecasts) > 1 and not (found.labels or request.forecasts_amounts or are_entries):
        raise InputError(_SEVERAL_COLUMNS)
    several_outcomes = found.outcomes if len(found.outcomes) > 1 else ()
    named = replace(
        request,
        forecast=_one_name(",".join(found.forecasts) or given.forecast),
        outcome=_one_name(",".join(found.outcomes) or given.outcome),
        forecast_columns=found.forecasts if len(found.forecasts) > 1 else (),
        one_hot_columns=() if are_entries else several_outcomes,
        outcome_columns=several_outcomes if are_entries else (),
        classes=found.labels or request.classes,
        time=_optional_name(given.time),
        weight=_optional_name(given.weight),
        trials=_optional_name(given.trials),
        count=_optional_name(given.count),
        groups=names_of(given.groups),
        benchmarks=names_of(given.benchmark),
        features=names_of(given.features),
        event=[] if given.event is None else names_of(given.event),
        cluster=[] if given.cluster is None else names_of(given.cluster),
    )
    return NamedLog(file, named, found.notes)


def _one_name(given: object) -> str:
    if not isinstance(given, str):
        raise InputError(
            "with a file or frame, forecast, outcome, time, weight, trials and count name columns"
        )
    return given


def _optional_name(given: object) -> str | None:
    return None if given is None else _one_name(given)


def _gather(
    given: GivenColumns, request: Request, *, are_entries: bool
) -> tuple[object, GivenColumns, Predictions]:
    """The arrays as one dict of columns, and their names in it."""
    frame: dict[str, object] = {}

    def add_one(array: object, name: str) -> str | None:
        return None if array is None else add_arrays(frame, {name: array}, name)[0]

    if request.forecasts_amounts:
        found = add_amounts(frame, given.forecast, given.outcome)
    elif are_entries:
        found = add_vectors(frame, given.forecast, given.outcome)
    else:
        found = add_predictions(frame, given.forecast, given.outcome, list(request.classes))
    names = GivenColumns(
        forecast="",
        outcome="",
        groups=add_arrays(frame, given.groups, "group"),
        benchmark=add_arrays(frame, given.benchmark, "benchmark"),
        features=add_arrays(frame, given.features, "x"),
        event=add_key(frame, given.event, "event"),
        cluster=add_key(frame, given.cluster, "cluster"),
        time=add_one(given.time, "time"),
        weight=add_one(given.weight, "weight"),
        trials=add_one(given.trials, "trials"),
        count=add_one(given.count, "count"),
    )
    return frame, names, found


def _entries_named(file: object, given: object, request: Request) -> list[str]:
    """The columns of a vector's entries. Empty if `given` is one name, which may have a comma."""
    if not isinstance(given, str):
        return names_of(given) if isinstance(given, list | tuple) else []
    if len(names := names_of(given)) <= 1:
        return []
    try:
        open_log(file, Opening([given], request.encoding, request.sheet))
    except InputError:  # it has no such column, or reading the log will say what else is wrong
        return names
    return []


def _amounts_named(given: GivenColumns, request: Request) -> Predictions:
    """One quantile has one column, whose name may have a comma."""
    needs_several = request.coverage or len(request.quantile) > 1
    forecast = given.forecast
    is_list = isinstance(forecast, list | tuple) or (isinstance(forecast, str) and needs_several)
    return Predictions(names_of(forecast) if is_list else [], [], [], [])


def _classes_named(given: GivenColumns, request: Request) -> Predictions:
    labels, notes = list(request.classes), []
    columns, one_hot = _class_columns(given.forecast, labels), _class_columns(given.outcome, labels)
    if len(one_hot) != len(labels) and isinstance(given.outcome, str):
        one_hot = []  # one column, whose name may have a comma
    if columns and columns != names_of(given.forecast):
        notes.append(f"By their names, the columns of the --classes are {', '.join(columns)}.")
    if columns and may_be_misordered(columns, labels):
        notes.append(note_on_order(columns, labels))
    return Predictions(columns, one_hot, labels, notes)


def _class_columns(given: object, labels: list[str]) -> list[str]:
    """The columns that `given` lists, in the order of the labels. Empty if it is one name."""
    if not (isinstance(given, list | tuple) or (len(labels) > 1 and isinstance(given, str))):
        return []
    names = names_of(given)
    return [names[place] for place in in_class_order(names, labels)]


def rejoined_request(request: Request, header: Sequence[str]) -> Request:
    """A list of names may have been split at a comma that belongs to a name in the header."""
    parts = names_of(request.forecast)
    if len(parts) > 1 and not request.forecast_columns and has_all(parts, header):
        raise InputError(_SEVERAL_COLUMNS) from None
    is_one_column = request.one_hot_columns and matches(request.outcome, header)
    return replace(
        request,
        groups=rejoined(request.groups, header),
        benchmarks=rejoined(request.benchmarks, header),
        features=rejoined(request.features, header),
        event=rejoined(request.event, header),
        cluster=rejoined(request.cluster, header),
        one_hot_columns=() if is_one_column else request.one_hot_columns,
    )
