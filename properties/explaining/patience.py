"""A limit on the time that goes into explaining a violation, which is by then already certain."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from perfcal.properties.targets.process import INTEREST, Abandoned

LEAST_SECONDS = 10.0
"""Explaining may take as long as the search did, or this long if that is more."""

_PORTION_TO_BEGIN_WORK = 0.8
"""The last step that was begun in time needs some to finish."""


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Once they are nearly up, a wait for the target raises Abandoned, as `require_time` does."""
    deadline = time.monotonic() + _PORTION_TO_BEGIN_WORK * seconds
    token = INTEREST.set(lambda: time.monotonic() < deadline)
    try:
        yield
    finally:
        INTEREST.reset(token)


def require_time() -> None:
    """Call this before each step of perfcal's own that may be slow."""
    if not INTEREST.get()():
        raise Abandoned
