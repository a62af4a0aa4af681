"""The process that a Python target runs in.

It may run under the user's own interpreter, so it needs only Python 3.8 and numpy, and imports
nothing from the rest of perfcal.
"""


class Unusable(Exception):
    """The target cannot be loaded or called. The message names the cause."""
