"""Arrays that are given in place of a file, as named columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.logs import class_order
from perfcal.logs.columns.values import as_texts
from perfcal.logs.files.frames import NamedColumns, columns_of
from perfcal.logs.files.series import library_of, series_of

Data = Any
"""An array, a list, a dict of them or a frame, from any library. Its shape is checked as it is
read."""

_EXACT_IN_FLOATS = 2**53


def split(array: Data, name: str) -> NamedColumns:
    """Its columns, each in the type that it has. Those of a plain matrix are numbered."""
    if isinstance(array, Mapping):
        return columns_of(array)
    if not (shape := _shape(array, name)):
        raise InputError("without a file or frame, give arrays rather than names of columns")
    if isinstance(array, list | tuple):
        array = _without_loss(array)
    if len(shape) == 1:
        return [(name, array)]
    return columns_of(array) or [(str(i), each) for i, each in enumerate(np.asanyarray(array).T)]


def split_amounts(forecast: Data, rows: int) -> NamedColumns:
    """Quantiles or the ends of intervals: a matrix, a frame, or arrays as in (low, high)."""
    if getattr(forecast, "shape", ())[2:] == (1,):  # as MAPIE returns its intervals
        forecast = forecast[:, :, 0]
    if isinstance(forecast, list | tuple) and _shape(forecast, "forecast")[1:] == (rows,):
        forecast = dict(enumerate(forecast))
    return split(forecast, "forecast")


def implied_labels(names: list[str], outcomes: NamedColumns) -> list[str]:
    """The label of each forecast column, where the user gave none."""
    if len(outcomes) > 1:
        titles = [name for name, _ in outcomes] if class_order.are_numbered(names) else names
        return class_order.stems_of(titles)
    seen = _labels_in_order(outcomes[0][1], len(names))
    if places := class_order.places_by_name(names, seen):
        by_place = dict(zip(places, seen, strict=True))  # a class may never have come true
        return [by_place.get(i, stem) for i, stem in enumerate(class_order.stems_of(names))]
    if len(seen) != len(names):
        raise InputError(
            f"the forecast has {len(names)} columns and the outcome {len(seen)} labels: "
            "give classes, such as model.classes_"
        )
    return seen


def _labels_in_order(outcome: Data, count: int) -> list[str]:
    """That of its categories, or else sorted, as for scikit-learn's `predict_proba`."""
    is_present = as_texts(series_of("outcome", outcome)).is_not_null().to_numpy()
    present, dtype = (
        set(np.asarray(outcome, dtype=object).ravel()[is_present]),
        getattr(outcome, "dtype", None),
    )
    has_order = isinstance(dtype, pl.Enum) or library_of(dtype) == "pandas"
    categories = list(getattr(dtype, "categories", [])) if has_order else []
    try:
        labels = [each for each in categories if each in present or len(categories) == count]
        return [str(label).strip() for label in labels or sorted(present)]
    except TypeError:
        raise InputError("the outcome's labels are of several types: give classes") from None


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
