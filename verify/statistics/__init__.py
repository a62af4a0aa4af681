"""Verdicts that state a *level*, which is the chance of a false alarm.

An audit runs many *tests*. Each is a function c(x, p), mostly the indicator of some rows, and asks
whether Σ c (μ − p) is 0, where μ is an outcome's true mean. Each test gets a portion of the level,
its *chance*, and an interval. A test is *flagged* if its interval excludes 0.

- A *tally* is the few sums that a test's interval needs, and a *cell* is the rows of one tally.
- A *bin* is one tenth of the forecasts' range. Results call a test on one a "level".
- A *unit* is a set of rows that may depend on each other, such as a cluster.

Intervals hold at all times (`boundaries.py`, and `bets.py` for units), or for a log that is looked
at once (`exact_tails.py`, and `t_test.py` for units). Start at `judging.py`, which chooses among
them, and go on to `calibration.py`. `binomial.py` and `batch_error.py` serve `certify`.
"""
