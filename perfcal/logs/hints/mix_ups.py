"""Looking for labels that were matched to the wrong forecasts, and values that lost detail."""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.errors import quoted
from perfcal.logs.hints.hint import Changes, Hint
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.tallies import Rows

_CLEARLY = 3  # standard errors
_HARMLESS_ROUNDING = 0.1  # of a rate's standard deviation: it adds 0.3% to the variance


def about_spellings(log: Log, request: Request, *, is_accused: bool) -> Iterator[Hint]:
    """North and north are one group, which may hide an error, but two keys, which may feign one."""
    columns = [*request.event, *request.cluster] if is_accused else request.groups
    if (
        doubted := [name for name in columns if name in log.respelled]
    ) and not request.supposes_respelled:
        yield Hint(
            f"Some labels in {quoted(doubted[0])} differ only in spelling, as North and north do",
            [{"supposes_respelled": doubted}],
            otherwise="give each label one spelling, and different labels different names",
            is_about_dependence=False,
            supposing=f"if such spellings are {'one key' if is_accused else 'different groups'}",
        )


def about_labels(log: Log, rows: Rows, request: Request) -> Iterator[Hint]:
    if log.chances is not None and not request.are_classes_named:
        from scipy.optimize import linear_sum_assignment

        fits = np.array([log.chances[log.y == i].sum(axis=0) for i in range(len(request.classes))])
        places = linear_sum_assignment(fits.T, maximize=True)[1]
        if fits[places, np.arange(len(fits))].sum() > fits.trace():
            yield Hint(
                "The forecast columns fit the classes better in another order",
                [_reordered(request, places.tolist())],
                otherwise="name each column for its class",
                is_about_dependence=False,
            )
    is_plain = request.is_one_probability and not (request.classes or request.trials)
    if not is_plain or request.positive is not None or request.above is not None:
        return
    together = (rows.p - rows.p.mean()) * (rows.y - rows.y.mean())
    is_opposed = together.sum() < -_CLEARLY * np.linalg.norm(together) and np.ptp(rows.p) > 0
    if is_opposed and not (rows.y % 1).any():
        yield Hint(
            f"The labels look reversed: the higher {quoted(request.forecast)} is, the less happens",
            [{"positive": log.lowest_outcome}],
            otherwise="--positive 1",
            is_about_dependence=False,
        )


def _reordered(request: Request, places: list[int]) -> Changes:
    if columns := tuple(request.one_hot_columns[i] for i in places if request.one_hot_columns):
        return {"one_hot_columns": columns, "outcome": ",".join(columns)}
    return {"classes": tuple(request.classes[i] for i in places)}


def about_rounded_rates(log: Log, request: Request) -> Iterator[Hint]:
    if log.rounding and log.trials is not None and not request.supposes_rounded_rates:
        luck = np.sqrt(log.p * (1 - log.p) / log.trials)
        if (log.rounding > np.maximum(_HARMLESS_ROUNDING * luck, 1 / 2 / log.trials)).any():
            yield Hint(
                f"The rates in {quoted(request.outcome)} have too few digits to fix the events",
                [{"supposes_rounded_rates": True}],
                otherwise="log the number of events",
                is_about_dependence=False,
                supposing="if the rates were rounded",
            )
