"""Steps of a promise as polynomials of degree 2 at most in some unknowns, such as a comparator.

Linear and squared losses are such polynomials. Their sums then need only a few running totals,
and their best comparator has a closed form.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar, cast

import numpy as np

from perfcal.impl.transcript import Floats, as_scalar
from perfcal.verify.inequalities.program import Values

Branch = TypeVar("Branch")

NOTHING = as_scalar(0)

_MOST_BRANCHES = 32
"""Each abs, min or max multiplies the branches. Past this many, the numeric search takes over."""


@dataclass(frozen=True, eq=False)
class Quadratic:
    """constant + linear·u + uᵀ matrix u + Σ (a·u)(b·u) over the `pairs`. None stands for 0.

    The last axis of a vector runs over the unknowns, as the last two of the matrix do. Pairs spare
    a matrix for each round of a long game.
    """

    constant: Floats
    linear: Floats | None = None
    pairs: tuple[tuple[Floats, Floats], ...] = ()
    matrix: Floats | None = None

    @property
    def degree(self) -> int:
        return 2 if self.pairs or self.matrix is not None else int(self.linear is not None)

    def __add__(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(
            self.constant + other.constant,
            _plus(self.linear, other.linear),
            self.pairs + other.pairs,
            _plus(self.matrix, other.matrix),
        )

    def __neg__(self) -> "Quadratic":
        return self.scaled(-1.0)

    def scaled(self, factor: Floats | float) -> "Quadratic":
        column = np.asarray(factor)[..., None]
        return Quadratic(
            self.constant * factor,
            None if self.linear is None else self.linear * column,
            tuple((a * column, b) for a, b in self.pairs),
            None if self.matrix is None else self.matrix * column[..., None],
        )

    def __mul__(self, other: "Quadratic") -> "Quadratic":
        """Their degrees must add to 2 at most."""
        if not (self.degree and other.degree):
            return other.scaled(self.constant) if other.degree else self.scaled(other.constant)
        pair = cast(tuple[Floats, Floats], (self.linear, other.linear))  # both have degree 1
        rest = Quadratic(NOTHING, other.linear).scaled(self.constant) + self.scaled(other.constant)
        return rest + Quadratic(NOTHING, pairs=(pair,))

    def whole_matrix(self) -> Floats | None:
        """With the pairs multiplied out."""
        products = (a[..., :, None] * b[..., None, :] for a, b in self.pairs)
        return reduce(_plus, products, self.matrix)

    def at(self, unknowns: Floats) -> Floats:
        slopes = self.linear
        if (matrix := self.whole_matrix()) is not None:
            slopes = _plus(slopes, np.einsum("...ij,...j->...i", matrix, unknowns))
        if slopes is None:
            return self.constant
        return cast(Floats, self.constant + np.einsum("...i,...i->...", slopes, unknowns))


def _plus(a: Floats | None, b: Floats | None) -> Floats | None:
    return b if a is None else a if b is None else a + b


class Expansion:
    """Each step as its *branches*: polynomials such that, at any point, it equals one of them.

    abs(e) has the branches e and −e, and a min or max those of its arguments. So no value of the
    step lies above the highest value of its branches. A term of any other form is taken as 0,
    which clears `faithful`. `leaf` expands a variable or a sum that reads an unknown.
    """

    def __init__(
        self, values: Values[Floats], unknowns: Collection[str], leaf: Callable[[int], Quadratic]
    ) -> None:
        self.values, self.unknowns, self.leaf = values, frozenset(unknowns), leaf
        self.faithful = True
        self._kept: dict[int, list[Quadratic]] = {}

    def difference(self, plus: int | None, minus: int | None) -> list[Quadratic]:
        first, second = ([Quadratic(NOTHING)] if i is None else self[i] for i in (plus, minus))
        return self._added(first, [-branch for branch in second])

    def __getitem__(self, step: int) -> list[Quadratic]:
        found = self._kept.get(step) or self._work_out(step)
        if step in self.values.program.shared:
            self._kept[step] = found
        return found

    def _work_out(self, step: int) -> list[Quadratic]:
        name, arguments, _, exponent, reads = self.values.program.steps[step]
        if reads.isdisjoint(self.unknowns):
            return [Quadratic(self.values[step])]
        if name in ("variable", "sum"):
            return [self.leaf(step)]
        if (inner := self.values.program.under_squared_root(step)) is not None:
            return self[inner]
        operands = map(self.__getitem__, arguments)
        match name:
            case "+" | "*":
                return reduce(self._added if name == "+" else self._multiplied, operands)
            case "neg":
                return [-branch for branch in next(operands)]
            case "abs":
                return self._few(
                    [signed for branch in next(operands) for signed in (branch, -branch)]
                )
            case "min" | "max":
                return self._few([branch for operand in operands for branch in operand])
            case "**" if exponent == 1:
                return next(operands)
            case "**" if exponent == 2:
                return [self._product(branch, branch) for branch in next(operands)]
        return [self._left_out()]

    def _added(self, first: list[Quadratic], second: list[Quadratic]) -> list[Quadratic]:
        return [a + b for a, b in self._few([(a, b) for a in first for b in second])]

    def _multiplied(self, first: list[Quadratic], second: list[Quadratic]) -> list[Quadratic]:
        return [self._product(*pair) for pair in self._few([(a, b) for a in first for b in second])]

    def _product(self, a: Quadratic, b: Quadratic) -> Quadratic:
        return a * b if a.degree + b.degree <= 2 else self._left_out()

    def _few(self, branches: list[Branch]) -> list[Branch]:
        self.faithful &= len(branches) <= _MOST_BRANCHES
        return branches[:_MOST_BRANCHES]

    def _left_out(self) -> Quadratic:
        self.faithful = False
        return Quadratic(NOTHING)


def unit(index: int, width: int, constant: Floats = NOTHING) -> Quadratic:
    """One of `width` unknowns, plus a constant."""
    return Quadratic(constant, 1.0 * (np.arange(width) == index))
