"""Arrays that are given in place of a file, gathered into one dict of named columns."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from perfcal.impl.errors import InputError
from perfcal.logs import class_order
from perfcal.logs.columns.values import as_texts
from perfcal.logs.files.frames import NamedColumns, columns_of
from perfcal.logs.files.series import library_of, series_of

Data = Any
"""An array, a list, a dict of them or a frame, from any library. Its shape is checked as it is
read."""

_EXACT_IN_FLOATS = 2**53


class Predictions(NamedTuple):
    """The names under which forecasts and outcomes were put into a frame."""

    forecasts: list[str]
    outcomes: list[str]
    labels: list[str]
    notes: list[str]


def add_arrays(frame: dict[str, object], arrays: Data, stem: str) -> list[str]:
    """Put an array, or the columns of a matrix or a dict, into the frame. Return their names."""
    if not hasattr(arrays, "keys") or getattr(arrays, "ndim", 2) == 1:
        arrays = _numbered([column for column in _split(arrays, stem) if len(column[1])], stem)
    named = {str(name): values for name, values in dict(arrays).items()}
    if clash := named.keys() & frame.keys():
        raise InputError(f"the name {clash.pop()!r} is used for two arrays")
    frame.update(named)
    return list(named)


def add_key(frame: dict[str, object], arrays: Data, stem: str) -> list[str]:
    if arrays is None:
        return []
    several = isinstance(arrays, Mapping) or len(_shape(arrays, stem)) == 2
    return add_arrays(frame, arrays if several else {stem: arrays}, stem)


def add_predictions(
    frame: dict[str, object], forecast: Data, outcome: Data, labels: list[str]
) -> Predictions:
    """`forecast` may have a column for each class, and then `outcome` may too."""
    forecasts, outcomes = _split(forecast, "forecast"), _split(outcome, "outcome")
    notes = []
    if len(outcomes) not in (1, len(forecasts)) or not forecasts:
        raise InputError(
            f"the outcome has {len(outcomes)} columns and the forecast {len(forecasts)}: one-hot "
            "outcomes need a column of forecasts for each class"
        )
    if len(forecasts) > 1:
        names = [name for name, _ in forecasts]
        if not labels:
            labels = _implied_labels(names, outcomes)
            notes = _notes_on_implied_order(names, outcomes, labels)
        if columns_of(forecast) and class_order.may_be_misordered(names, labels):
            notes.append(class_order.note_on_order(names, labels))
        forecasts, outcomes = _in_order(forecasts, labels), _in_order(outcomes, labels)
    return Predictions(
        add_arrays(frame, _numbered(forecasts, "forecast"), "forecast"),
        add_arrays(frame, _numbered(outcomes, "outcome"), "outcome"),
        labels,
        notes,
    )


def add_amounts(frame: dict[str, object], forecast: Data, outcome: Data) -> Predictions:
    """Quantiles or the ends of intervals: a matrix, a frame, or arrays as in (low, high)."""
    if getattr(forecast, "shape", ())[2:] == (1,):  # as MAPIE returns its intervals
        forecast = forecast[:, :, 0]
    if isinstance(forecast, list | tuple) and len(shape := _shape(forecast, "forecast")) == 2:
        rows = _shape(outcome, "outcome")[:1]
        forecast = np.transpose(forecast) if shape[:1] != rows else forecast
    forecasts, outcomes = _split(forecast, "forecast"), _split(outcome, "outcome")
    if len(outcomes) != 1 or not forecasts:
        raise InputError("quantiles and intervals need forecasts and one column of outcomes")
    return _in_given_order(frame, forecasts, outcomes)


def add_vectors(frame: dict[str, object], forecast: Data, outcome: Data) -> Predictions:
    """Either may be a matrix, with a column for each entry of its vectors."""
    forecasts, outcomes = _split(forecast, "forecast"), _split(outcome, "outcome")
    if not (forecasts and outcomes):
        raise InputError("the forecast and the outcome each need at least one column")
    return _in_given_order(frame, forecasts, outcomes)


def _in_given_order(
    frame: dict[str, object], forecasts: NamedColumns, outcomes: NamedColumns
) -> Predictions:
    return Predictions(
        add_arrays(frame, _numbered(forecasts, "forecast"), "forecast"),
        add_arrays(frame, _numbered(outcomes, "outcome"), "outcome"),
        [],
        [],
    )


def _notes_on_implied_order(
    forecasts: list[str], outcomes: NamedColumns, labels: list[str]
) -> list[str]:
    """Warnings for columns that were matched to labels by position, with no classes given.

    Numbered columns get one only if the outcome lists its categories in another order.
    """
    if not class_order.are_numbered(forecasts):
        doubtful = [forecasts, [name for name, _ in outcomes]]
    else:  # scikit-learn sorts the labels, but statsmodels keeps the order of their categories
        dtype: object = getattr(outcomes[0][1], "dtype", None)
        has_own_order = isinstance(dtype, pl.Enum) or library_of(dtype) == "pandas"
        own_order = getattr(dtype, "categories", labels) if has_own_order else labels
        doubtful = [forecasts] if list(map(str, own_order)) != labels else []
    return [
        class_order.note_on_order(names, labels)
        for names in doubtful
        if len(names) > 1 and not class_order.places_by_name(names, labels)
    ]


def _numbered(columns: NamedColumns, stem: str) -> dict[str, object]:
    several = len(columns) > 1
    return {f"{stem}{i}" if several else stem: values for i, (_, values) in enumerate(columns)}


def _in_order(columns: NamedColumns, labels: list[str]) -> NamedColumns:
    return [columns[i] for i in class_order.in_class_order([name for name, _ in columns], labels)]


def _implied_labels(names: list[str], outcomes: NamedColumns) -> list[str]:
    """The label of each forecast column, where the user gave none."""
    if len(outcomes) > 1:
        titles = [name for name, _ in outcomes] if class_order.are_numbered(names) else names
        return class_order.stems_of(titles)
    seen = _sorted_labels(outcomes[0][1])
    if places := class_order.places_by_name(names, seen):
        by_place = dict(zip(places, seen, strict=True))  # a class may never have come true
        return [by_place.get(i, stem) for i, stem in enumerate(class_order.stems_of(names))]
    if len(seen) != len(names):
        raise InputError(
            f"the forecast has {len(names)} columns and the outcome {len(seen)} labels: "
            "give classes, such as model.classes_"
        )
    return seen


def _sorted_labels(outcome: ArrayLike) -> list[str]:
    """In the order of the columns of scikit-learn's `predict_proba`."""
    is_present = as_texts(series_of("outcome", outcome)).is_not_null().to_numpy()
    present = np.asarray(outcome, dtype=object).ravel()[is_present]
    try:
        return [str(label).strip() for label in sorted(set(present))]
    except TypeError:
        raise InputError("the outcome's labels have no order: give classes") from None


def _split(array: Data, name: str) -> NamedColumns:
    """Its columns, each in the type that it has. Those of a plain matrix are numbered."""
    if isinstance(array, Mapping):
        return columns_of(array)
    if not (shape := _shape(array, name)):
        raise InputError("without a file or frame, give arrays rather than names of columns")
    if isinstance(array, list | tuple):
        array = _without_loss(array)
    if len(shape) == 1:
        return [(name, array)]
    return columns_of(array) or [
        (str(i), column) for i, column in enumerate(np.asanyarray(array).T)
    ]


def _without_loss(values: Sequence[object]) -> np.ndarray:
    """Beside a NaN, numpy turns long whole numbers to floats. Beside text, it turns NaN to text."""
    array = np.asarray(values)
    kind = array.dtype.kind
    is_lossy = kind == "U" or (kind == "f" and (abs(array) >= _EXACT_IN_FLOATS).any())
    return np.array(values, dtype=object) if is_lossy else array


def _shape(array: Data, name: str) -> tuple[int, ...]:
    try:
        shape = np.shape(array)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if len(shape) > 2:
        raise InputError(f"{name} must be a vector or a matrix, not of shape {shape}")
    return tuple(shape)
