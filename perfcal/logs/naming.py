"""From the columns as a user gives them, to one source of rows and the names of its columns.

With a file or a frame the user gives names. Without one the user gives arrays, which are gathered
into a dict under names of ours, so that all later steps are the same.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from perfcal.impl.errors import InputError
from perfcal.logs import arrays
from perfcal.logs.class_order import in_class_order, places_by_name
from perfcal.logs.files.frames import NamedColumns
from perfcal.logs.files.sources import Opening, open_log, read_once
from perfcal.logs.files.table import has_all, matches, rejoined
from perfcal.logs.names import names_of
from perfcal.logs.request import Request

_SEVERAL_COLUMNS = (
    "with several forecast columns, give their labels with --classes, a level for each with "
    "--quantile, or for the two ends of an interval its --coverage. For a vector, give a "
    "--promise"
)
_LISTS = {
    "groups": "group",
    "benchmarks": "benchmark",
    "features": "x",
    "event": "event",
    "cluster": "cluster",
}
"""The fields of a request that list columns, and what we call their arrays."""
_SINGLES = ("time", "weight", "trials", "count")

Given = Mapping[str, Any]
"""The names or the arrays that the user gave, by the field of the request that they are for."""


class NamedLog(NamedTuple):
    source: object
    request: Request
    notes: list[str]
    """On how columns were matched to classes."""


def name_columns(file: object, given: Given, request: Request, *, for_a_promise: bool) -> NamedLog:
    """`request` says how the log is written. It comes back with the columns' names filled in."""
    are_entries = for_a_promise and not (request.classes or request.forecasts_amounts)
    labels, notes = list(request.classes), []
    if file is None:
        forecasts, outcomes = _split(given, request, are_entries=are_entries)
        if len(forecasts) > 1 and not (labels or are_entries or request.forecasts_amounts):
            labels = arrays.implied_labels([name for name, _ in forecasts], outcomes)
    else:
        file = read_once(file)
        has_several = len(labels) > 1 or bool(request.coverage) or len(request.quantile) > 1
        forecasts, outcomes = (
            _listed(
                given[field],
                is_split=is_split or (are_entries and _is_a_list(file, given[field], request)),
            )
            for field, is_split in (("forecast", has_several), ("outcome", len(labels) > 1))
        )
        if len(outcomes) != len(labels) and labels and isinstance(given["outcome"], str):
            outcomes = [(given["outcome"], None)]
    if len(forecasts) > 1 and not (labels or request.forecasts_amounts or are_entries):
        raise InputError(_SEVERAL_COLUMNS)
    titles = [name for name, _ in forecasts]
    are_named = all(
        places_by_name([name for name, _ in each], labels)
        for each in (forecasts, outcomes)
        if each[1:]
    )
    forecasts, outcomes = (
        [columns[i] for i in in_class_order([name for name, _ in columns], labels)]
        for columns in (forecasts, outcomes)
    )
    if (in_order := [name for name, _ in forecasts]) != titles:
        notes.append(f"By their names, the columns of the --classes are {', '.join(in_order)}.")
    names: dict[str, Any] = {"forecast": in_order, "outcome": [name for name, _ in outcomes]}
    if file is None:
        file, names = _gathered(given, forecasts, outcomes)
    else:
        names |= {field: [] if given[field] is None else names_of(given[field]) for field in _LISTS}
        names |= {field: _one_name(given[field]) for field in _SINGLES if given[field] is not None}
    several = {
        field: names[field] if len(names[field]) > 1 else () for field in ("forecast", "outcome")
    }
    names |= {field: ",".join(names[field]) for field in several}
    named = replace(
        request,
        **names,
        forecast_columns=several["forecast"],
        one_hot_columns=() if are_entries else several["outcome"],
        outcome_columns=several["outcome"] if are_entries else (),
        classes=labels,
        are_classes_named=are_named,
    )
    return NamedLog(file, named, notes)


def _one_name(given: object) -> str:
    if not isinstance(given, str):
        raise InputError(
            "with a file or frame, forecast, outcome, time, weight, trials and count name columns"
        )
    return given


def _listed(given: object, *, is_split: bool) -> NamedColumns:
    """Names without values. Unless it `is_split`, text with a comma is one name."""
    is_list = isinstance(given, list | tuple) or (is_split and isinstance(given, str))
    return [(name, None) for name in (names_of(given) if is_list else [_one_name(given)])]


def _is_a_list(file: object, given: object, request: Request) -> bool:
    """For the entries of a vector. The log may have one column whose name has a comma."""
    try:
        if isinstance(given, str) and "," in given:
            open_log(file, Opening([given], request.encoding, request.sheet))
    except InputError:  # it has no such column, or reading the log will say what else is wrong
        return True
    return False


def _split(
    given: Given, request: Request, *, are_entries: bool
) -> tuple[NamedColumns, NamedColumns]:
    if not (outcomes := arrays.split(given["outcome"], "outcome")):
        raise InputError("the outcome needs at least one column")
    if request.forecasts_amounts:
        forecasts, most = arrays.split_amounts(given["forecast"], len(outcomes[0][1])), 1
    else:
        forecasts = arrays.split(given["forecast"], "forecast")
        most = len(outcomes) if are_entries else len(forecasts)
    if not forecasts or len(outcomes) not in (1, most):
        raise InputError(
            f"the outcome has {len(outcomes)} columns and the forecast {len(forecasts)}: only "
            "one-hot outcomes have several, and they need a column of forecasts for each class"
        )
    return forecasts, outcomes


def _gathered(
    given: Given, forecasts: NamedColumns, outcomes: NamedColumns
) -> tuple[dict[str, object], dict[str, Any]]:
    """The arrays as one dict of columns, and for each field their names in it."""
    frame: dict[str, object] = {}

    def add(columns: NamedColumns, stem: str | None = None) -> list[str]:
        """With a stem they are numbered, and else they keep their names."""
        if stem:
            columns = [
                (f"{stem}{i}" if columns[1:] else stem, each) for i, (_, each) in enumerate(columns)
            ]
        if clash := dict(columns).keys() & frame.keys():
            raise InputError(f"the name {clash.pop()!r} is used for two arrays")
        frame.update(columns)
        return list(dict(columns))

    names: dict[str, Any] = {
        "forecast": add(forecasts, "forecast"),
        "outcome": add(outcomes, "outcome"),
    }
    for field, stem in _LISTS.items():
        columns = [] if given[field] is None else arrays.split(given[field], stem)
        has_names = hasattr(given[field], "keys") and getattr(given[field], "ndim", 2) == 2
        names[field] = add([each for each in columns if len(each[1])], None if has_names else stem)
    names |= {
        field: add([(field, given[field])])[0] for field in _SINGLES if given[field] is not None
    }
    return frame, names


def rejoined_request(request: Request, header: Sequence[str]) -> Request:
    """A list of names may have been split at a comma that belongs to a name in the header."""
    parts = names_of(request.forecast)
    if len(parts) > 1 and not request.forecast_columns and has_all(parts, header):
        raise InputError(_SEVERAL_COLUMNS) from None
    changes: dict[str, Any] = {field: rejoined(getattr(request, field), header) for field in _LISTS}
    if request.one_hot_columns and matches(request.outcome, header):
        changes["one_hot_columns"] = ()
    return replace(request, **changes)
