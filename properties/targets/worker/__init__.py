"""The process that a Python target runs in.

It may run under the user's own interpreter, so it needs only Python 3.8 and numpy, and imports
nothing from the rest of perfcal.

Start at `serving.py`, which answers each request. `references` finds the target, `styles` gives it
`predict` and `update`, and `turns` calls those in order.
"""


class Unusable(Exception):
    """The target cannot be loaded or called. The message names the cause."""
