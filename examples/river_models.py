"""Two of river's regressors, for `--style river-regressor`. Features are named x0, x1, ..."""

from typing import Any

from river import base, ensemble, linear_model, optim


class Expert(base.Regressor):  # type: ignore[misc]
    """Forecasts one feature."""

    def __init__(self, index: int) -> None:
        self.index = index

    def predict_one(self, x: dict[str, float]) -> float:
        return x[f"x{self.index}"]

    def learn_one(self, x: dict[str, float], y: float) -> None:
        pass


def experts(mended: bool = False) -> Any:
    """Exponential weights at rate 1/2, whose squared-loss regret is 2 log n.

    That is because exp(−(y − p)²/2) is concave in p on [0, 1]. river starts each weight at 1, not
    1/n, so its first forecast is the sum of the experts. `mended` starts them at 1/n.
    """
    model = ensemble.EWARegressor([Expert(i) for i in range(3)], learning_rate=0.5)
    if mended:
        model.weights = [1 / 3] * 3
    return model


def linear(rate: float = 0.25) -> Any:
    """Descent on the squared loss from w = 0, with ‖x‖ ≤ 1 and no intercept: w += η (y − p) x.

    river's gradient has a factor 2, so η is twice `rate`. Summing the change in ‖w − u‖² gives
    Σ (y − p)² ≤ Σ (y − u·x)² / (1 − η) + ‖u‖² / η for every u, if η < 1.
    """
    return linear_model.LinearRegression(optim.SGD(rate), intercept_lr=0)
