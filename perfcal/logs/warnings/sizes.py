"""Looking for a column of weights, or of the counts of which the outcomes are shares."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from perfcal.impl.transcript import Floats
from perfcal.logs.columns.probabilities import rounding_of_counts
from perfcal.logs.files.table import plain_name
from perfcal.logs.warnings.remedies import Sign

_WEIGHT = re.compile(
    r"(sampl(e|ing)|survey|case|row|obs|freq(uency)?|importance|design|ipw?|person)?"
    r"(weights?|wg?t|wght)|w|ipw|p?weight|freq(uency)?|(row)?count|multiplicity"
)


def about_sizes(columns: Mapping[str, pl.Series], p: Floats, y: Floats) -> Iterator[Sign]:
    counts, weights, shares = [], [], (y > 0) & (y < 1)
    for name, column in columns.items():
        if not (column.dtype.is_numeric() or column.dtype == pl.String) or len(y) < 2:
            continue
        w = column.cast(pl.Float64, strict=False).to_numpy()
        if not (np.isfinite(w) & (w >= 0)).all() or w.max() == 0:
            continue
        if shares.any() and not (w % 1).any() and _divides(w[shares], y[shares]):
            counts.append(name)
        elif w.min() < w.max() and (_WEIGHT.fullmatch(plain_name(name)) or _mends(w, p, y)):
            weights.append(name)
    if counts:
        yield Sign(
            f"The outcomes look like shares of the counts in {counts[0][:80]!r}, but each row is "
            "tested as one outcome. That can hide a large error",
            [{"trials": counts[0]}],
        )
    elif weights:
        yield Sign(
            f"Column {weights[0][:80]!r} looks like weights. If rows were sampled, or stand for "
            "several, the verdict is about the wrong log",
            [{"weight": weights[0]}],
            lead=": add",
        )


def _divides(n: Floats, shares: Floats) -> bool:
    """Whether the shares are whole numbers out of n, as far as their rounding can show."""
    slack = rounding_of_counts(shares, n)
    off = abs(shares * n - (shares * n).round())
    if n.min() < 2 or (off > slack).any():
        return False
    return bool(np.log(np.minimum(2 * slack, 1)).sum() < -10 or off.max() < 1e-6)


def _mends(w: Floats, p: Floats, y: Floats) -> bool:
    """Whether a gross error is gone once the rows are weighted by w."""
    plain, weighted = (
        abs(one.sum()) / (np.linalg.norm(one) or 1.0) for one in (y - p, w * (y - p))
    )
    even = w.sum() ** 2 > len(w) * np.square(w).sum() / 5
    return bool(w.min() > 0 and even and plain > 7 and weighted < 2.8)
