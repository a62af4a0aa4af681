"""The bounds of Theorem 3.4, for the three classes of tests in Corollary 3.5."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, log, sqrt

from perfcal.impl.errors import InputError, non_negative, probability, whole
from perfcal.impl.language.parser import parse_tests


@dataclass(frozen=True)
class Guarantee:
    """What K29 with `kernel` promises for `size` tests that lie within ±`reach`.

    Its regret is at most `rate` · √T.
    """

    kernel: str
    size: int
    rate: float
    reach: float = 1.0

    def regret(self, rounds: int) -> float:
        return self.rate * sqrt(whole("rounds", rounds, 1))

    def sharp_bound(self, rounds: int, delta: float) -> float:
        """Regret/n + reach · √(2 log(2|C|/δ)/n), which holds with probability 1 − δ."""
        deviation = sqrt(2 * log(2 * self.size / probability("delta", delta)))
        return self.regret(rounds) / rounds + self.reach * deviation / sqrt(rounds)

    def paper_bound(self, rounds: int, delta: float) -> float:
        """Regret/n + 4 √(log(|C|/δ)/n). It needs |C|/δ ≥ 2, and covers tests within ±2."""
        if self.size / probability("delta", delta) < 2:
            raise InputError("the paper's bound needs |C|/δ ≥ 2; the sharp bound has no such limit")
        deviation = 4 * max(1, self.reach / 2) * sqrt(log(self.size / delta))
        return self.regret(rounds) / rounds + deviation / sqrt(rounds)

    def rounds_needed(self, epsilon: float, delta: float, *, sharp: bool = True) -> int:
        """The fewest rounds whose batch bound is at most ε."""
        if not non_negative("epsilon", epsilon):
            raise InputError("epsilon must be above 0")
        bound = self.sharp_bound if sharp else self.paper_bound
        guess = ceil((bound(1, delta) / epsilon) ** 2)
        nearby = (n for n in (guess - 1, guess) if n >= 1 and bound(n, delta) <= epsilon)
        return next(nearby, guess + 1)


def finite_class(tests: str | Sequence[str]) -> Guarantee:
    """Corollary 3.5a: regret √(T |C|). The tests must lie in [−1, 1] wherever x can be."""
    names = parse_tests(tests).names
    return Guarantee(f"tests({', '.join(names)})", len(names), sqrt(len(names)))


def linear_class(size: int) -> Guarantee:
    """Corollary 3.5b, corrected: regret 2√T for `size` tests θ·x + p, with ‖θ‖, ‖x‖ ≤ 1."""
    return Guarantee("linear(x) + linear(p)", whole("size", size, 1), 2.0, 2.0)


def low_degree_class(dim: int, degree: int, size: int) -> Guarantee:
    """Corollary 3.5c: regret 10 √(d^s T) for `size` tests of degree s on {0, 1}^d, or p."""
    rate = 10 * sqrt(whole("dim", dim, 1) ** whole("degree", degree, 0, 64))
    return Guarantee(f"anova(x, degree={degree}) + linear(p)", whole("size", size, 1), rate)
