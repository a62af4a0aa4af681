"""A K29 for poly(p, degree=2) + linear(x) that stands alone, for the mutation tester to spoil."""

from collections.abc import Sequence


class K29:
    def __init__(self) -> None:
        self.by_power = [0.0, 0.0, 0.0]
        self.by_feature: dict[int, float] = {}

    def s(self, x: Sequence[float], p: float) -> float:
        total = self.by_power[0] + 2 * self.by_power[1] * p + self.by_power[2] * p**2
        for i, value in enumerate(x):
            total += self.by_feature.get(i, 0.0) * value
        return total

    def predict(self, x: Sequence[float]) -> float:
        if self.s(x, 1.0) >= 0:
            return 1.0
        if self.s(x, 0.0) <= 0:
            return 0.0
        low, high = 0.0, 1.0
        for _ in range(60):
            middle = (low + high) / 2
            value = self.s(x, middle)
            if abs(value) < 1e-9:
                break
            if value > 0:
                low = middle
            else:
                high = middle
        return middle

    def update(self, x: Sequence[float], p: float, y: float) -> None:
        residual = y - p
        for power in range(3):
            self.by_power[power] += residual * p**power
        for i, value in enumerate(x):
            self.by_feature[i] = self.by_feature.get(i, 0.0) + residual * value
