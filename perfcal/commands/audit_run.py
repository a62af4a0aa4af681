"""One test of calibration, of a log as one request reads it."""

from typing import NamedTuple

import numpy as np

from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.logs.views import count_of_views, design_of, views_of
from perfcal.verify.statistics.calibration import Columns, Criterion
from perfcal.verify.statistics.drift import coarsened
from perfcal.verify.statistics.judging import Judged, judge
from perfcal.verify.statistics.tallies import Rows


class AuditRun(NamedTuple):
    log: Log
    request: Request
    criterion: Criterion
    rows: Rows
    """Those of the first view."""
    judged: dict[str, Judged]
    """Each view, by its name."""

    @property
    def is_violated(self) -> bool:
        return any(view.tested.flagged for view in self.judged.values())

    @property
    def sees_an_error(self) -> bool:
        """Also if only the tests for a complete log do."""
        opinions = (view.second_opinion for view in self.judged.values())
        return self.is_violated or any(opinion and opinion.flagged for opinion in opinions)

    @property
    def worst(self) -> float:
        """The largest error that a test flagged, as a mean over all rows."""
        tests = (test for view in self.judged.values() for test in view.tested.listed)
        return max((abs(test["error"]) for test in tests if test["flagged"]), default=0.0)

    @property
    def shortage(self) -> str | None:
        return next((view.shortage for view in self.judged.values() if view.shortage), None)


def run_of(log: Log, request: Request, criterion: Criterion) -> AuditRun:
    design, clock, judged = design_of(log, request), log.clock, dict[str, Judged]()
    for view in views_of(log, request):
        if not judged:
            first = view.rows
            if clock and request.cluster and np.ptp(coarsened(first, clock).ranks) == 0:
                clock = None  # every time lies within some cluster
        by = Columns(log.groups, view.numeric, design.times, clock, not request.forecasts_amounts)
        own = criterion._replace(portion=view.portion, among=count_of_views(request))
        judged[view.name] = judge(view.rows, design, by, own)
    return AuditRun(log, request, criterion, first, judged)
