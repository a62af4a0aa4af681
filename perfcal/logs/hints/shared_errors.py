"""Looking for errors that rows share by some column, or that the trials within one row share.

Right forecasts can have such errors: each hospital or batch has luck of its own. A test that takes
the rows to be independent then sees a bias in whichever way most of that luck fell.
"""

from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.columns.groups import MAX_GROUPS
from perfcal.logs.hints.along_time import segments
from perfcal.logs.hints.hint import INDEPENDENT, Changes, Hint
from perfcal.logs.hints.labels import Labels, labels_in, looks_like_time
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.promises.readings import flags_for
from perfcal.verify.statistics.clustering import ticks, varies_within
from perfcal.verify.statistics.tallies import Rows, first_rows
from perfcal.verify.statistics.units import Integers, taken

_BY_LUCK = 0.01
"""How often each search may find a hint in a log that has no shared errors."""
_MATTERS = 0.25
"""A variance that is larger by a smaller fraction adds few false alarms."""
_LEAST_VALUES = 3  # two values are plainly groups
_ROWS_A_TERM = 4  # the fit may use up at most a quarter of the rows
_DEGREE = 2  # of the fit in p: it covers a bias, a slope and a bend
_PASSES = 5  # the parts are fitted in turn, and groups may differ in p
_ROUNDING = 1e-9  # relative to the largest term of the fit, a smaller one is noise
_UNEVEN = 1 / 3
"""Of a numeric column's excess variance, the part that must show between neighbouring values. An
id has all of it there. An age, or a score that gives the outcome away, has next to none."""
_LAGS_APART = 4  # blocks of this many lags hardly depend on their neighbours
_MORE_THAN_SCORES = 20  # a table with fewer forecasts has a row for each score, not for each batch


def about_shared_errors(
    log: Log, rows: Rows, request: Request, *, is_lagged: bool
) -> Iterator[Hint]:
    """If `is_lagged`, errors are known to move with time, so a month or a date is no cluster."""
    named = {*request.groups, *request.event, *request.cluster, *request.sizes}
    unnamed = {name: column for name, column in log.sample.columns.items() if name not in named}
    if not (unnamed or request.trials or request.count):
        return
    kept = log.sample.places
    if rows.events is not None:
        kept = rows.counted(np.isin(np.arange(len(rows.p)), kept))
    some, in_sample = rows.only(kept), log.sample.places.searchsorted(kept)
    found = {name: labels_in(column.gather(in_sample)) for name, column in unnamed.items()}
    by_forecast = Labels(np.unique(some.p, return_inverse=True)[1], is_ordered=True)
    if request.count and request.is_one_probability and by_forecast.size >= _MORE_THAN_SCORES:
        found[request.forecast] = by_forecast  # with no id, it alone may tell the batches apart
    columns = {name: each for name, each in found.items() if each and _may_be_ids(each, some.y)}
    tick = kept if log.times is None else ticks(log.times, len(rows.p))[kept]
    partitions = [group.codes[kept] for group in log.groups.values()]
    errors, terms = beyond_drift, _ = _unexplained(some, partitions)
    if log.clock:
        beyond_drift, terms = _unexplained(some, [*partitions, segments(tick)])
    ratios = {}
    for name, labels in columns.items():
        # A month shows any drift, and any lag. Hospitals that follow one another still count.
        is_time = name in unnamed and looks_like_time(name, unnamed[name])
        units = taken(log.clusters, kept)
        if request.lag:
            units = tick // (_LAGS_APART * request.lag) * labels.size + labels.codes
        if not (is_time and (request.lag or is_lagged)):
            left = beyond_drift if is_time else errors
            ratios[name] = _inflation(labels, some, left, units, _BY_LUCK / len(columns))
    # A sample splits the clusters, and so shows only its own fraction of their excess.
    if ratios and max(ratios.values()) > 1 + _MATTERS * len(kept) / len(rows.counted()):
        name = max(ratios, key=ratios.__getitem__)
        grouped = (
            f"{flags_for({'groups': (name,)})} or " if columns[name].size <= MAX_GROUPS else ""
        )
        yield Hint(
            f"Rows with the same {quoted(name)} err together. Each value may have luck of its own, "
            "as a cluster does, or the forecasts may be off for some values, as for a group",
            [{"cluster": (name,), "lag": None}],
            otherwise=f"{grouped}{INDEPENDENT}",
        )
        return
    if log.trials is None or request.cluster or request.weight or request.lag:
        return
    if _vary_too_much(some, log.trials[kept], beyond_drift, terms):
        yield _each_row_a_unit(columns | {request.forecast: by_forecast}, len(kept))


