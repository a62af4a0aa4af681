"""Two published quantile trackers, adapted for `perfcal certify --quantile 0.9`.

Install `adaptive-conformal-inference` or `conformalopt`, here or in the environment of --python.
An outcome y stands for a conformity score, and a forecast for the threshold that should cover it.
"""

from typing import Any


class Adaptive:
    """Gibbs and Candès's bound: |Σ (err − α)| ≤ (max(α, 1 − α) + γ) / γ.

    It holds because α_t moves by γ (α − err) and stays in [−γ, 1 + γ].
    The package clips α_t to [0, 1] by default, which the paper does not. Where α_t leaves (0, 1)
    it counts the round as covered or missed whatever its interval says. With `as_counted` the
    forecast follows that count, and without it the interval that a user is given.
    """

    def __init__(self, gamma: float = 0.05, clip: bool = True, as_counted: bool = False) -> None:
        from aci import ACI

        self.model, self.as_counted = ACI(alpha=0.1, gamma=gamma, clip_alpha=clip), as_counted

    def predict(self, x: Any) -> float:
        level, (_, threshold) = self.model.alpha_t, self.model.issue(0.0)
        if self.as_counted and not 0 < level < 1:
            return 2.0 if level <= 0 else -1.0
        return float(threshold)

    def update(self, x: Any, p: float, y: float) -> None:
        self.model.observe(y)


class Tracker:
    """Quantile tracking's bound: |Σ (err − α)| ≤ (1 + η) / η.

    It holds because the threshold moves by η (err − α) and stays in [−η, 1 + η].
    """

    def __init__(self, rate: float = 0.1) -> None:
        from conformalopt import ConformalPredictor

        self.model = ConformalPredictor(0.1, "fixed", "scalar", hypers={"lr": rate})
        self.model.init_active_fields()

    def predict(self, x: Any) -> float:
        return float(self.model.predict())

    def update(self, x: Any, p: float, y: float) -> None:
        self.model.step(p, y)
