"""A test of the mean of independent values that are never below some `lowest`, by betting.

Suppose that their mean is at most μ. A gambler stakes a fraction λ of her wealth on each value v,
so that it is multiplied by 1 + λ (v − μ)/(μ − lowest). That is never below 0, and has a mean of at
most 1. By Ville's inequality her wealth then ever reaches 1/level with a chance of at most the
level, however often one looks. The same holds for the mean wealth of several gamblers.

Nothing is assumed of the values' distribution. The price is that a mean of μ + gap takes about
(μ − lowest)/gap · log(1/level) values to show: any fewer could have missed a rare, very low one.
"""

import numpy as np

from perfcal.impl.transcript import Floats

_STAKES = np.r_[0.99, 0.8, 0.5 ** np.arange(1, 11)]
"""One for each gambler. High stakes suit values that vary little, and low ones a small gap."""

_HALVINGS = 40
"""Of the range in which a bound is sought."""


def p_value(values: Floats, lowest: float, mean: float) -> float:
    """For the claim that the mean is at most `mean`. It may be looked at after every value."""
    values = np.maximum(values, lowest)
    if lowest >= mean:  # then one value above it refutes the claim
        return 0.0 if (values > mean).any() else 1.0
    with np.errstate(over="ignore"):
        gains = (values - mean) / (mean - lowest)
        log_wealths = [np.log1p(stake * gains).sum() for stake in _STAKES]
        return float(1 / max(1.0, np.exp(log_wealths).mean()))


def lower_bound(values: Floats, lowest: float, level: float) -> float:
    """A number that lies above the mean with a chance of at most the level."""
    refuted, standing = lowest, float(np.maximum(values, lowest).mean())
    if standing == np.inf:
        return standing
    for _ in range(_HALVINGS):
        middle = (refuted + standing) / 2
        is_refuted = p_value(values, lowest, middle) <= level
        refuted, standing = (middle, standing) if is_refuted else (refuted, middle)
    return refuted
