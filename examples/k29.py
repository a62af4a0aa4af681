"""A K29 in plain Python for the kernel poly(p, degree=3), and the same with a common slip.

perfcal certify examples/k29.py:K29 --kernel "poly(p, degree=3)"
perfcal certify examples/k29.py:Clipped --kernel "poly(p, degree=3)"
"""

from collections.abc import Sequence

WEIGHTS = (1, 3, 3, 1)  # (1 + p q)³ = Σ WEIGHTS[j] p^j q^j


class K29:
    def __init__(self) -> None:
        self.sums = [0.0, 0.0, 0.0, 0.0]

    def s(self, p: float) -> float:
        return sum(WEIGHTS[j] * self.sums[j] * p**j for j in range(4))

    def predict(self, x: Sequence[float]) -> float:
        if self.s(1.0) >= 0:
            return 1.0
        if self.s(0.0) <= 0:
            return 0.0
        low, high = 0.0, 1.0
        for _ in range(60):
            middle = (low + high) / 2
            if self.s(middle) > 0:
                low = middle
            else:
                high = middle
        return (low + high) / 2

    def update(self, x: Sequence[float], p: float, y: float) -> None:
        for j in range(4):
            self.sums[j] += (y - p) * p**j


class Clipped(K29):
    """Wrong: it keeps away from 0 and 1, as one would for the log loss."""

    def predict(self, x: Sequence[float]) -> float:
        return min(max(super().predict(x), 0.001), 0.999)
