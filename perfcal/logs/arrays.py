"""Arrays that are given in place of a file, gathered into one dict of named columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.logs.names import labels_of


def add_arrays(frame: dict[str, Any], arrays: Any, stem: str) -> list[str]:
    """Put arrays into the frame, and return their names."""
    if not hasattr(arrays, "keys") or getattr(arrays, "ndim", 2) == 1:
        array = np.asarray(arrays)
        if array.ndim not in (1, 2):
            raise InputError("without a file or frame, give arrays rather than names of columns")
        columns = [] if not array.size else [array] if array.ndim == 1 else list(array.T)
        arrays = {f"{stem}{i}" if len(columns) > 1 else stem: one for i, one in enumerate(columns)}
    named = {str(name): values for name, values in dict(arrays).items()}
    if clash := named.keys() & frame.keys():
        raise InputError(f"the name {clash.pop()!r} is used for two arrays")
    frame.update(named)
    return list(named)


def shape_of(array: Any, name: str) -> tuple[int, ...]:
    try:
        shape = np.shape(array)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if len(shape) > 2:
        raise InputError(f"{name} must be a vector or a matrix, not of shape {shape}")
    return tuple(shape)


def add_key(frame: dict[str, Any], arrays: Any, stem: str) -> list[str]:
    if arrays is None:
        return []
    several = isinstance(arrays, Mapping) or len(shape_of(arrays, stem)) == 2
    return add_arrays(frame, arrays if several else {stem: arrays}, stem)


def add_matrix(
    frame: dict[str, Any], matrix: Any, classes: list[str]
) -> tuple[list[str], list[str]]:
    """Put the columns of `predict_proba`'s matrix into the frame. Return their names and labels."""
    columns = np.asarray(matrix).T
    if not classes:  # scikit-learn's columns follow the sorted labels
        seen = np.unique(np.asarray(frame["outcome"]))
        if len(seen) != len(columns):
            raise InputError(
                f"the forecast has {len(columns)} columns and the outcome {len(seen)} labels: "
                "give classes, such as model.classes_"
            )
        classes = labels_of(seen)
    named = {f"forecast{i}": column for i, column in enumerate(columns)}
    return add_arrays(frame, named, "forecast"), classes
