"""Which searches for hints are made, and in which order."""

from collections.abc import Iterator

from perfcal.logs.hints import (
    along_time,
    gaps,
    mix_ups,
    order,
    repeats,
    shared_errors,
    sizes,
    thinning,
)
from perfcal.logs.hints.hint import Hint
from perfcal.logs.reading import Log
from perfcal.logs.request import Request
from perfcal.verify.statistics.tallies import Rows


def hints(log: Log, rows: Rows, request: Request, *, is_accused: bool) -> Iterator[Hint]:
    """`rows` is the log's first view, and `is_accused` says whether a test found an error in it.

    Those that would mislead the later searches come first.
    """
    yield from gaps.about_a_last_stretch(log, request)
    yield from order.about_order(log, rows, request, is_accused=is_accused)
    yield from mix_ups.about_spellings(log, request, is_accused=is_accused)
    if not request.independent:
        yield from sizes.about_sizes(log, rows, request)
    if is_accused:  # these can only excuse an error
        yield from mix_ups.about_labels(log, rows, request)
        yield from mix_ups.about_rounded_rates(log, request)
        yield from gaps.about_all_gaps(log, request)
        yield from thinning.about_thinning(log, rows, request)
    if request.independent:
        return
    is_keyed = request.event or request.cluster or request.lag or request.count
    events = [] if is_keyed else list(repeats.about_events(log, rows, request))
    yield from events
    if not events:
        in_time = list(along_time.about_time(log, rows, request))
        # These come first, since a file that is sorted by cluster has errors that move along it.
        yield from shared_errors.about_shared_errors(log, rows, request, is_lagged=bool(in_time))
        yield from in_time
