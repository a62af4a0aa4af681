"""A promise as data: inequalities between formulas that hold sums over the rounds.

In a formula, `sum` adds its argument over rounds 1 to T, and `peak` takes the largest. A `min` or
`max` over a searched set has one argument, which reads a comparator. It stands for the true value
only where one comparator of the set can show a violation, which `misplaced` checks.
"""

import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, TypeGuard

from perfcal.impl.language.formula import EARLIER, Apply, Formula, Power, outline, parts_of
from perfcal.impl.language.operators import LOGARITHMS
from perfcal.impl.language.signs import sign_of, trend_in
from perfcal.impl.spaces import EuclideanBall, Simplex

ListedChoice = dict[str, int | str]
"""For each name that runs over a listed set, a whole number or a test's text."""

BUILT_IN_NAMES = frozenset(["x", "p", "y", "t", "T", "sum", EARLIER])
"""Whatever else a formula reads is a comparator of a searched set."""


class SearchedSet(NamedTuple):
    """A searched set, and the name that runs over it.

    A ball's radius is `high`; a vector has `size`.
    """

    name: str
    kind: str
    low: Fraction = Fraction(0)
    high: Fraction = Fraction(1)
    size: int = 0

    def admits(self, comparator: object) -> bool:
        """Whether it lies in the set, exactly. A window is given by its first round."""
        if self.kind == "windows":
            return type(comparator) is int and comparator >= 1
        if self.kind == "interval":
            return _is_a_float(comparator) and self.low <= Fraction(comparator) <= self.high
        if not (isinstance(comparator, list) and all(map(_is_a_float, comparator))):
            return False
        if self.kind == "box":  # its ends are exact, where those of a game's box are floats
            inside = (self.low <= Fraction(entry) <= self.high for entry in comparator)
            return len(comparator) == self.size and all(inside)
        space = EuclideanBall(self.size, self.high) if self.kind == "ball" else Simplex(self.size)
        return space.contains(comparator)


def _is_a_float(value: object) -> TypeGuard[float]:
    """Whether a number from a certificate is one that a finite float64 holds exactly."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return abs(value) <= sys.float_info.max and float(value) == value


class Clause(NamedTuple):
    """left ≤ right, for one comparator of each listed set under `all` and every comparator of
    `searched_sets`."""

    name: str
    left: Formula
    right: Formula
    comparators: ListedChoice
    searched_sets: tuple[SearchedSet, ...] = ()
    sides: tuple[str, str] = ("", "")
    """Left and right as they were written. An expression that is measured has no right side."""
    flipped: bool = False
    """It was written as right >= left."""


def has_sum(formula: Formula) -> bool:
    return "sum" in outline(formula).reads


def misplaced(formula: Formula, rising: int) -> Apply | None:
    """A searched min or max whose value no one comparator bounds in the direction that is needed.

    `rising` is 1 if a larger value of the formula is nearer to a violation, −1 if a smaller one
    is, and 0 if that depends on the game.
    """
    if not isinstance(formula, Apply | Power):
        return None
    if (
        isinstance(formula, Apply)
        and formula.searched
        and rising != (1 if formula.name == "max" else -1)
    ):
        return formula
    for place, part in enumerate(parts_of(formula)):
        reads_a_comparator = not outline(part).reads <= BUILT_IN_NAMES
        if reads_a_comparator and (found := misplaced(part, rising * trend_in(formula, place))):
            return found
    return None


def allowance(clause: Clause) -> Formula:
    """The part of the inequality that reads like its bound. Nearness is a share of this."""
    is_one_side = clause.sides[0] and not clause.sides[1]
    if is_one_side or (not has_sum(clause.right) and clause.right != 0):
        return clause.right
    terms = [*_terms(clause.right, 1), *_terms(clause.left, -1)]
    if bounds := [term for sign, term in terms if sign > 0 and _is_bound(term)]:
        return Apply("+", tuple(bounds))
    return clause.right if sign_of(clause.right) > 0 else Fraction(0)


def size(clause: Clause) -> Formula:
    """How large the inequality is: its bound, or with none its outermost terms taken together."""
    terms = [term for side in (clause.left, clause.right) for _, term in _terms(side, 1)]
    bound = allowance(clause)
    return Apply("+", tuple(Apply("abs", (term,)) for term in ([bound] if bound != 0 else terms)))


def measured(clause: Clause) -> list[Formula]:
    """The outermost terms that are held to the bound, and are no part of it."""
    bound = [term for _, term in _terms(allowance(clause), 1)]
    terms = (term for side in (clause.left, clause.right) for _, term in _terms(side, 1))
    return [term for term in terms if term not in bound]


def _terms(formula: Formula, sign: int) -> Iterator[tuple[int, Formula]]:
    match formula:
        case Apply("+", parts):
            for part in parts:
                yield from _terms(part, sign)
        case Apply("neg", (inner,)):
            yield from _terms(inner, -sign)
        case Fraction():
            yield (sign if formula > 0 else -sign), abs(formula)
        case _:
            yield sign, formula


def _is_bound(term: Formula) -> bool:
    """Any sum in it lies under a root or a logarithm. A peak is a size, as a bound may have."""
    if isinstance(term, Apply) and term.name in ("sqrt", *LOGARITHMS, "power", "peak", "sum"):
        return term.name != "sum"
    return all(map(_is_bound, parts_of(term)))
