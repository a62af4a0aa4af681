"""K29 as the paper's box states it, in mpmath at any precision. For reading, not for speed."""

from collections.abc import Callable, Sequence

import mpmath
from mpmath import mpf


class PreciseK29:
    """K29 as the paper states it, in mpmath at any precision. It is for reading, not for speed.

    Parameters
    ----------
    kernel : callable
        `kernel(x, p, x2, p2)`, on mpmath's numbers.
    digits : int, default 60
        The decimal digits to work with, also inside the kernel.
    """

    def __init__(
        self, kernel: Callable[[list[mpf], mpf, list[mpf], mpf], mpf], digits: int = 60
    ) -> None:
        self.kernel, self.digits = kernel, digits
        self.history: list[tuple[list[mpf], mpf, mpf]] = []

    def predict(self, x: Sequence[mpf] = ()) -> mpf:
        """Forecast the next outcome, by bisection.

        Parameters
        ----------
        x : sequence, optional
            The features. By default there are none.

        Returns
        -------
        mpmath.mpf
            The forecast, in [0, 1].
        """
        with mpmath.workdps(self.digits):
            x = [mpf(value) for value in x]

            def s(p: mpf) -> mpf:
                return sum(self.kernel(x, p, xi, pi) * (yi - pi) for xi, pi, yi in self.history)

            low, high = mpf(0), mpf(1)
            if s(high) >= 0:
                return high
            if s(low) <= 0:
                return low
            for _ in range(mpmath.mp.prec):
                middle = (low + high) / 2
                low, high = (middle, high) if s(middle) > 0 else (low, middle)
            return high

    def update(self, x: Sequence[mpf], p: mpf, y: mpf) -> None:
        """Learn from one round.

        Parameters
        ----------
        x : sequence
            The round's features.
        p : mpmath.mpf
            The forecast that was made.
        y : mpmath.mpf
            The outcome.
        """
        with mpmath.workdps(self.digits):
            self.history.append(([mpf(value) for value in x], mpf(p), mpf(y)))
