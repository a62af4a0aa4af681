"""What a formula's form alone shows: its sign, and which way it moves with each of its parts."""

from fractions import Fraction
from math import prod

from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import (
    ROUND,
    Apply,
    Formula,
    Power,
    T,
    Variable,
    Y,
    degree,
    parts_of,
    variables,
)
from perfcal.impl.language.operators import (
    COMPARISONS,
    OPERATORS,
    RATIONALS,
    Operator,
    ResultSign,
    Trend,
)
from perfcal.impl.spaces import Interval


def _operator_of(formula: Apply | Power) -> Operator:
    is_even_power = isinstance(formula, Power) and formula.exponent % 2 == 0
    return OPERATORS["abs" if is_even_power else formula.name]


def sign_of(formula: Formula) -> int:
    """1 if the formula is never below 0, −1 if it is never above, and 0 if that does not show."""
    match formula:
        case Fraction():
            return 1 if formula >= 0 else -1
        case Variable():
            return 1 if formula in (T, ROUND) else 0
        case Apply("log" | "log2", (inner,)) if inner == T or (
            isinstance(inner, Fraction) and inner >= 1
        ):
            return 1
        case Apply(signed=True):
            return 0
    parts = parts_of(formula)
    match _operator_of(formula).sign:
        case ResultSign.NEVER_NEGATIVE:
            return 1
        case ResultSign.SHARED:
            signs = set(map(sign_of, parts))
            return signs.pop() if len(signs) == 1 else 0
        case ResultSign.PRODUCT:
            return prod(map(sign_of, parts))
        case ResultSign.OPPOSITE:
            return -sign_of(parts[0])
        case ResultSign.UNKNOWN:
            return 0


def trend_in(formula: Apply | Power, place: int) -> int:
    """1 if the formula never falls as that part rises, −1 if it never rises, and else 0."""
    parts = parts_of(formula)
    others = parts[:place] + parts[place + 1 :]
    match _operator_of(formula).trend:
        case Trend.RISES:
            return 1
        case Trend.FALLS:
            return -1
        case Trend.WITH_OWN_SIGN:
            return sign_of(parts[place])
        case Trend.WITH_SIGN_OF_THE_OTHERS:
            return prod(map(sign_of, others))
        case Trend.AS_A_QUOTIENT:
            return prod(map(sign_of, others)) * (-abs(sign_of(parts[place])) if place else 1)
        case Trend.UNKNOWN:
            return 0


def is_a_chance(formula: Formula, outcomes: Interval) -> bool:
    """Whether it plainly lies in [0, 1]: a comparison, or a line in y or one y[i] whose ends do."""
    if isinstance(formula, Apply) and formula.name in COMPARISONS:
        return True
    if not _is_line_in_y(formula) or len(set(variables(formula))) > 1:
        return False
    return all(0 <= evaluate(formula, RATIONALS, (), Fraction(y)) <= 1 for y in outcomes.ends)


def _is_line_in_y(formula: Formula) -> bool:
    if not isinstance(formula, Apply):
        return isinstance(formula, Fraction) or (
            isinstance(formula, Variable) and formula.name == Y.name
        )
    straight = formula.name in ("+", "*", "neg") and degree(formula) <= 1
    return straight and all(map(_is_line_in_y, formula.arguments))
