"""K29 as the paper's box states it, in mpmath at any precision. For reading, not for speed."""

from collections.abc import Callable
from typing import Any

import mpmath


class PreciseK29:
    """`kernel(x, p, x2, p2)` is called with `digits` decimal digits in force."""

    def __init__(self, kernel: Callable[[Any, Any, Any, Any], Any], digits: int = 60) -> None:
        self.kernel, self.digits = kernel, digits
        self.history: list[tuple[list[Any], Any, Any]] = []

    def predict(self, x: Any = ()) -> Any:
        with mpmath.workdps(self.digits):
            x = [mpmath.mpf(value) for value in x]

            def s(p: Any) -> Any:
                return sum(self.kernel(x, p, xi, pi) * (yi - pi) for xi, pi, yi in self.history)

            low, high = mpmath.mpf(0), mpmath.mpf(1)
            if s(high) >= 0:
                return high
            if s(low) <= 0:
                return low
            for _ in range(mpmath.mp.prec):
                middle = (low + high) / 2
                low, high = (middle, high) if s(middle) > 0 else (low, middle)
            return high

    def update(self, x: Any, p: Any, y: Any) -> None:
        with mpmath.workdps(self.digits):
            self.history.append(([mpmath.mpf(value) for value in x], mpmath.mpf(p), mpmath.mpf(y)))
