"""Looking for outcomes that are missing because of what they are.

An event is often logged at once, and its absence only after a wait. The outcomes that are in are
then no fair sample.
"""

from collections.abc import Iterator

import numpy as np

from perfcal.impl.transcript import Flags
from perfcal.logs.hints.hint import INDEPENDENT, Hint
from perfcal.logs.reading import Log
from perfcal.logs.request import Request

MISSING_ONE_IN = 10
"""A few missing outcomes are normal, and can bias a test only a little."""

_AT_BEST = {"supposes_any_outcome": True}
_SURE_CHANGE = 10  # a log likelihood ratio that even gaps seldom reach at any row
_NOTABLE, _REFUTED = 2, 3  # standard errors


def about_a_last_stretch(log: Log, request: Request) -> Iterator[Hint]:
    """A file with no times may have its newest rows at either end."""
    if not log.unresolved or request.supposes_complete:
        return
    missing, size = log.unresolved.is_missing, len(log.unresolved.p)
    start, stop = 0, _rows_before_more_gaps(missing)
    if stop == size and not (request.time or request.reverse_time):
        start = size - _rows_before_more_gaps(missing[::-1])
    is_late = (np.arange(size) < start) | (np.arange(size) >= stop)
    if not (late := np.flatnonzero(is_late[~missing])).size or len(late) == len(log.y):
        return
    if request.is_one_probability and abs(_deviations(log, is_late)) < _NOTABLE:
        return
    edge = int(late[-1] if start else late[0])
    place = f"{log.clock.column} {log.clock.label(edge)}" if log.clock else log.where([edge])
    where = f"up to {place}" if start else f"from {place} on"
    yield Hint(
        f"Outcomes may still be coming in for the {is_late.sum():,} rows {where}, and those that "
        "are in may be the quick ones",
        [{"supposes_complete": (start, stop)}],
        otherwise=f"audit the other rows alone, or add {INDEPENDENT} if those gaps are random",
        supposing=f"without the rows {where}",
        is_default=stop - start >= size / 2 and _is_pending(log, request, is_late),
        unless=_AT_BEST,
    )


def about_all_gaps(log: Log, request: Request) -> Iterator[Hint]:
    """Only the missing outcomes would tell. For classes and amounts, only their number hints."""
    if not log.unresolved:
        return
    missing = log.unresolved.is_missing
    are_many = not request.is_one_probability and missing.mean() > 1 / MISSING_ONE_IN
    if are_many or _could_explain(log, request, np.ones(len(missing), bool)):
        yield Hint(
            f"The {missing.sum():,} outcomes that --drop-missing left out could make up for the "
            "error, if some outcomes go missing more often than others",
            otherwise=f"fill them in, or add {INDEPENDENT} if they are missing at random",
            supposing="the missing outcomes could explain that",
            unless=_AT_BEST,
        )


def _is_pending(log: Log, request: Request, among: Flags) -> bool:
    """Whether the gaps could explain these rows' error, and plainly do depend on the outcome."""
    if not (log.unresolved and _could_explain(log, request, among)):
        return False
    missing, p = log.unresolved.is_missing[among], log.unresolved.p[among]
    together = (missing - missing.mean()) * (p - p.mean())
    outcomes = log.y[among[~log.unresolved.is_missing]]
    return bool(abs(together.sum()) > _REFUTED * np.linalg.norm(together) or not np.ptp(outcomes))


def _rows_before_more_gaps(missing: Flags) -> int:
    """Cut at the likeliest rise in the rate of gaps, for as long as there is a sure one."""

    def fit(gaps: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.asarray(sum(n * np.log(np.maximum(n, 1) / rows) for n in (gaps, rows - gaps)))

    while (size := len(missing)) > 1:
        rows, gaps, total = np.arange(1, size), missing.cumsum()[:-1], np.array(missing.sum())
        gain = fit(gaps, rows) + fit(total - gaps, size - rows) - fit(total, np.array(size))
        gain[gaps / rows >= total / size] = 0
        if gain.max() < _SURE_CHANGE:
            break
        missing = missing[: gain.argmax() + 1]
    return len(missing)


def _deviations(log: Log, among: Flags) -> float:
    """By how many standard errors the outcomes that are in exceed their forecasts."""
    assert log.unresolved
    errors = (log.y - log.p)[among[~log.unresolved.is_missing]]
    return float(errors.sum() / (np.linalg.norm(errors) or 1.0))


def _could_explain(log: Log, request: Request, among: Flags) -> bool:
    """Let an event go missing with the chance a, and a non-event with b. Right forecasts then
    leave an error of (b − a) Σ p (1 − p), and the rate of gaps has the slope a − b in p."""
    if (
        not (log.unresolved and request.is_one_probability)
        or abs(_deviations(log, among)) < _NOTABLE
    ):
        return False
    error = float((log.y - log.p)[among[~log.unresolved.is_missing]].sum())
    missing, p = log.unresolved.is_missing[among], log.unresolved.p[among]
    variance, centred = (p * (1 - p)).sum(), p - p.mean()
    most = (p if error > 0 else 1 - p)[missing].sum()
    if not variance or abs(error) > most + _REFUTED * np.sqrt(variance) or most < abs(error) / 2:
        return False
    spread = np.square(centred).sum()
    needed, seen = abs(error) / variance * spread, -np.sign(error) * centred[missing].sum()
    return bool(seen >= needed - _REFUTED * np.sqrt(missing.var() * spread + spread**2 / variance))
