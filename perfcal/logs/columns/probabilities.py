"""Reading forecasts and outcomes into [0, 1]."""

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.range_ends import END_SLACK
from perfcal.impl.spaces import UNIT, Interval
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.values import MISSING, as_texts, numbers, parse_number, plain
from perfcal.logs.files.table import LogTable
from perfcal.verify.promises.rules import range_words

_ROUNDING = 2.0**-22  # two steps of a float32 beside 1
_FRACTION_DECIMALS = range(2, 8)  # nobody rounds to fewer, and a float32 keeps no more than 7
_MOST_COUNTED = 1e15  # floats hold every whole number up to 9e15
_PERCENT = ". If it is a percentage, add --percent or write the % sign"

_MANY_NEGATIVE, _LARGEST_LOGIT = 0.02, 50
"""A larger fraction of negative values is no slip, and a larger value is no log odds."""

_FLOAT_ERROR = 1e-12  # what float64 may add to a fraction


def forecasts(table: LogTable, column: str, *, percent: bool, exact: bool) -> Floats:
    """Values that rounding has put just outside count as the end. `exact` allows far less of it."""
    values = numbers(table, column, grouped_digits=False)
    if percent:
        marked = as_texts(table.columns[column]).str.contains("[%％]").fill_null(False).to_numpy()
        values = np.where(marked, values, values / 100)
    outside = (values < 0) | (values > 1)
    if not outside.any():
        return values
    slack = END_SLACK if exact else _ROUNDING
    if (wrong := (values < -slack) | (values > 1 + slack)).any():
        row, hint = int(wrong.argmax()), ""
        if not exact and not percent:
            hint = _other_scale(values)
        elif 1 + _ROUNDING < values[row] <= 100 and not percent:
            hint = _PERCENT
        table.refuse(column, row, f"is not in {'[0, 100]' if percent else '[0, 1]'}{hint}")
    return _to_ends(table, column, values, UNIT)


def _to_ends(table: LogTable, column: str, values: Floats, span: Interval) -> Floats:
    """For values that are known to lie in the range but for rounding."""
    if (outside := (values < span.low) | (values > span.high)).any():
        first = table.where(int(outside.argmax()))
        table.notes.append(
            f"In column {column!r}, values within rounding of {span.low:g} or {span.high:g} were "
            f"read as that end: {int(outside.sum()):,}, the first in {first}."
        )
    return values.clip(*span.ends)


def _other_scale(values: Floats) -> str:
    """What the column as a whole looks like. One stray value says nothing of its scale."""
    values = values[~np.isnan(values)]
    if (values < -_ROUNDING).mean() > _MANY_NEGATIVE:
        if abs(values).max() < _LARGEST_LOGIT:
            return ". If the forecasts are log odds, add --logits; if quantiles, --quantile"
    elif values.min() < -_ROUNDING:
        return ""
    elif values.max() <= 100:
        return f"{_PERCENT}. For log odds add --logits, and for a quantile --quantile"
    return ". If the forecasts are quantiles of an amount, add --quantile"


def weights(table: LogTable, column: str, largest: float | None) -> Floats:
    values = _sizes(table, column, "a --weight")
    if largest is not None and (wrong := values > largest).any():
        table.refuse(column, int(wrong.argmax()), f"is above the --max-weight of {largest:g}")
    return values


def whole_amounts(table: LogTable, column: str, role: str) -> Floats:
    values = _sizes(table, column, role)
    if (wrong := values % 1 > 0).any():
        problem = (
            f"is not a whole number, so it cannot be {role}. For sampling weights use --weight"
        )
        table.refuse(column, int(wrong.argmax()), problem)
    if np.nansum(values) > _MOST_COUNTED:
        problem = f"takes the sum of the counts past the limit of {_MOST_COUNTED:.0e}"
        table.refuse(column, int(np.nanargmax(values)), problem)
    return values


def _sizes(table: LogTable, column: str, role: str) -> Floats:
    values = numbers(table, column)
    if (values < 0).any() or not (values > 0).any():
        problem = "is negative" if (values < 0).any() else "is not above 0, and nor is any other"
        table.refuse(column, int((values < 0).argmax()), f"{problem}, so it cannot be {role}")
    return values


