"""Targets whose own time `make bench` compares with the time that it takes to certify them."""

from collections.abc import Sequence

import numpy as np


class LinearK29:
    """In plain Python, for the kernel 1 + linear(p) + linear(x) with two features."""

    def __init__(self) -> None:
        self.constant, self.slope, self.by_feature = 0.0, 0.0, [0.0, 0.0]

    def predict(self, x: Sequence[float]) -> float:
        at_zero = self.constant + sum(w * v for w, v in zip(self.by_feature, x, strict=True))
        if at_zero + self.slope >= 0:
            return 1.0
        return 0.0 if at_zero <= 0 else -at_zero / self.slope

    def update(self, x: Sequence[float], p: float, y: float) -> None:
        self.constant += y - p
        self.slope += (y - p) * p
        self.by_feature = [w + (y - p) * v for w, v in zip(self.by_feature, x, strict=True)]


class GaussianK29:
    """For rbf(p, width=0.2). Nearly all its work is inside numpy, and grows with the rounds."""

    def __init__(self, steps: int = 50) -> None:
        self.steps, self.forecasts, self.errors = steps, np.empty(0), np.empty(0)

    def s(self, p: float) -> float:
        return float(np.exp(-((self.forecasts - p) ** 2) / (2 * 0.2**2)) @ self.errors)

    def predict(self, x: Sequence[float]) -> float:
        if self.s(1.0) >= 0:
            return 1.0
        low, high = 0.0, float(self.s(0.0) > 0)
        for _ in range(self.steps):
            middle = (low + high) / 2
            low, high = (middle, high) if self.s(middle) > 0 else (low, middle)
        return low

    def update(self, x: Sequence[float], p: float, y: float) -> None:
        self.forecasts, self.errors = np.append(self.forecasts, p), np.append(self.errors, y - p)
