"""Why a log in which no test found an error may still not pass: its units are too few to tell."""

from dataclasses import replace

import numpy as np

from perfcal.verify.statistics.calibration import Columns, Criterion, calibration_tests
from perfcal.verify.statistics.clustering import Design
from perfcal.verify.statistics.t_test import TTest, UnitSums, critical_value
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Picked

LEAST_UNITS = 5
"""With four, Student's critical value at δ/5 is above 7, and only a gross error could be found."""

_PLENTY, _BELOW_ITS_PORTION = 1000, 0.1
"""The overall test of so many rows, with less of δ than it ever has, nearly always shows that the
log could have failed. That spares a pass over all of it."""


def cannot_fail(rows: Rows, by: Columns, criterion: Criterion) -> str | None:
    """For independent rows: a reason, if no test would flag even the worst outcomes."""
    once_each = rows if rows.events is None else rows.only(rows.counted())
    few = once_each.only(slice(None, None, 1 + len(once_each.p) // _PLENTY))
    overall_only = Columns({}, {}, None, None, by_bin=False)
    strictly = criterion._replace(portion=criterion.portion * _BELOW_ITS_PORTION)
    for some, columns, own in ((few, overall_only, strictly), (rows, by, criterion)):
        for happened in (some.p < 0, some.p >= 0, some.p < 1 / 2):
            worst = replace(some, y=happened.astype(float), least=None)
            if calibration_tests(worst, columns, own).flagged:
                return None
    return "no outcomes could have failed"


def too_few_units(rows: Rows, design: Design, chance: float) -> str | None:
    """A reason that follows from the units' sizes alone. `chance` is that of the overall test."""
    rows = rows.only(rows.counted())
    test = rows.fixed
    assert isinstance(test, TTest)
    # If every row erred by the same amount, and luck played no part, these would be the errors.
    ones, cells = np.ones(len(rows.p)), np.zeros(len(rows.p), np.intp)
    picked = Picked(slice(None), cells, 1, 0 * ones, ones, rows.weights)
    sizes = UnitSums(*test.sums(picked))
    unit = "block" if design.lag else "row" if design.clusters is None else "cluster"
    if (count := int(sizes.units[0])) < LEAST_UNITS:
        if design.lag > 1:
            return f"a test needs it to span about {2 * LEAST_UNITS} times the lag"
        are = f"is only 1 {unit}" if count == 1 else f"are only {count} {unit}s"
        return f"there {are}, and a test needs at least {LEAST_UNITS}"
    if sizes.first[0] > critical_value(count, chance) * np.sqrt(sizes.variance()[0]):
        return None
    largest = test.units.totals(picked, [picked.errors()]).values[0].max() / sizes.first[0]
    return (
        f"the {count:,} {unit}s are too unequal for any error to be found: the largest holds "
        f"{largest:.0%} of the log"
    )


def plain_t_test_objects(rows: Rows, criterion: Criterion, chance: float) -> bool:
    """Whether the overall error is clear to Student's test without the guards for few events.

    Right forecasts can do that when events are rare and come in bunches, so it is no finding. But
    it is what a reader would compute, and such a log should not pass.

    With two events expected and none seen, that test sees no spread and objects to anything. So a
    second test must agree: a mild one with the variance that the forecasts imply, or one that takes
    no notice of weights and clusters. That one is strict if there are clusters to overlook.
    """
    smaller = rows.y if rows.least is None else rows.least
    low, high = (
        _plain_end(replace(rows, y=y, least=None), side, chance, criterion.chance / 2)
        for y, side in ((smaller, -1), (rows.y, 1))
    )
    return bool(criterion.flags(np.array(low), np.array(high)))


def _plain_end(rows: Rows, side: int, strict: float, mild: float) -> float:
    """The low (−1) or high (+1) end of the mean errors that those tests leave standing."""
    rows = rows.only(rows.counted())
    test = rows.fixed
    assert isinstance(test, TTest)
    tally = rows.tally(lambda _: np.zeros(len(rows.p), np.int8), 1)
    sums = UnitSums(*tally[-len(UnitSums._fields) :])
    # Each end is multiplied by `side`, so that a larger one is always further out.
    error, weight, trials = side * sums.first, tally[0], sums.events + sums.misses
    by_student = error + critical_value(sums.units, strict) * np.sqrt(sums.variance())
    by_forecasts = error + critical_value(np.inf, mild) * np.sqrt(test.implied_variance(sums))
    chance = mild if test.units.codes is None else strict
    luck = critical_value(np.inf, chance) * np.sqrt(sums.if_unweighted) / trials
    by_rows = side * np.average(rows.y - rows.p, weights=test.trials) + luck
    second_test = np.minimum(by_forecasts / weight, by_rows)
    return side * float(np.maximum(by_student / weight, second_test)[0])
