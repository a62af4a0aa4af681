"""Finding the comparators of a promise's searched sets that come nearest to a violation.

A *searched set* is a name that runs over a searched set, and a *comparator* is one value for it. A
*problem* is one game and one round of it: which comparators make the *margin*, left − right,
largest after that round? Many problems are solved at once, each in its own row of every array.

All of this is in plain floats, and only proposes comparators. The judge alone gives verdicts, so a
mistake here can miss a violation but cannot invent one.
"""
