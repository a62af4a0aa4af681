"""Looking for errors that rows share by some column, or that the trials within one row share.

Right forecasts can have such errors: each hospital or batch has luck of its own. A test that takes
the rows to be independent then sees a bias in whichever way most of that luck fell.
"""

from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.logs.warnings.labels import Labels
from perfcal.logs.warnings.remedies import Remedy, Sign
from perfcal.verify.statistics.clustering import varies_within
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Integers

_BY_LUCK = 0.01
"""How often each search may warn of a log that has no shared errors."""
_MATTERS = 1.25
"""A variance that is larger by less than this adds few false alarms."""
_LEAST_VALUES = 3  # two values are plainly groups
_ROWS_A_TERM = 4  # the fit may use up at most a quarter of the rows
_DEGREE = 2  # of the fit in p: it covers a bias, a slope and a bend
_PASSES = 5  # the parts are fitted in turn, and groups may differ in p
_ROUNDING = 1e-9  # relative to the largest term of the fit, a smaller one is noise
_UNEVEN = 1 / 3
"""Of a numeric column's excess variance, the part that must show between neighbouring values. An
id has all of it there. An age, or a score that gives the outcome away, has next to none."""
_IDS_ENOUGH = 30  # distinct forecasts, to serve as clusters where the rows have no id


class Unexplained(NamedTuple):
    errors: Floats
    """Each row's y − p, less the fit."""
    terms: int
    """How many numbers were fitted."""


def unexplained(rows: Rows, partitions: Sequence[Integers]) -> Unexplained:
    """Less what the audit itself tests for: an error that is smooth in p, or steady in each cell of
    the `partitions`, such as the named groups. That is a finding, and no dependence."""
    weights = np.ones(len(rows.p)) if rows.weights is None else rows.weights
    scale = np.sqrt(weights / weights.max())
    powers = np.vander(rows.p - rows.p.mean(), _DEGREE + 1)
    terms = int(np.linalg.matrix_rank(powers, rtol=_ROUNDING))
    total = len(rows.p) if rows.counts is None else rows.counts.sum()
    affordable = []
    for cells in partitions:
        if terms + (more := np.count_nonzero(np.bincount(cells)) - 1) <= total / _ROWS_A_TERM:
            affordable.append(cells)
            terms += int(more)
    errors = rows.y - rows.p
    for _ in range(_PASSES if affordable else 1):
        for cells in affordable:
            errors -= (
                np.bincount(cells, weights * errors)[cells] / np.bincount(cells, weights)[cells]
            )
        errors -= powers @ np.linalg.lstsq(powers * scale[:, None], errors * scale, _ROUNDING)[0]
    return Unexplained(errors, terms)


def _is_beyond_luck(ratio: float, degrees: float, chance: float) -> bool:
    """Whether a χ² that is `ratio` times its mean is that rare, by Wilson and Hilferty's rule."""
    variance = 2 / (9 * degrees)
    deviations = (ratio ** (1 / 3) - 1 + variance) / np.sqrt(variance)
    return bool(ratio > _MATTERS and deviations > -NormalDist().inv_cdf(chance))


class _UnitErrors(NamedTuple):
    """The rows, or the clusters that were named, which the audit takes to be independent."""

    weights: Floats
    errors: Floats
    squares: Floats
    fourth_powers: Floats
    """Of the errors, summed over the copies of a row in a table of tallies."""


def _unit_errors(rows: Rows, errors: Floats, clusters: Integers | None) -> _UnitErrors:
    weights = np.ones(len(errors)) if rows.weights is None else rows.weights / rows.weights.max()
    errors, copies = weights * errors, 1.0 if rows.counts is None else rows.counts
    if clusters is not None:
        weights, errors = (
            np.bincount(clusters, values).astype(float) for values in (weights, errors)
        )
        copies = 1.0
    return _UnitErrors(weights, errors, errors**2 / copies, errors**4 / copies**3)


class Candidate(NamedTuple):
    """A column that might be a cluster."""

    labels: Labels
    errors: Floats
    """What is left for it to explain."""
    within: Integers | None
    """The sets of rows that the audit already lets err together."""


