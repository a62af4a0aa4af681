"""Which tests judge one probability in a log, and what stands in the way of a pass.

With `--once` the tests are those for a fixed sample. Otherwise they hold at all times, and only
they can find a violation. But they need a larger log, so the tests for a fixed sample get a say:
what they find makes the verdict undecided.
"""

from typing import NamedTuple

from perfcal.verify.statistics import shortage
from perfcal.verify.statistics.calibration import (
    OVERALL_PORTION_ONCE,
    Columns,
    Criterion,
    Tested,
    calibration_tests,
    tallied,
)
from perfcal.verify.statistics.clustering import Design
from perfcal.verify.statistics.fixed_sample import looked_at_once
from perfcal.verify.statistics.t_test import TTest
from perfcal.verify.statistics.tallies import Rows

DOUBT_PORTION = 1 / 5
"""Of δ, the level at which a fixed-sample test casts doubt. It allows for a few looks."""
_PLAINLY = 1 / 100  # of δ: the p-value of 0.0005 below which an error counts as plain


class Judged(NamedTuple):
    tested: Tested
    second_opinion: Tested | None = None
    """The tests for a fixed sample, where `tested` holds at all times and found nothing."""
    shortage: str | None = None
    """Why the log is too small for a pass to mean anything."""
    is_exact: bool = True
    """Whether the level of `tested` is proved, and not approximate."""

    @property
    def could_hide(self) -> float:
        """The largest mean error that no test rules out."""
        return min(tested.could_hide for tested in (self.tested, self.second_opinion) if tested)


def judge(rows: Rows, design: Design, by: Columns, criterion: Criterion) -> Judged:
    complete = looked_at_once(rows, design, sharpens=criterion.epsilon == 0)
    if criterion.once:
        tested, is_exact = calibration_tests(complete, by, criterion), _is_exact(complete)
        if tested.flagged:
            return Judged(tested, is_exact=is_exact)
        if is_exact:
            return Judged(tested, shortage=shortage.cannot_fail(complete, by, criterion))
        return Judged(tested, None, _shortage(complete, design, criterion, criterion.chance), False)
    # Independent rows need only the start of a tally, so one pass serves both kinds of test.
    tallies = tallied(complete, by, criterion) if design.is_independent else None
    tested = calibration_tests(rows, by, criterion, tallies)
    if tested.flagged:
        return Judged(tested)
    doubting = criterion._replace(delta=criterion.delta * DOUBT_PORTION)
    opinion = calibration_tests(complete, by, doubting, tallies)
    if design.is_independent:
        return Judged(tested, opinion, shortage.cannot_fail(rows, by, criterion))
    reason = None if opinion.flagged else _shortage(complete, design, criterion, doubting.chance)
    return Judged(tested, opinion, reason)


def _is_exact(rows: Rows) -> bool:
    return not isinstance(rows.fixed, TTest)


def _shortage(rows: Rows, design: Design, criterion: Criterion, chance: float) -> str | None:
    """`chance` is what the fixed-sample tests had in all."""
    overall = chance * OVERALL_PORTION_ONCE
    if reason := shortage.too_few_units(rows, design, overall):
        return reason
    if shortage.plain_t_test_objects(rows, criterion, min(criterion.delta * _PLAINLY, overall)):
        return (
            "the overall error looks large, but too few units had events, or lacked them, to rule "
            "out luck"
        )
    return None
