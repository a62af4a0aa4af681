"""Kernels as data. The named terms are in `terms`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from math import prod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from perfcal.impl.errors import InputError
from perfcal.impl.language.formula import Formula, Named, P, Variable, features_needed, outline

if TYPE_CHECKING:  # recheck reads kernels too, and does without numpy
    from perfcal.impl.transcript import Floats

    Row = Floats | Callable[[float], Floats]
    """Kernel values against many points: an array that x alone fixes, or a function of p."""

MAX_DIM = 256
USUAL_DIM = 2
"""The length of x for a kernel or a promise that reads all of it: the least with any geometry."""
SMALL_FEATURE_MAP = 1024
"""Features. With more, going through every pair of rounds is about as quick."""
SMALL_SERIES = 4096
"""Features of a series, which is worth more of them since it serves long games."""


class TooFewFeatures(InputError):
    """A kernel or a test reads past the end of x."""


@dataclass(frozen=True)
class View:
    """The part of a point that a term reads: p, or x[start:stop]."""

    name: str
    start: int = 0
    stop: int | None = None

    def size(self, dim: int) -> int:
        return 1 if self.name == "p" else max(0, (self.stop or dim) - self.start)

    def coordinates(self, dim: int) -> list[Variable]:
        if self.name == "p":
            return [P]
        return [Variable("x", i) for i in range(self.start, self.stop or dim)]


class Feature(NamedTuple):
    """φ is the product of the factors. Two points interact only if they agree on x[same]."""

    weight: Fraction
    factors: tuple[Formula, ...] = ()
    same: frozenset[int] = frozenset()
    sharpness: Fraction = Fraction(0)
    """1/width², for a feature that is further multiplied by a Gaussian kernel in p."""


@dataclass(frozen=True)
class Term(ABC):
    """A named kernel of one view. A field after `view`, `degree` or `width`, is its setting.

    `row` and `features` serve the forecasters alone. The judge has its own of each.
    """

    usage: ClassVar[str]
    view: View

    def misuse(self) -> str | None:
        """Why the term cannot read this view, if it cannot."""
        return None

    def polynomial_degree(self) -> int:
        return 1

    def is_exponential(self) -> bool:
        return False

    def truncated(self) -> Term:
        """A term with a finite feature map that falls short of this one by a tiny kernel."""
        return self

    def work(self, dim: int) -> int:
        return 3 * self.view.size(dim)

    @abstractmethod
    def feature_count(self, dim: int) -> float:
        """The length of the feature map; infinite when there is none."""

    def features(self, dim: int) -> list[Feature]:
        """The feature map. Its order is part of the format of a saved forecaster."""
        raise TypeError(f"{self} has no finite feature map")

    @abstractmethod
    def row(self, x: Floats, xs: Floats, ps: Floats) -> Row:
        """k((x, ·), (xsᵢ, psᵢ)) for each i, in float64."""


@dataclass(frozen=True)
class Tests:
    """Σ c(z) c(z')"""

    __test__ = False
    formulas: tuple[Formula, ...]
    names: tuple[str, ...]
    comparisons: tuple[Named, ...] = field(default=(), compare=False, repr=False)
    """Those that were written inside the tests."""

    @property
    def watched(self) -> list[Named]:
        """Its comparisons and tests, but for constants."""
        named = [*self.comparisons, *map(Named, self.names, self.formulas)]
        return [watched for watched in named if outline(watched.formula).reads]


@dataclass(frozen=True)
class Sum:
    parts: tuple[Kernel, ...]


@dataclass(frozen=True)
class Product:
    parts: tuple[Kernel, ...]


@dataclass(frozen=True)
class FeatureMap:
    """The user's own Φ(x, p), which returns a vector: k = ⟨Φ(z), Φ(z')⟩."""

    function: Callable[..., object]


@dataclass(frozen=True)
class KernelFunction:
    """The user's own k(x, p, x2, p2)."""

    function: Callable[..., object]


Own = FeatureMap | KernelFunction
Kernel = Fraction | Term | Tests | Sum | Product | Own


def terms(kernel: Kernel) -> Iterator[Kernel]:
    if isinstance(kernel, Sum | Product):
        for part in kernel.parts:
            yield from terms(part)
    else:
        yield kernel


def _needs(term: Kernel, for_all_of_x: int) -> int:
    match term:
        case Term(view):
            return 0 if view.name == "p" else view.stop or max(view.start + 1, for_all_of_x)
        case Tests(formulas):
            return features_needed(formulas)
    return 0


def default_dim(kernel: Kernel) -> int:
    """0 if the kernel reads no x, 2 if it reads all of it, else the shortest x it can read."""
    return max(_needs(term, USUAL_DIM) for term in terms(kernel))


def require_dim(kernel: Kernel, dim: int) -> None:
    needed = max(_needs(term, 1) for term in terms(kernel))
    if dim < needed:
        raise TooFewFeatures(f"x[{needed - 1}] is read, but x has length {dim}")


def feature_count(kernel: Kernel, dim: int) -> float:
    """The length of the feature map, with `same` counted once; infinite when there is none."""
    match kernel:
        case Term():
            return kernel.feature_count(dim)
        case Tests(formulas):
            return len(formulas)
        case Sum(parts):
            return sum(feature_count(part, dim) for part in parts)
        case Product(parts):
            return prod(float(feature_count(part, dim)) for part in parts)
        case KernelFunction():
            return float("inf")
    return 1


def has_small_map(kernel: Kernel, dim: int) -> bool:
    return feature_count(kernel, dim) <= SMALL_FEATURE_MAP


def _truncated(kernel: Kernel) -> Kernel:
    if isinstance(kernel, Sum | Product):
        return type(kernel)(tuple(map(_truncated, kernel.parts)))
    return kernel.truncated() if isinstance(kernel, Term) else kernel


def as_series(kernel: Kernel, dim: int) -> Kernel | None:
    """For a kernel with rbf(p): the same with that term's series cut short, if it is then small.

    Sums and products of kernels are kernels, so what is left out is one too.
    """
    short = _truncated(kernel)
    return short if short != kernel and feature_count(short, dim) <= SMALL_SERIES else None


def work_per_pair(kernel: Kernel, dim: int) -> int:
    """About how many operations one value of the kernel takes."""
    named = (term for term in terms(kernel) if isinstance(term, Term))
    tests = sum(3 * len(term.formulas) for term in terms(kernel) if isinstance(term, Tests))
    return tests + sum(term.work(dim) for term in named) + 1
