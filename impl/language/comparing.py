"""Comparisons and bins as formulas, written so that even float64 decides the usual ones exactly."""

import ast
from fractions import Fraction
from math import inf, nextafter

from perfcal.impl.language.formula import Apply, Formula, P, Variable, negated, parts_of


def less(left: Formula, right: Formula, *, strict: bool) -> Formula:
    """left < right, or left ≤ right.

    A variable is always a float64, so a rational that it is compared with can move to the next
    float64 without changing any answer: v < q exactly when v is below the least float ≥ q.
    """
    if isinstance(left, Variable) and isinstance(right, Fraction):
        right = next_float(right, upward=strict)
    elif isinstance(left, Fraction) and isinstance(right, Variable):
        left = next_float(left, upward=not strict)
    return Apply("<" if strict else "<=", (left, right))


def equal(left: Formula, right: Formula) -> Formula:
    return Apply("*", (less(left, right, strict=False), less(right, left, strict=False)))


def asks_for_no_float(formula: Formula) -> bool:
    """Whether it is what `equal` makes of v == q, for a q that no float equals.

    That is v ≤ the float below q times the float above q ≤ v, and those two ends cross.
    """
    match formula:
        case Apply(
            "*", (Apply("<=", (a, Fraction() as most)), Apply("<=", (Fraction() as least, b)))
        ) | Apply(
            "*", (Apply("<=", (Fraction() as least, a)), Apply("<=", (b, Fraction() as most)))
        ):
            return a == b and 0 < least - most < abs(least) / 2**51
    return False


def compared(operator: ast.cmpop, left: Formula, right: Formula) -> Formula | None:
    """None if the language lacks it. == and != take only variables and constants, since floats
    cannot tell whether two results of arithmetic are equal."""
    match operator:
        case ast.Lt() | ast.LtE():
            return less(left, right, strict=isinstance(operator, ast.Lt))
        case ast.Gt() | ast.GtE():
            return less(right, left, strict=isinstance(operator, ast.Gt))
        case ast.Eq() | ast.NotEq() if not (parts_of(left) or parts_of(right)):
            same = equal(left, right)
            return (
                same if isinstance(operator, ast.Eq) else Apply("+", (Fraction(1), negated(same)))
            )
    return None


def in_bin(k: int, n: int, shift: Fraction) -> tuple[Formula, str]:
    """k/n ≤ p < (k + 1)/n with the inner edges shifted, the last bin closed, and its name."""
    moved = f" {'+' if shift > 0 else '-'} {float(abs(shift)):g}" if shift else ""
    (low, left), (high, right) = (
        (Fraction(j, n) + shift, f"{Fraction(j, n)}{moved}")
        if 0 < j < n
        else (Fraction(j, n), j // n)
        for j in (k, k + 1)
    )
    last = k == n - 1
    sides = less(low, P, strict=False), less(P, high, strict=not last)
    return Apply("*", sides), f"{left} <= p {'<=' if last else '<'} {right}"


def next_float(value: Fraction, *, upward: bool) -> Fraction:
    near = float(value)
    if near < value if upward else near > value:
        near = nextafter(near, inf if upward else -inf)
    return Fraction(near)
