"""Waiting for a pipe."""

from __future__ import annotations

import os
import select
import time

_SPIN = 400e-6
"""Seconds of watching without sleep. Most answers come sooner."""

_REST = 20
"""On a busy core, it does not spin again for this many times the wait that it just had."""


class Watch:
    """Watches pipes briefly without sleeping, since waking an idle core outlasts most answers."""

    def __init__(self, *descriptors: int) -> None:
        self.poll, self._resting_until = select.poll(), 0.0
        for descriptor in descriptors:
            self.poll.register(descriptor, select.POLLIN)

    def briefly(self) -> list[tuple[int, int]]:
        began = now = time.perf_counter()
        while not (ready := self.poll.poll(0)) and self._resting_until < now < began + _SPIN:
            os.sched_yield()
            now = time.perf_counter()
        if now > began + 2 * _SPIN:  # others wanted this core, so it was not idle anyway
            self._resting_until = now + _REST * (now - began)
        return ready
