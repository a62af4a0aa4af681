"""Judging a promise that is written as inequalities between sums over the rounds.

The promise is a `Program` of *steps*, and each of its inequalities is a *part*. An *instance* is
some parts with a comparator chosen for each of their searched sets. A part's *margin* is its left
side less its right, and its *share* is how much of its bound it has used. The *allowance* is what
reads as that bound.

The same program is worked out in three kinds of number:

- `enclosing.py`: balls, for the float tier.
- `ledger.py`, `exact_values.py` and `columns.py`: fractions and intervals, for the exact tier.
- `rough.py` and `scoring.py`: plain floats, which only steer searches.

Start at `judging.py`, which asks `comparators/` for instances, and runs the two tiers on them.
"""
