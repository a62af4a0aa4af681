"""Kernels as data. Their values are computed in `impl.floats` and, separately, in `verify`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import comb, prod
from typing import Any

from perfcal.impl.errors import InputError
from perfcal.impl.formula import Formula, P, Variable, features_needed

MAX_DIM = 256
SMALL_FEATURE_MAP = 1024


@dataclass(frozen=True)
class View:
    """The part of a point that a term reads: p, or x[start:stop]."""

    name: str
    start: int = 0
    stop: int | None = None

    def coordinates(self, dim: int) -> list[Variable]:
        if self.name == "p":
            return [P]
        return [Variable("x", i) for i in range(self.start, self.stop or dim)]


@dataclass(frozen=True)
class Linear:
    """⟨v, v'⟩"""

    view: View


@dataclass(frozen=True)
class Poly:
    """(1 + ⟨v, v'⟩)^degree"""

    view: View
    degree: int


@dataclass(frozen=True)
class Rbf:
    """exp(−‖v − v'‖² / 2 width²)"""

    view: View
    width: Fraction


@dataclass(frozen=True)
class Laplace:
    """exp(−‖v − v'‖ / width)"""

    view: View
    width: Fraction


@dataclass(frozen=True)
class Anova:
    """Σ over sets S of at most `degree` members of Π_{i∈S} (2xᵢ − 1)(2x'ᵢ − 1)"""

    view: View
    degree: int


@dataclass(frozen=True)
class Same:
    """1 if x[index] = x'[index], else 0"""

    index: int


@dataclass(frozen=True)
class Tests:
    """Σ c(z) c(z')"""

    __test__ = False
    formulas: tuple[Formula, ...]
    names: tuple[str, ...]


@dataclass(frozen=True)
class Sum:
    parts: tuple["Kernel", ...]


@dataclass(frozen=True)
class Product:
    parts: tuple["Kernel", ...]


@dataclass(frozen=True)
class FeatureMap:
    """The user's own Φ(x, p), which returns a vector: k = ⟨Φ(z), Φ(z')⟩."""

    function: Callable[..., Any]


@dataclass(frozen=True)
class KernelFunction:
    """The user's own k(x, p, x2, p2)."""

    function: Callable[..., Any]


Own = FeatureMap | KernelFunction
Kernel = Fraction | Linear | Poly | Rbf | Laplace | Anova | Same | Tests | Sum | Product | Own


def terms(kernel: Kernel) -> Iterator[Kernel]:
    if isinstance(kernel, Sum | Product):
        for part in kernel.parts:
            yield from terms(part)
    else:
        yield kernel


def _needs(term: Kernel, for_all_of_x: int) -> int:
    match term:
        case Linear(view) | Poly(view) | Rbf(view) | Laplace(view) | Anova(view):
            return 0 if view.name == "p" else view.stop or max(view.start + 1, for_all_of_x)
        case Same(index):
            return index + 1
        case Tests(formulas):
            return features_needed(formulas)
    return 0


def default_dim(kernel: Kernel) -> int:
    """0 if the kernel reads no x, 2 if it reads all of it, else the shortest x it can read."""
    return max(_needs(term, 2) for term in terms(kernel))


def require_dim(kernel: Kernel, dim: int) -> None:
    needed = max(_needs(term, 1) for term in terms(kernel))
    if dim < needed:
        raise InputError(f"x[{needed - 1}] is read, but x has length {dim}")


def feature_count(kernel: Kernel, dim: int) -> float:
    """The length of the feature map, with `same` counted once; infinite when there is none."""
    match kernel:
        case Linear(view):
            return len(view.coordinates(dim))
        case Poly(view, degree):
            return min(comb(len(view.coordinates(dim)) + degree, degree), 1e18)
        case Anova(view, degree):
            size = len(view.coordinates(dim))
            return min(sum(comb(size, j) for j in range(degree + 1)), 1e18)
        case Tests(formulas):
            return len(formulas)
        case Sum(parts):
            return sum(feature_count(part, dim) for part in parts)
        case Product(parts):
            return prod(float(feature_count(part, dim)) for part in parts)
        case Rbf() | Laplace() | KernelFunction():
            return float("inf")
    return 1


def has_small_map(kernel: Kernel, dim: int) -> bool:
    return feature_count(kernel, dim) <= SMALL_FEATURE_MAP
