"""How long work tells its caller where it has got to."""

import logging
from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the work done and the work in all."""


def silent(stage: str, done: int, total: int) -> None:
    """The Progress that shows nothing."""


def notice(message: str) -> None:
    """Say what work will cost, or why it is slow. Unless logging is set up, it goes to stderr."""
    logging.getLogger("perfcal").warning("note: %s", message)
