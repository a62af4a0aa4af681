"""Which tests judge one probability in a log, and what stands in the way of a pass.

With `--once` the tests are those for a fixed sample. Otherwise they hold at all times, and only
they can find a violation. But where rows are not independent they need dozens of units, so the
tests for a fixed sample get a say: what they find makes the verdict undecided.
"""

from typing import NamedTuple

from perfcal.verify.statistics import shortage
from perfcal.verify.statistics.calibration import (
    OVERALL_PORTION_ONCE,
    Columns,
    Criterion,
    Tested,
    calibration_tests,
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
    sharpens = criterion.epsilon == 0
    if criterion.once:
        rows = looked_at_once(rows, design, sharpens)
        tested = calibration_tests(rows, by, criterion)
        if not isinstance(rows.fixed, TTest):
            return Judged(tested)
        reason = None if tested.flagged else _shortage(rows, design, criterion, criterion.chance)
        return Judged(tested, shortage=reason, is_exact=False)
    tested = calibration_tests(rows, by, criterion)
    if tested.flagged or design.is_independent:
        return Judged(tested)
    rows, chance = looked_at_once(rows, design, sharpens), criterion.chance * DOUBT_PORTION
    opinion = calibration_tests(rows, by, criterion._replace(delta=criterion.delta * DOUBT_PORTION))
    reason = None if opinion.flagged else _shortage(rows, design, criterion, chance)
    return Judged(tested, opinion, reason)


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
