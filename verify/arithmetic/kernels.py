"""What a kind of number needs, beyond the operators of formulas, to work out a kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from perfcal.impl.language.operators import Arithmetic, Number


@dataclass(frozen=True, kw_only=True)
class KernelArithmetic(Generic[Number]):
    """An exponential need not be a `Number`, so long as it adds and multiplies with one: the
    exact tier keeps it as a symbol."""

    formulas: Arithmetic[Number]
    """For constants, and for the tests in a kernel."""
    equal: Callable[[Number, Number], Number]
    """1 or 0."""
    gauss: Callable[[Number], Any]
    """q ↦ exp(−q)"""
    laplace: Callable[[Number], Any]
    """q ↦ exp(−√q)"""
    series: Callable[[Number], Any]
    """u ↦ (exp(−u²/2), u), from which a Gaussian kernel's series is built."""
    own: Callable[..., Any]
    """The user's own kernel: its features at one point, or its value between two."""
