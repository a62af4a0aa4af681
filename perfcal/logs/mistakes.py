"""Logs that can be read as the options say, but plainly were not meant so. Each stops the audit."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import cast

import numpy as np

from perfcal.impl.errors import InputError, quoted
from perfcal.impl.transcript import Floats
from perfcal.logs.meanings import Meanings
from perfcal.logs.request import Request
from perfcal.verify.statistics.clustering import varies_within
from perfcal.verify.statistics.units import Integers

_FEW_ROWS = 4
"""So few forecasts may all be 0 or 1 in a log that is right."""

_GAPS_ONE_IN = 20
"""Fewer blanks are too few to be the other outcome, unless the forecasts expect as few."""

_ROUNDED_SUM = 0.02
"""How far from 1 probabilities add up, when they are written with two decimals."""


def require_shared_by_events(
    log: Meanings, request: Request, where: Callable[[Sequence[int]], str]
) -> None:
    shared = {
        "outcomes. The rows of one event must share one outcome: for a game, keep one side's "
        "rows": log.y,
        "clusters. Its outcome ties them together, so a --cluster must hold whole events": (
            log.clusters
        ),
        "weights. Its earliest row may have been sampled away, so sample whole events": log.weights,
        "numbers of trials": log.trials,
    }
    for problem, values in shared.items() if log.events is not None else ():
        if values is not None and (rows := varies_within(cast(Integers, log.events), values)):
            key = ", ".join(map(repr, request.event))
            raise InputError(f"{where(rows)} have the same {key} but different {problem}")


def require_rising_amounts(log: Meanings, request: Request) -> None:
    for lower, higher in pairwise((0, 1) if request.coverage else np.argsort(request.quantile)):
        if (fraction := (log.amounts[lower] > log.amounts[higher]).mean()) > 1 / 2:
            low, high = quoted(request.forecasts[lower]), quoted(request.forecasts[higher])
            order = "its low end first" if request.coverage else "them in the order of the levels"
            raise InputError(
                f"{low} is above {high} in {fraction:.0%} of the rows: in --forecast, give {order}"
            )


def require_needed_scale(log: Meanings, request: Request, read: Callable[[str], Floats]) -> None:
    """`read` gives a column as it stands, before --percent or --logits."""
    plain = [read(name) for name in request.forecasts if request.percent or request.logits]
    if not (plain and all(((values >= 0) & (values <= 1)).all() for values in plain)):
        return
    adds_to_1 = (abs(np.sum(plain, axis=0) - 1) < _ROUNDED_SUM).all()
    fits_better = np.square(log.y - plain[0]).sum() < np.square(log.y - log.p).sum()
    if (request.logits and adds_to_1) if request.class_columns else fits_better:
        flag = "--logits" if request.logits else "--percent"
        raise InputError(
            f"the values in {quoted(request.forecast)} lie in [0, 1], and fit the outcomes as "
            f"probabilities: leave out {flag}, or else convert them yourself"
        )


def require_plain_outcomes(log: Meanings, request: Request, blanks: int) -> None:
    p, y, forecast, outcome = log.p, log.y, quoted(request.forecast), quoted(request.outcome)
    if not request.is_one_probability or request.trials:
        return
    if len(p) > _FEW_ROWS and np.isin(p, (0, 1)).all() and ((y > 0) & (y < 1)).mean() > 1 / 2:
        raise InputError(
            f"the forecasts in {forecast} are all 0 or 1, and the outcomes in {outcome} lie in "
            "between: --forecast and --outcome look swapped"
        )
    if blanks and y.min() == 1 and blanks > min(len(y) / _GAPS_ONE_IN, (1 - p).sum() / 2):
        raise InputError(
            f"the event happened in every row that has a value in {outcome}, and {blanks:,} have "
            "none. If a blank stands for 0, write the 0s. If those outcomes are not in yet, wait"
        )
