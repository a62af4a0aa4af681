"""Kinds of number whose answers are certain. Each says when it cannot tell, and never guesses.

For the float tier, a *ball* is an array of floats with a bound on each one's error. Start at
`balls.py`. `tight_balls.py` is slower, but keeps an exact value exact.

For the exact tier, `extended.py` has the real numbers with infinities, for promises. `reals.py`
has sums of exponentials, for kernels, and the intervals that both fall back on.
"""
