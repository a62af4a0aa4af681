"""The one table of operators, and what a kind of number must do to evaluate them.

Every formula is built from these operators alone. A function that users can write, such as
sigmoid, is defined from them in `functions.py`, and that is the place to add one.

A new *operator* is needed only for what the others cannot express. It takes a row here, a field of
`Arithmetic`, and a meaning in each kind of number that a promise is worked out in: `FLOATS` and
`SCALARS` in `floats.py`, and `TIGHT`, `RANGES` and `Extended` in `verify/arithmetic`. The search
for comparators knows a few operators by name, for its shortcuts in
`verify/inequalities/comparators`.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import Generic, NamedTuple, NoReturn, TypeVar

Number = TypeVar("Number")


def _unsupported(*operands: object) -> NoReturn:
    raise TypeError("this kind of number lacks an operator that the parser let through")


@dataclass(frozen=True, kw_only=True)
class Arithmetic(Generic[Number]):
    """A kind of number: floats, rationals, or intervals that enclose the truth.

    Plain arithmetic is Python's own unless it is replaced. A kind may lack the operators that its
    formulas never hold, as rationals lack `sqrt`. A comparison gives the number 1 or 0.
    """

    number: Callable[[Fraction], Number]
    add: Callable[[Number, Number], Number] = operator.add
    multiply: Callable[[Number, Number], Number] = operator.mul
    divide: Callable[[Number, Number], Number] = operator.truediv
    negate: Callable[[Number], Number] = operator.neg  # type: ignore[assignment]
    absolute: Callable[[Number], Number] = operator.abs  # type: ignore[assignment]
    whole_power: Callable[[Number, int], Number] = operator.pow
    minimum: Callable[[Number, Number], Number]
    maximum: Callable[[Number, Number], Number]
    less: Callable[[Number, Number], Number]
    at_most: Callable[[Number, Number], Number]
    power: Callable[[Number, Fraction], Number] = _unsupported
    sqrt: Callable[[Number], Number] = _unsupported
    log: Callable[[Number], Number] = _unsupported
    log2: Callable[[Number], Number] = _unsupported
    floor: Callable[[Number], Number] = _unsupported
    times_pi: Callable[[Number], Number] = _unsupported
    exp: Callable[[Number], Number] = _unsupported
    logloss: Callable[[Number, Number], Number] = _unsupported
    weighted_log: Callable[[Number, Number], Number] = _unsupported


RATIONALS: Arithmetic[Fraction] = Arithmetic(
    number=Fraction,
    minimum=min,
    maximum=max,
    less=lambda a, b: Fraction(a < b),
    at_most=lambda a, b: Fraction(a <= b),
    floor=lambda a: Fraction(math.floor(a)),
)


class Operands(Enum):
    ONE = auto()
    SEVERAL = auto()
    """It is folded over them from the left. A min or a max over a set may have just one."""
    ONE_AND_EXPONENT = auto()
    """The exponent is a constant, and stays exact."""


class ResultSign(Enum):
    """What the signs of its operands show about the sign of its result."""

    NEVER_NEGATIVE = auto()
    SHARED = auto()
    """Their sign, if they all have the same."""
    PRODUCT = auto()
    OPPOSITE = auto()
    UNKNOWN = auto()


class Trend(Enum):
    """Which way its result moves when one operand rises."""

    RISES = auto()
    FALLS = auto()
    WITH_OWN_SIGN = auto()
    WITH_SIGN_OF_THE_OTHERS = auto()
    AS_A_QUOTIENT = auto()
    """As in a product for the first operand. The other way for a divisor that keeps its sign."""
    UNKNOWN = auto()


class Operator(NamedTuple):
    meaning: str
    """The field of `Arithmetic` that works it out."""
    operands: Operands
    sign: ResultSign
    trend: Trend
    rational: bool = True
    """Whether it keeps rationals rational, so that the parser can work it out on constants."""


_ONE, _SEVERAL, _EXPONENT = Operands.ONE, Operands.SEVERAL, Operands.ONE_AND_EXPONENT
_NEVER_NEGATIVE = ResultSign.NEVER_NEGATIVE

OVER_THE_ROUNDS = ("sum", "peak")
"""Each turns a term of every round so far into one value: their sum, or the largest."""

LOOKING_BACK = ("previous", "sofar")
"""Each stands inside one of those, and is a term of one round that reads the earlier ones."""

OPERATORS = {
    "+": Operator("add", _SEVERAL, ResultSign.SHARED, Trend.RISES),
    "*": Operator("multiply", _SEVERAL, ResultSign.PRODUCT, Trend.WITH_SIGN_OF_THE_OTHERS),
    "/": Operator("divide", _SEVERAL, ResultSign.PRODUCT, Trend.AS_A_QUOTIENT),
    "neg": Operator("negate", _ONE, ResultSign.OPPOSITE, Trend.FALLS),
    "abs": Operator("absolute", _ONE, _NEVER_NEGATIVE, Trend.WITH_OWN_SIGN),
    "min": Operator("minimum", _SEVERAL, ResultSign.SHARED, Trend.RISES),
    "max": Operator("maximum", _SEVERAL, ResultSign.SHARED, Trend.RISES),
    "<": Operator("less", _SEVERAL, _NEVER_NEGATIVE, Trend.UNKNOWN),
    "<=": Operator("at_most", _SEVERAL, _NEVER_NEGATIVE, Trend.UNKNOWN),
    # This row is for an odd exponent. With an even one, its sign and trend are those of abs.
    "**": Operator("whole_power", _EXPONENT, ResultSign.SHARED, Trend.RISES),
    # This row is for an exponent above 0.
    "power": Operator("power", _EXPONENT, _NEVER_NEGATIVE, Trend.RISES, rational=False),
    "sqrt": Operator("sqrt", _ONE, _NEVER_NEGATIVE, Trend.RISES, rational=False),
    "log": Operator("log", _ONE, ResultSign.UNKNOWN, Trend.RISES, rational=False),
    # It is an operator so that it is exact at a power of 2, as ceil(log2(T)) needs.
    "log2": Operator("log2", _ONE, ResultSign.UNKNOWN, Trend.RISES, rational=False),
    "floor": Operator("floor", _ONE, ResultSign.SHARED, Trend.RISES),
    "pi": Operator("times_pi", _ONE, ResultSign.SHARED, Trend.RISES, rational=False),
    "exp": Operator("exp", _ONE, _NEVER_NEGATIVE, Trend.RISES, rational=False),
    # −y log p − (1 − y) log(1 − p). It is an operator so that 0 log 0 can be 0.
    "logloss": Operator("logloss", _SEVERAL, _NEVER_NEGATIVE, Trend.UNKNOWN, rational=False),
    # y log p, from (p, y). It is an operator so that floats too know 0 log 0 to be 0.
    "weighted_log": Operator(
        "weighted_log", _SEVERAL, ResultSign.UNKNOWN, Trend.UNKNOWN, rational=False
    ),
    # These read other rounds. Whoever holds the rounds works them out, so they have no meaning
    # here.
    **dict.fromkeys(
        (*OVER_THE_ROUNDS, *LOOKING_BACK),
        Operator("", _ONE, ResultSign.SHARED, Trend.RISES, rational=False),
    ),
}

COMPARISONS = ("<", "<=")
JUMPING = (*COMPARISONS, "floor")
"""The operators whose result can jump, so that the least rounding of an operand may matter."""

LOGARITHMS = ("log", "log2")


def operation(
    name: str, arithmetic: Arithmetic[Number], exponent: Fraction | int | None = None
) -> Callable[..., Number]:
    """The operator as a function of one operand, or of two if it takes several."""
    meaning: Callable[..., Number] = getattr(arithmetic, OPERATORS[name].meaning)
    return meaning if exponent is None else lambda base: meaning(base, exponent)
