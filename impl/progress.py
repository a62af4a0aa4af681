"""How long work tells its caller where it has got to."""

import logging
import time
from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the work done and the work in all."""

LONG_WAIT = 10.0
"""Seconds of work that are worth a warning."""

_TO_SETTLE = 2.0
"""Seconds after which the pace of some work is taken to be known."""


def silent(stage: str, done: int, total: int) -> None:
    """The Progress that shows nothing."""


def notice(message: str) -> None:
    """Say what work will cost, or why it is slow. Unless logging is set up, it goes to stderr."""
    logging.getLogger("perfcal").warning("note: %s", message)


class TimeEstimate:
    """Says once how long some work will take, if its pace so far shows that to be long."""

    def __init__(self, reason: str) -> None:
        self.reason, self.began, self.said = reason, time.monotonic(), False

    def reached(self, portion: float) -> None:
        """This portion of the work is done."""
        elapsed = time.monotonic() - self.began
        if not self.said and portion and elapsed > max(_TO_SETTLE, portion * LONG_WAIT):
            self.said = True
            notice(f"{self.reason}: about {duration(elapsed / portion)} if all hold.")


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
