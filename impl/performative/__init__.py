"""Worlds that answer to forecasts, and what the paper proves about learning in them.

A *world* draws x, and then y given x and the forecast. Training a forecaster in one for n rounds
gives n forecasting rules. The *batch predictor* draws one of them at random, and that mixture is
calibrated on the outcomes that it brings about itself.

Start at `worlds.py` and `batch.py`. `measures.py` has the errors and risks that the theorems bound,
and `bounds.py` has the bounds. `stateful.py` and `deployment.py` are for worlds that remember, and
`experiment.py` serves `simulate`.
"""
