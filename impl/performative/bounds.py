"""The bounds of Theorem 3.4, for the three classes of tests in Corollary 3.5."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, log, sqrt

from perfcal.impl.errors import InputError, non_negative, probability, whole
from perfcal.impl.language.parser import parse_tests


@dataclass(frozen=True)
class Guarantee:
    """What K29 promises for a class of tests, by Theorem 3.4 of the paper.

    Get one from `finite_class`, `linear_class` or `low_degree_class`.

    Attributes
    ----------
    kernel : str
        The kernel to give to `K29`.
    size : int
        The number of tests, |C|.
    rate : float
        The regret after T rounds is at most `rate` · √T.
    reach : float
        Each test lies within ±`reach`.
    """

    kernel: str
    size: int
    rate: float
    reach: float = 1.0

    def regret(self, rounds: int) -> float:
        """The bound on any test's summed error.

        Parameters
        ----------
        rounds : int
            The number of rounds, T.

        Returns
        -------
        float
            `rate` · √T.
        """
        return self.rate * sqrt(whole("rounds", rounds, 1))

    def sharp_bound(self, rounds: int, delta: float) -> float:
        """The bound on the batch predictor's calibration error.

        Parameters
        ----------
        rounds : int
            The number of rounds of training, n.
        delta : float
            The chance δ with which the bound may fail.

        Returns
        -------
        float
            Regret/n + `reach` · √(2 log(2|C|/δ)/n).
        """
        deviation = sqrt(2 * log(2 * self.size / probability("delta", delta)))
        return self.regret(rounds) / rounds + self.reach * deviation / sqrt(rounds)

    def paper_bound(self, rounds: int, delta: float) -> float:
        """The paper's looser bound on that error, which covers tests within ±2.

        Parameters
        ----------
        rounds : int
            The number of rounds of training, n.
        delta : float
            The chance δ with which the bound may fail.

        Returns
        -------
        float
            Regret/n + 4 √(log(|C|/δ)/n).

        Raises
        ------
        InputError
            Unless |C|/δ ≥ 2.
        """
        if self.size / probability("delta", delta) < 2:
            raise InputError("the paper's bound needs |C|/δ ≥ 2; the sharp bound has no such limit")
        deviation = 4 * max(1, self.reach / 2) * sqrt(log(self.size / delta))
        return self.regret(rounds) / rounds + deviation / sqrt(rounds)

    def rounds_needed(self, epsilon: float, delta: float, *, sharp: bool = True) -> int:
        """How long to train for a given calibration error.

        Parameters
        ----------
        epsilon : float
            The error to reach.
        delta : float
            The chance with which the bound may fail.
        sharp : bool, default True
            Use `sharp_bound`, or else `paper_bound`.

        Returns
        -------
        int
            The fewest rounds whose bound is at most `epsilon`.
        """
        if not non_negative("epsilon", epsilon):
            raise InputError("epsilon must be above 0")
        bound = self.sharp_bound if sharp else self.paper_bound
        guess = ceil((bound(1, delta) / epsilon) ** 2)
        nearby = (n for n in (guess - 1, guess) if n >= 1 and bound(n, delta) <= epsilon)
        return next(nearby, guess + 1)


def finite_class(tests: str | Sequence[str]) -> Guarantee:
    """The guarantee for a list of tests: regret √(T |C|), by Corollary 3.5a.

    Parameters
    ----------
    tests : str or list of str
        The tests, as in `"1, p - 1/2, x[0]"`. Each must lie in [−1, 1] wherever x can be.

    Returns
    -------
    Guarantee
        The kernel and its bounds.
    """
    names = parse_tests(tests).names
    return Guarantee(f"tests({', '.join(names)})", len(names), sqrt(len(names)))


def linear_class(size: int) -> Guarantee:
    """The guarantee for tests θ·x + p, with ‖θ‖, ‖x‖ ≤ 1: regret 2√T, by Corollary 3.5b.

    The paper prints √(2T), which is too small.

    Parameters
    ----------
    size : int
        The number of such tests.

    Returns
    -------
    Guarantee
        The kernel and its bounds.
    """
    return Guarantee("linear(x) + linear(p)", whole("size", size, 1), 2.0, 2.0)


def low_degree_class(dim: int, degree: int, size: int) -> Guarantee:
    """The guarantee for polynomials of binary features: regret 10 √(dˢ T), by Corollary 3.5c.

    Parameters
    ----------
    dim : int
        The number of features, d. Each is 0 or 1.
    degree : int
        The highest degree of a test, s. The test p is covered too.
    size : int
        The number of tests.

    Returns
    -------
    Guarantee
        The kernel and its bounds.
    """
    rate = 10 * sqrt(whole("dim", dim, 1) ** whole("degree", degree, 0, 64))
    return Guarantee(f"anova(x, degree={degree}) + linear(p)", whole("size", size, 1), rate)
