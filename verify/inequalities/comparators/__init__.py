"""Finding the comparators that bring a promise nearest to a violation.

A promise such as "no worse than the best u in ball(1)" has a *searched set*, and a *comparator* is
one value of u. A *problem* is one game and one round of it: which comparators make the *margin*,
left − right, largest after that round? Many problems are solved at once, each in its own row of
every array. A *goal* is some searched sets that must be chosen together.

All of this is in plain floats, and only proposes comparators. The judge alone gives verdicts, so a
mistake here can miss a violation but cannot invent one. Start at `choosing.py`.
"""