def _may_be_ids(labels: Labels, y: Floats) -> bool:
    """Not if it gives the outcome away, as a cause of death does: then most rows of the rarer
    outcome have a value that only it has, and hardly any value has both."""
    is_rarer = y == (1 if y.mean() < 1 / 2 else 0)
    rarer, others = np.bincount(labels.codes, is_rarer), np.bincount(labels.codes, ~is_rarer)
    is_mixed = np.count_nonzero(rarer * others) >= _LEAST_VALUES
    return bool(
        labels.size >= _LEAST_VALUES and (is_mixed or rarer[others == 0].sum() <= rarer.sum() / 2)
    )


def _unexplained(rows: Rows, partitions: Sequence[Integers]) -> tuple[Floats, int]:
    """Each y − p less what the audit itself tests for, and how many numbers were fitted for that.

    An error that is smooth in p, or steady in each cell of a partition, such as the named groups,
    is a finding, and no dependence.
    """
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
    left = rows.y - rows.p
    for _ in range(_PASSES if affordable else 1):
        for cells in affordable:
            left -= np.bincount(cells, weights * left)[cells] / np.bincount(cells, weights)[cells]
        left -= powers @ np.linalg.lstsq(powers * scale[:, None], left * scale, _ROUNDING)[0]
    return left, terms


def _is_beyond_luck(ratio: float, degrees: float, chance: float) -> bool:
    """Whether a χ² that is `ratio` times its mean is that rare, by Wilson and Hilferty's rule."""
    variance = 2 / (9 * degrees)
    return bool(ratio ** (1 / 3) - 1 + variance > -NormalDist().inv_cdf(chance) * variance**0.5)


def _inflation(
    labels: Labels, rows: Rows, errors: Floats, units: Integers | None, chance: float
) -> float:
    """The variance of the values' summed errors over that of independent units, or 1 if unclear.

    `units` are the sets of rows that the audit already lets err together.
    """
    weights = np.ones(len(errors)) if rows.weights is None else rows.weights / rows.weights.max()
    codes, errors, copies = (
        labels.codes,
        weights * errors,
        1 if rows.counts is None else rows.counts,
    )
    if units is not None:
        units = np.unique(units, return_inverse=True)[1]
        if varies_within(units, codes):
            return 1.0  # only a column that holds whole clusters can take their place
        codes, copies = codes[first_rows(units, int(units.max()) + 1)], 1
        weights, errors = np.bincount(units, weights), np.bincount(units, errors).astype(float)
    weights, sums, squares, fourth_powers = (
        np.bincount(codes, each)
        for each in (weights, errors, errors**2 / copies, errors**4 / copies**3)
    )
    half_noise = (squares**2 - fourth_powers).clip(0).sum()
    ratio = float((sums**2).sum() / squares.sum())
    if not (half_noise > 0 and _is_beyond_luck(ratio, squares.sum() ** 2 / half_noise, chance)):
        return 1.0
    means, luck = sums / weights, squares.sum() / weights.sum() / weights
    between_neighbours = np.mean(np.diff(means) ** 2 / (luck[1:] + luck[:-1]))
    is_smooth = between_neighbours - 1 < _UNEVEN * (np.mean(means**2 / luck) - 1)
    return 1.0 if labels.is_ordered and is_smooth else ratio


def _vary_too_much(rows: Rows, trials: Floats, errors: Floats, terms: int) -> bool:
    """Whether counts of events vary more than binomial ones, by Pearson's χ²."""
    least = 1 / (2 * trials.sum())  # a fitted rate may fall outside (0, 1)
    fitted = (rows.y - errors).clip(least, 1 - least)
    variances = np.maximum(fitted * (1 - fitted), rows.p * (1 - rows.p))
    # A term's own variance is 2 for a normal count, and more where events are few.
    degrees, noise = len(trials) - terms, np.mean(2 + (1 / variances - 6) / trials)
    if degrees < 1 or not noise > 0:
        return False
    ratio = float((trials * errors**2 / variances).sum() / degrees)
    return ratio > 1 + _MATTERS and _is_beyond_luck(ratio, 2 * degrees / noise, _BY_LUCK)


def _each_row_a_unit(columns: Mapping[str, Labels], size: int) -> Hint:
    """A key that tells most rows apart serves, and with none a lag of 1 does the same."""
    finest = max(columns, key=lambda name: columns[name].size)
    keys: list[Changes] = [{"cluster": (finest,)}] if columns[finest].size >= size / 2 else []
    seen = (
        "The counts vary more than independent trials allow, so each row may have luck of its own"
    )
    return Hint(seen, [*keys, {"lag": 1}])
