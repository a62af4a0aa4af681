"""The paper's system: its language, its forecasters and its worlds. Nothing here gives a verdict.

In each *round* of a game, features x are shown, a forecaster gives a forecast p, and an outcome y
follows. The outcome may depend on the forecast, which is what *performative* means.

- `language/` turns users' text into kernels, tests and promises.
- `forecasting/` has K29, the reference forecaster.
- `performative/` has worlds, and the conversion of a forecaster into a batch predictor.

Start at `transcript.py` and `spaces.py`, the two types that every layer uses.
"""