def event_fractions(table: LogTable, column: str, trials: Floats, trials_column: str) -> Floats:
    """The fraction of each row's trials that were events. The column has that, or their number."""
    written = numbers(table, column)
    events = written * trials if (rounding := rounding_of(written)) else written
    if (wrong := abs(events - events.round()) > rounding * trials).any():
        problem = f"is neither a whole number of events nor their fraction of {trials_column!r}"
        table.refuse(column, int(wrong.argmax()), problem)
    if (wrong := (events < 0) | (events > trials)).any():
        table.refuse(column, int(wrong.argmax()), f"is not between 0 and {trials_column!r}")
    return np.asarray(events.round() / np.maximum(trials, 1))


def rounding_of(fractions: Floats) -> float:
    """How far they may lie from the true ones, by their digits. 0 if they are no fractions."""
    if not (fractions % 1 > 0).any() or ((fractions < 0) | (fractions > 1)).any():
        return 0.0
    for decimals in _FRACTION_DECIMALS:
        if not (abs(fractions - fractions.round(decimals)) >= _FLOAT_ERROR).any():
            break
    return 10.0**-decimals / 2 + _FLOAT_ERROR


def ranged(table: LogTable, column: str, span: Interval, flag: str, slack: float = 0.0) -> Floats:
    """Numbers in a range that the user stated. An infinite end may itself be there."""
    values = numbers(table, column, finite=False)
    if (wrong := (values < span.low - slack) | (values > span.high + slack)).any():
        table.refuse(column, int(wrong.argmax()), f"is not {range_words(span)}: see {flag}")
    return _to_ends(table, column, values, span)


def outcomes(table: LogTable, column: str, positive: object, *, exact: bool) -> Floats:
    if positive is not None:
        return _labelled(table, column, str(positive))
    try:
        values = numbers(table, column, grouped_digits=False)
        if (values == -1).any() and ((abs(values) == 1) | np.isnan(values)).all():
            table.notes.append(f"In column {column!r}, outcomes of −1 were read as 0.")
            return (values + 1) / 2
        if (wrong := (values < 0) | (values > 1)).any():
            table.refuse(column, int(wrong.argmax()), "is not in [0, 1]")
    except InputError as error:
        if len(labels := _labels(table, column, None)) != 2:
            numeric = sum(isinstance(key, float) for key in labels) > len(labels) / 2
            if "is not in [0, 1]" in str(error) and not exact:
                raise InputError(
                    f"{error}. For amounts add --above or --quantile, for counts --trials, and for "
                    "labels --classes"
                ) from None
            if not numeric and len(labels) > 2 and not exact:
                raise InputError(f"{error}. For several labels, add --classes") from None
            raise
        first, second = (f"{spellings[0]!r:.60}" for spellings in labels.values())
        raise InputError(
            f"{error}. The column holds {first} and {second}: say which counts as 1 with --positive"
        ) from None
    return values


def label_key(text: str) -> object:
    """1, 1.0 and TRUE are one label, and so are Won and won."""
    number = parse_number(text)
    return plain(text) if number is None or number != number else number


def _labels(table: LogTable, column: str, kept: object) -> dict[object, list[str]]:
    """The spellings of each label, in the order in which they first appear."""
    found: dict[object, list[str]] = {}
    for text in as_texts(table.columns[column]).drop_nulls().unique(maintain_order=True).head(100):
        if (key := label_key(text)) == kept or key not in MISSING:
            found.setdefault(key, []).append(text)
    return found


def _labelled(table: LogTable, column: str, positive: str) -> Floats:
    texts, labels = as_texts(table.columns[column]), _labels(table, column, label_key(positive))
    ones, others = labels.pop(label_key(positive), []), list(labels.values())
    if len(others) > 1:
        listed = ", ".join(f"{spellings[0]!r:.60}" for spellings in others[:5])
        row = int((texts == others[1][0]).arg_true()[0])
        table.refuse(column, row, f"is one label too many: besides {positive!r} there are {listed}")
    zeros = others[0] if others else []
    is_one, is_zero = (texts.is_in(some).fill_null(False).to_numpy() for some in (ones, zeros))
    return np.where(is_one, 1.0, np.where(is_zero, 0.0, np.nan))
