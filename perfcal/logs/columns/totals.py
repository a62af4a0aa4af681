"""A spreadsheet's last row of totals or averages, which could pass for one more forecast."""

from contextlib import suppress

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.values import as_texts, numbers
from perfcal.logs.files.table import LogTable

_SUM_ERROR = 1e-9
"""As a fraction of a total: what adding in floats may have cost the program that wrote it."""


def refuse_totals(table: LogTable) -> None:
    """A word such as "mean" in a column that was not asked for may be only a model's name.

    So the row's numbers must bear it out.
    """
    if not table.totals_words:
        return
    numeric = []
    for name in table.numeric:
        with suppress(InputError):  # it holds labels
            numeric.append(numbers(table, name))
    for rows, word in table.totals_words.items():
        last_values = (as_texts(column.slice(rows[-1], 1))[0] for column in table.columns.values())
        is_asked_for = any((value or "").strip() == word for value in last_values)
        found = f"{table.where(rows[-1])} begins with {word!r}"
        if is_asked_for or any(_sums_up(values[rows.start : rows.stop]) for values in numeric):
            raise InputError(f"{found}: remove this row of totals")
    table.notes.append(f"The last {found}, but holds no sums or means, so it counts as a forecast.")


def _sums_up(values: Floats) -> bool:
    """Whether the last value is blank, or is the sum or mean of the others, perhaps rounded."""
    others, last = values[:-1], float(values[-1])
    if np.isnan(last):
        return True
    if not len(others := others[~np.isnan(others)]) or (last in (0, 1) and last in others):
        return False  # an outcome like any other, though a mean would round to it
    decimals = len(np.format_float_positional(last).partition(".")[2])
    slack = 10.0**-decimals / 2 + _SUM_ERROR * abs(last)
    is_mean = abs(others.mean() - last) <= slack and others.min() < others.max()
    return bool(is_mean or abs(others.sum() - last) <= slack)
