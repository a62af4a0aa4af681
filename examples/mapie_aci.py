"""MAPIE's adaptive conformal inference, with infinite bounds allowed.

The model predicts 0, so an outcome is its own conformity score, and the forecast is the upper end
of the interval. MAPIE counts an outcome on that end as missed, so covered means y < p.

The method moves α_t by γ (α − err) each round. If the interval is everything below α_t = 0 and
empty above 1, α_t stays in [−γ, 1 + γ], and so |Σ (err − α)| ≤ (max(α, 1 − α) + γ) / γ: here 19.
MAPIE clips α_t to [0, 1], and the steps that it cuts off are never paid back.
"""

import warnings
from typing import Any

import numpy as np
from mapie.regression import TimeSeriesRegressor
from sklearn.dummy import DummyRegressor

warnings.simplefilter("ignore")


class Adaptive:
    def __init__(self, gamma: float = 0.05) -> None:
        x, scores = np.zeros((200, 1)), np.linspace(-0.5, 0.5, 200)
        zero = DummyRegressor(strategy="constant", constant=0).fit(x, scores)
        self.model = TimeSeriesRegressor(zero, method="aci", cv="prefit").fit(x, scores)
        self.x, self.gamma = x[:1], gamma

    def predict(self, x: Any) -> float:
        _, ends = self.model.predict(self.x, confidence_level=0.9, allow_infinite_bounds=True)
        return float(ends[0, 1, 0])

    def update(self, x: Any, p: float, y: float) -> None:
        self.model.adapt_conformal_inference(self.x, np.array([y]), self.gamma, 0.9)
