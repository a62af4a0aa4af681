"""Lists of column names, labels and levels, as users give them: `A,B`, or a Python list."""

import csv
from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np

from perfcal.impl.errors import InputError, probability


def names_of(columns: object) -> list[str]:
    if isinstance(columns, str):
        parts = csv.reader([" ".join(columns.splitlines())], skipinitialspace=True)
        columns = [part.strip() for part in next(parts, [])]
    names = list(cast(Iterable[object], columns))
    if isinstance(columns, Mapping) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "with a file or frame, groups, keys, benchmarks and features are names of columns"
        )
    return [str(name) for name in names if name]


def labels_of(classes: object) -> list[str]:
    if classes is None or isinstance(classes, str):
        return names_of(classes or "")
    return [str(label).strip() for label in (classes if np.iterable(classes) else [classes])]


def levels_of(quantile: object) -> list[float]:
    if quantile is None:
        return []
    if isinstance(quantile, str):
        quantile = [_as_number(text) for text in names_of(quantile)]
    if not (levels := list(quantile) if np.iterable(quantile) else [quantile]):
        raise InputError("quantile needs at least one level")
    # As text, a float32 is the 0.9 that it stands for.
    levels = [float(str(level)) if isinstance(level, np.floating) else level for level in levels]
    return [probability("quantile", level) for level in levels]


def _as_number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
