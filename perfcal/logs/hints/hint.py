"""What every search for a hint gives."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

INDEPENDENT = "--independent"

Changes = Mapping[str, Any]
"""New values for some fields of the `Request`."""


class Hint(NamedTuple):
    seen: str
    """What was noticed, without the last full stop."""
    remedies: Sequence[Changes] = ()
    """The other reading. Of several, the first that the log allows is tried."""
    otherwise: str = INDEPENDENT
    """What settles that the options are right as they stand."""
    supposing: str = ""
    """For a reading that no flag asks for, words that stand in place of "with --flag"."""
    is_about_dependence: bool = True
    """Whether it doubts that the rows are independent single outcomes, as --independent denies."""
    hides_errors: bool = False
    """Whether the rows would be far more evidence than the options take them for."""
    is_default: bool = False
    """Whether the options allow this reading anyway, so that it takes the place of the first."""
    unless: Changes | None = None
    """A reading that grants the most that this hint could. A violation under it ends the doubt."""
