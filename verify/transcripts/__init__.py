"""Judging K29's invariant, and what any judgement of a transcript looks like.

Let S(p) = Σ k((x, p), zᵢ)(yᵢ − pᵢ) over the earlier rounds, where z = (x, p). A round's *defect* is
the most that any outcome could gain against its forecast: max((1 − p) S(p), −p S(p)). A K29 keeps
each defect within the tolerance, whichever root of S it picks.

Start at `defects.py`. It takes S from `float_tier.py`, and leaves the unclear rounds to a
*referee*, which is an exact judge of one round at a time (`exact_tier.py`). `screen.py` is a
quicker referee. `kernel_values.py` says what a kernel means, apart from the code that forecasts
with it.
"""
