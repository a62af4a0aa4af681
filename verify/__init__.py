"""Deciding what is true. The *judge* lives here, and it alone gives verdicts on transcripts.

The one idea is that no rounding may decide a verdict. So the judge has two *tiers*. The float tier
works on whole arrays, and carries a bound on its own error: it settles a round only if the margin
is clear. The exact tier takes what is left, in fractions and then in intervals of rising precision.
What neither can settle is *undecided*, and never a pass. `recheck` uses the exact tier alone.

- `promises/` says what can be promised. Start there, at `promise.py`.
- `transcripts/` judges K29's invariant, and `inequalities/` judges every other promise.
- `arithmetic/` has the kinds of number that they use.
- `certificates/` stores a verdict's evidence, and confirms it again.
- `statistics/` gives the verdicts that state a level, such as an audit's.
- `proofs/` proves or refutes the paper's claims.
- `results/` has the type of everything that a command returns.
"""
