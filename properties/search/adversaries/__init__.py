"""Adversaries: whatever chooses x and y in a game.

They all have one interface, `BaseAdversary` in `interface.py`, so start reading there.

- `inputs`: fixed features and outcomes. A failure is played again, and shrunk, as one of these.
- `phases`: stretches of rounds under simple named rules. This is the public `perfcal.Adversary`.
- `scripts`: adversaries written down as data, which a target's own process can play unaided.
- `guessing`: any other adversary, kept from seeing a forecast that is drawn at random.

`long_games` has lists of phases for known families of faults, and `generating` draws others with
Hypothesis. A few strategies have an adversary of their own.
"""
