"""Why a log in which no test found an error may still not pass: its units are too few to tell."""

from dataclasses import replace

import numpy as np

from perfcal.verify.statistics.calibration import Standard
from perfcal.verify.statistics.t_test import TTest, UnitSums, critical_value
from perfcal.verify.statistics.tallies import Rows
from perfcal.verify.statistics.units import Picked

LEAST_UNITS = 5
"""With four, Student's critical value at δ/5 is above 7, and only a gross error could be found."""


def too_few_units(rows: Rows, chance: float, unit: str) -> str | None:
    """A reason that follows from the units' sizes alone. `chance` is that of the overall test."""
    rows = rows.only(rows.counted(np.ones(len(rows.p), dtype=bool)))
    test = rows.fixed
    assert isinstance(test, TTest)
    # If every row erred by the same amount, and luck played no part, these would be the errors.
    ones, cells = np.ones(len(rows.p)), np.zeros(len(rows.p), np.intp)
    picked = Picked(slice(None), cells, 1, 0 * ones, ones, rows.weights)
    sizes = UnitSums(*test.sums(picked))
    if (count := int(sizes.units[0])) < LEAST_UNITS:
        are = f"is only 1 {unit}" if count == 1 else f"are only {count} {unit}s"
        return f"there {are}, and a test needs at least {LEAST_UNITS}"
    if sizes.first[0] > critical_value(count, chance) * np.sqrt(sizes.variance()[0]):
        return None
    largest = test.units.totals(picked, [picked.errors()]).values[0].max() / sizes.first[0]
    return (
        f"the {count:,} {unit}s are too unequal for any error to be found: the largest holds "
        f"{largest:.0%} of the log"
    )


def plain_t_test_objects(rows: Rows, standard: Standard, chance: float) -> bool:
    """Whether the overall error is clear to Student's test without the guards for few events.

    Right forecasts can do that when events are rare and come in bunches, so it is no finding. But
    it is what a reader would compute, and such a log should not pass. The error must also be
    unusual for independent rows: with two events expected and none seen, the t test sees no spread.
    """
    test = rows.fixed
    assert isinstance(test, TTest)
    cells, ends = np.zeros(len(rows.p), np.int8), []
    for y, side in ((rows.y if rows.least is None else rows.least, -1), (rows.y, 1)):
        tally = replace(rows, y=y, least=None).tally(cells.__getitem__, 1)
        sums = UnitSums(*tally[-len(UnitSums._fields) :])
        reach = np.maximum(
            critical_value(sums.units, chance) * np.sqrt(sums.variance()),
            critical_value(np.inf, standard.chance / 2) * np.sqrt(sums.if_independent),
        )
        ends.append((sums.first + side * reach) / tally[0])
    return bool(standard.flags(*ends)[0])
