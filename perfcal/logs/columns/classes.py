"""Reading the probabilities of several classes, and the labels that came true."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.probabilities import label_key
from perfcal.logs.columns.values import MISSING, as_texts, numbers, plain
from perfcal.logs.files.table import LogTable, quoted_names

_SINGLE_PRECISION = 1e-5
"""How far from 1 the chances of many classes may add up in float32."""

_FLOAT16_STEP, _BFLOAT16_STEP = 2.0**-10, 2.0**-7  # from 1 to the next number of that type
_MOST_DECIMALS = 6
"""A value with more is taken not to have been rounded for writing."""

_LARGE, _FLOAT32_ROUNDING = 0.1, 1e-7
"""A large chance shows the file's decimals, if it equals its rounded value within a float32's
error."""


def label_places(table: LogTable, column: str, classes: Sequence[str]) -> Floats:
    """Each row's place among the classes. With one class, every other label has place 1."""
    texts, keys = as_texts(table.columns[column]), list(map(label_key, classes))
    places: dict[str, int | None] = {}
    for text in texts.drop_nulls().unique(maintain_order=True):
        if text.strip() in classes:
            places[text] = classes.index(text.strip())
        elif plain(text) in MISSING:
            places[text] = None
        elif keys.count(label_key(text)) == 1:
            places[text] = keys.index(label_key(text))
        elif len(classes) == 1:
            places[text] = 1
        else:
            row = int((texts == text).arg_true()[0])
            table.refuse(column, row, f"is not among the --classes: {quoted_names(classes)}")
    others = [text for text, place in places.items() if place]
    if len(classes) == 1 and 0 not in places.values() and len(others) > 1:
        raise InputError(
            f"no row of {column!r} has the label {classes[0]!r} of --classes. It has "
            f"{quoted_names(others)}. If it never came true, give a column of 0s as the outcome"
        )
    return texts.replace_strict(places, default=None, return_dtype=pl.Float64).to_numpy()


def one_hot_places(table: LogTable, columns: Sequence[str]) -> Floats:
    """Each row's place among the classes: that of the one column in which it has a 1."""
    flags = np.array([numbers(table, column) for column in columns])
    for column, values in zip(columns, flags, strict=True):
        if (wrong := ~(np.isin(values, (0, 1)) | np.isnan(values))).any():
            table.refuse(column, int(wrong.argmax()), "is not 0 or 1, as a one-hot outcome must be")
    ones = flags.sum(axis=0)
    if (wrong := (ones != 1) & ~np.isnan(ones)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.where(row)}: {ones[row]:g} of the outcomes in "
            f"{quoted_names(columns)} are 1, but exactly one class comes true"
        )
    return np.where(np.isnan(ones), np.nan, flags.argmax(axis=0))


def softmax(table: LogTable, logits: Floats, columns: Sequence[str]) -> Floats:
    """A logit of −∞ rules its class out, and one of +∞ makes it certain."""
    largest = logits.max(axis=1, keepdims=True)
    is_largest = logits == largest
    if (wrong := np.isinf(largest[:, 0]) & (is_largest.sum(axis=1) > 1)).any():
        row = int(wrong.argmax())
        column = columns[int(is_largest[row].argmax())]
        table.refuse(column, row, "is the largest logit of several classes, so they have no odds")
    with np.errstate(invalid="ignore", over="ignore"):  # ∞ − ∞, which is not used
        raised = np.where(is_largest, 1.0, np.exp(logits - largest))
    return np.asarray(raised / raised.sum(axis=1, keepdims=True))


def require_sums_of_one(table: LogTable, chances: Floats, columns: Sequence[str]) -> None:
    """Up to the file's rounding. Its larger values show that: small ones may have more digits."""
    large = chances[chances >= _LARGE]
    decimals = next(
        (
            k
            for k in range(1, _MOST_DECIMALS)
            if (abs(large - large.round(k)) < _FLOAT32_ROUNDING).all()
        ),
        _MOST_DECIMALS,
    )
    sums = chances.sum(axis=1)
    slack = len(columns) * 10.0**-decimals / 2 + _SINGLE_PRECISION
    if (abs(sums - 1) > slack).any():
        slack += _half_precision_slack(large)
    if (wrong := abs(sums - 1) > slack).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.where(row)}: the probabilities in {quoted_names(columns)} add to "
            f"{sums[row]:.6g}, not 1. Name every class's column, or give one column and one label "
            "to test that class against the rest"
        )


def _half_precision_slack(values: Floats) -> float:
    """How far from 1 a softmax in 16 bits may add up, if these came from one, and else 0.

    The values must show it, since a text file has no types. A softmax rounds its sum and then each
    probability, and writing one in its shortest digits may move it as much again.
    """
    singles = np.unique(values.astype(np.float32))
    if not (singles.view(np.uint32) & 0xFFFF).any():  # a bfloat16 is the upper half of a float32
        return 2 * _BFLOAT16_STEP
    halves = singles.astype(np.float16)
    is_half = (halves == singles).all() or (halves.astype(str).astype(np.float32) == singles).all()
    return 2 * _FLOAT16_STEP if is_half else 0.0
