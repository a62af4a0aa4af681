"""Looking for a column that says how much each row stands for.

It may hold the trials of which the outcome is a fraction, the counts in a table of tallies, or
sampling weights. A count of 100 is a hundred outcomes, and a weight of 100 is one.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import polars as pl

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.probabilities import rounding_of
from perfcal.logs.files.table import plain_name
from perfcal.logs.hints.hint import Changes, Hint
from perfcal.logs.hints.labels import labels_in
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.clustering import varies_within
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers

_WEIGHT = re.compile(
    r"(sampl(e|ing)|survey|case|row|obs|importance|design|ipw?|person)?"
    r"(weights?|wg?t|wght)|w|ipw|p?weight"
)
_COUNT = re.compile(r"(row)?counts?|freq(uency)?(weights?|wg?t|wght)?|fweight|multiplicity|tally")
_TALLIED, _EVEN = 0.5, 0.9
"""In a table of tallies, at least these fractions of the rows have a twin with another outcome: of
all rows, and of those that repeat a forecast."""
_LEAST_MEAN_COUNT = 4  # a smaller one may number the rows of a tiny log
_LEAST_RANGE = 2
"""A column that is not named as weights must vary by this factor to be taken for them. Otherwise a
fraction of the vote, which follows the outcome, would seem to mend the error."""
_GROSS, _GONE = 7, 2.8
"""An error in standard deviations, before and after weighting. They are far apart, since any
column that adds noise makes an error look smaller."""
_EFFECTIVE_ONE_IN = 5
"""Weights that leave fewer effective rows would hide any error."""
_SCATTER = 10
"""Times the variance of trials, about a curve in p. Rates that share their luck vary more."""
_LOG_CHANCE_OF_DIVIDING, _EXACTLY = -10, 1e-6
"""Fractions divide the counts if luck would do so with a chance below e⁻¹⁰, or exactly."""


def about_sizes(log: Log, rows: Rows, request: Request) -> Iterator[Hint]:
    if request.trials or request.count:
        return
    columns, places = log.sample
    p, y = rows.p[places], rows.y[places]
    labels, fractions = log.y[places] if request.class_columns else y, (y > 0) & (y < 1)
    in_use = {request.time, *request.event, *request.cluster, *request.groups}
    cells = cache(lambda: _cells(columns, labels))

    def are_counts(name: str, w: Floats) -> bool:
        is_large = w.mean() >= _LEAST_MEAN_COUNT or (
            w.max() > 1 and _COUNT.fullmatch(plain_name(name))
        )
        if not is_large or fractions.any() or (_repeats(p) > 1).mean() < _TALLIED:
            return False
        return _is_tallied([codes for other, codes in cells().items() if other != name], p, labels)

    for name, column in columns.items():
        if name in in_use or request.weight not in (None, name) or (w := _sizes_in(column)) is None:
            continue
        is_whole, looks = not (w % 1).any(), f"Column {quoted(name)} looks like"
        is_named = _WEIGHT.fullmatch(plain_name(name)) or _COUNT.fullmatch(plain_name(name))
        if is_whole and fractions.any() and _are_trials(w[fractions], p[fractions], y[fractions]):
            seen = f"{looks} the trials of which each outcome is a fraction"
            yield Hint(seen, [{"trials": name, "weight": None}], hides_errors=True)
        elif is_whole and are_counts(name, w):
            remedies: list[Changes] = [{"count": name, "weight": None}, {"weight": name}]
            seen = f"{looks} counts of rows that are alike"
            yield Hint(seen, remedies[: 1 if request.weight else 2], hides_errors=True)
        elif not request.weight and w.min() < w.max() and (is_named or _mends(w, p, y)):
            if_counts = ". If they count rows that really occurred, the option is --count"
            yield Hint(
                f"{looks} sampling weights{if_counts if is_whole else ''}", [{"weight": name}]
            )


def _sizes_in(column: pl.Series) -> Floats | None:
    """Less its gaps, which --drop-missing would leave out."""
    if column.dtype.is_temporal() or len(column) < 2:
        return None
    texts = column.cast(pl.String).str.strip_chars().replace(["", "NA", "NaN"], None)
    is_grouped = texts.str.contains(r"^[1-9]\d{0,2}([,'’\s]\d{3})+$").fill_null(False)
    w = texts.zip_with(~is_grouped, texts.str.replace_all(r"\D", "")).cast(pl.Float64, strict=False)
    is_size = w.count() == texts.count() > len(w) / 2 and (w.is_finite() & (w >= 0)).all()
    is_counter = w.diff().drop_nulls().unique().sort().to_list() in ([1], [0, 1])
    is_size = is_size and (w > 0).any() and not is_counter
    return w.fill_null(strategy="max").to_numpy() if is_size else None


def _cells(columns: Mapping[str, pl.Series], labels: Floats) -> dict[str, Integers]:
    """The columns by which a table might be tallied: no id, and none that restates the outcome.

    Their codes are hashed, so that a sum of them tells the cells apart.
    """
    outcomes = np.unique(labels, return_inverse=True)[1]
    found = {name: labels_in(column) for name, column in columns.items()}
    return {
        name: pl.Series(each.codes).hash(seed).to_numpy()
        for seed, (name, each) in enumerate(found.items())
        if each and each.size < len(labels) and varies_within(outcomes, each.codes)
    }


def _is_tallied(others: list[Integers], p: Floats, labels: Floats) -> bool:
    """Whether each outcome stands equally often beside each forecast and set of labels."""
    cell = sum(others, pl.Series(p).hash().to_numpy())
    size, alike = _repeats(cell), _repeats(cell + labels.astype(np.uint64))
    is_even = (size > alike) & (size % alike == 0)
    return bool(is_even.sum() >= max(_TALLIED * len(p), _EVEN * (size > 1).sum()))


def _repeats(keys: Integers | Floats) -> Integers:
    """For each row, how many have its key."""
    _, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(counts[places])


def _are_trials(n: Floats, p: Floats, y: Floats) -> bool:
    """Whether the fractions are whole numbers out of n. If they have too few digits to show that,
    whether they scatter as little as so many trials would."""
    slack, off = rounding_of(y) * n, abs(y * n - (y * n).round())
    if n.min() < 2 or (off > slack).any():
        return False
    if np.log(np.minimum(2 * slack, 1)).sum() < _LOG_CHANCE_OF_DIVIDING or off.max() < _EXACTLY:
        return True
    powers = np.vander(p, 3)
    left = y - powers @ np.linalg.lstsq(powers, y)[0]
    return bool(np.square(left).sum() < _SCATTER * (y * (1 - y) / n + (slack / n) ** 2).sum())


def _mends(w: Floats, p: Floats, y: Floats) -> bool:
    """Whether a gross error is gone once the rows are weighted by w."""
    plain, weighted = (
        abs(errors.sum()) / (np.linalg.norm(errors) or 1.0) for errors in (y - p, w * (y - p))
    )
    even = w.sum() ** 2 > len(w) * np.square(w).sum() / _EFFECTIVE_ONE_IN
    return bool(
        0 < _LEAST_RANGE * w.min() <= w.max() and even and plain > _GROSS and weighted < _GONE
    )
