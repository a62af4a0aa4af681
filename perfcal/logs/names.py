"""Lists of column names and of labels, as users give them: `A,B`, or a Python list."""

import csv
from collections.abc import Mapping
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError


def names_of(columns: Any) -> list[str]:
    if isinstance(columns, str):
        parts = csv.reader([" ".join(columns.splitlines())], skipinitialspace=True)
        columns = [one.strip() for one in next(parts, [])]
    names = list(columns)
    if isinstance(columns, Mapping) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "with a file or frame, groups, keys, benchmarks and features are names of columns"
        )
    return [name for name in names if name]


def labels_of(classes: Any) -> list[str]:
    if classes is None or isinstance(classes, str):
        return names_of(classes or "")
    return [str(one).strip() for one in (classes if np.iterable(classes) else [classes])]
