"""What a formula's form alone shows: its sign, and which way it moves with each of its parts."""

from fractions import Fraction
from math import prod

from perfcal.impl.language.formula import ROUND, Apply, Formula, Power, T, Variable, parts_of
from perfcal.impl.language.operators import OPERATORS, Operator, ResultSign, Trend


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
        case Apply("log", (inner,)) if inner == T or (isinstance(inner, Fraction) and inner >= 1):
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
    match _operator_of(formula).trend:
        case Trend.RISES:
            return 1
        case Trend.FALLS:
            return -1
        case Trend.WITH_OWN_SIGN:
            return sign_of(parts[place])
        case Trend.WITH_SIGN_OF_THE_OTHERS:
            return prod(map(sign_of, parts[:place] + parts[place + 1 :]))
        case Trend.FALLS_UNLESS_SIGN_CHANGES:
            return -abs(sign_of(parts[place]))
        case Trend.UNKNOWN:
            return 0
