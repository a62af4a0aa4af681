"""The search for a game that breaks a promise, and the shrinking of one that does.

The one idea is that the search only proposes. It sees a promise as a *score* in plain floats, and
hands each game that may be a violation to the judge. So a poor heuristic can miss a violation, but
cannot invent one. A strategy must keep to the rules, and `fairness.py` stops the run with an error
if a game that does not would blame the target.

- An *adversary* chooses x and y in a game. A *script* is one that is written down as data.
- A *strategy* is a way of proposing adversaries. Each is a function in `strategies/`.
- A *hunt* is one task under way, with its connection to the target, its clock and its findings.
- The *arena* is what a strategy is given. It plays games, scores them and charges for scripts.
- A *share* is how much of what the promise allows a game has used. Above 1 is a violation.
- *Work* is estimated nanoseconds. A budget is an amount of work, so a seed always buys the same
  games. The clock only stops a target that is more than twice as slow as estimated. A *portion*
  is a part of the work or the time.

Start at `strategies/__init__.py`, then read `arena.py`, `playing.py` and `shrinking.py`.
"""