def worst_column(candidates: Mapping[str, Candidate], rows: Rows) -> tuple[str, float] | None:
    """The column by which the summed errors vary most, and how many times more than they may."""
    tried = {
        name: candidate
        for name, candidate in candidates.items()
        if candidate.labels.size >= _LEAST_VALUES
        and not _gives_outcome_away(candidate.labels.codes, rows.y)
    }
    ratios = {}
    for name, (labels, errors, within) in tried.items():
        if within is not None:
            if varies_within(within, labels.codes):
                continue  # only a column that holds whole clusters can take their place
            _, firsts, within = np.unique(within, return_index=True, return_inverse=True)
            labels = labels._replace(codes=labels.codes[firsts])
        if ratio := _inflation(labels, _unit_errors(rows, errors, within), _BY_LUCK / len(tried)):
            ratios[name] = ratio
    return max(ratios.items(), key=lambda item: item[1], default=None)


def _gives_outcome_away(codes: Integers, y: Floats) -> bool:
    """As a cause of death does: most rows of the rarer outcome have a value that only it has."""
    is_rarer = y == (1 if y.mean() < 1 / 2 else 0)
    rarer, others = np.bincount(codes, is_rarer), np.bincount(codes, ~is_rarer)
    return bool(rarer[others == 0].sum() > rarer.sum() / 2)


def _inflation(labels: Labels, units: _UnitErrors, chance: float) -> float | None:
    """The variance of the values' summed errors over that of independent units, if it is clear."""
    weights, errors, squares, fourth_powers = (np.bincount(labels.codes, unit) for unit in units)
    half_noise = (squares**2 - fourth_powers).clip(0).sum()
    if not half_noise > 0:
        return None
    ratio = float((errors**2).sum() / squares.sum())
    if not _is_beyond_luck(ratio, squares.sum() ** 2 / half_noise, chance):
        return None
    if labels.is_ordered:
        means, luck = errors / weights, squares.sum() / weights.sum() / weights
        between_neighbours = np.mean(np.diff(means) ** 2 / (luck[1:] + luck[:-1]))
        if between_neighbours - 1 < _UNEVEN * (np.mean(means**2 / luck) - 1):
            return None
    return ratio


def about_trials(
    columns: Mapping[str, Labels], rows: Rows, trials: Floats, left: Unexplained, forecast: str
) -> Iterator[Sign]:
    """Counts of events that vary more than binomial ones, by Pearson's χ²."""
    least = 1 / (2 * trials.sum())  # a fitted rate may fall outside (0, 1)
    fitted = (rows.y - left.errors).clip(least, 1 - least)
    variances = np.maximum(fitted * (1 - fitted), rows.p * (1 - rows.p))
    if (degrees := len(trials) - left.terms) < 1:
        return
    ratio = float((trials * left.errors**2 / variances).sum() / degrees)
    # A term's own variance is 2 for a normal count, and more where events are few.
    noise = np.mean(2 + (1 / variances - 6) / trials)
    if noise > 0 and _is_beyond_luck(ratio, 2 * degrees / noise, _BY_LUCK):
        remedies = _each_row_a_cluster(columns, rows.p, forecast)
        why = "" if len(remedies) > 1 else " (no column tells the rows apart, as --cluster needs)"
        yield Sign(
            f"The counts vary {ratio:.1f} times as much as independent trials allow. That can "
            "raise a false alarm",
            remedies,
            tail=f" That makes each row one unit, whose trials may depend on each other{why}.",
        )


def _each_row_a_cluster(columns: Mapping[str, Labels], p: Floats, forecast: str) -> list[Remedy]:
    """Any key that tells the rows apart serves, and with none a lag of 1 does the same."""
    keys = [name for name, labels in columns.items() if labels.size == len(p)][:1]
    if len(np.unique(p)) >= min(_IDS_ENOUGH, len(p) / 2):
        keys.append(forecast)
    return [*({"cluster": [name]} for name in keys), {"lag": 1}]
