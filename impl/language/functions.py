"""The functions that users can call in a formula, each defined from the operators.

To add one, write its definition here and give it a row in `FUNCTIONS`. Every kind of number can
then work it out, so the judge, the search and `recheck` need no change. A promise that already
uses the name for something of its own keeps its meaning. `test_functions.py` fails until it has
the function's meaning in plain Python.

It can then be used in promises and in `measure`. `--tests`, `--bound` and kernels allow fewer
functions, which `dialects.py` lists.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, Protocol

from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.formula import Apply, Formula, Variable, negated, variables
from perfcal.impl.language.operators import LOOKING_BACK, OPERATORS, OVER_THE_ROUNDS, RATIONALS

ZERO, ONE = Fraction(0), Fraction(1)

PI = Apply("pi", (ONE,))


class Builder(Protocol):
    """of("+", a, b) is the formula a + b. It takes the names in `operators.OPERATORS`.

    A constant is a `Fraction`, and a − b is of("+", a, negated(b)). It refuses "**", the operators
    that read other rounds, and a "power" whose exponent is not a constant above 0.
    """

    def __call__(self, operator: str, /, *operands: Formula) -> Formula: ...


def _sigmoid(of: Builder, e: Formula) -> Formula:
    """1 / (1 + exp(−e))"""
    return of("/", ONE, of("+", ONE, of("exp", negated(e))))


def _logit(of: Builder, e: Formula) -> Formula:
    """log e − log(1 − e)"""
    return of("+", of("log", e), negated(of("log", of("+", ONE, negated(e)))))


def _pinball(of: Builder, p: Formula, y: Formula, q: Formula) -> Formula:
    """max(q (y − p), (q − 1)(y − p))"""
    error = of("+", y, negated(p))
    return of("max", of("*", q, error), of("*", of("+", q, -ONE), error))


def _sign(of: Builder, e: Formula) -> Formula:
    """(e > 0) − (e < 0)"""
    return of("+", of("<", ZERO, e), negated(of("<", e, ZERO)))


def _ceil(of: Builder, e: Formula) -> Formula:
    """−floor(−e)"""
    return negated(of("floor", negated(e)))


class Function(NamedTuple):
    usage: str
    """How an error says that it is written. Its commas give the number of arguments."""
    definition: Callable[..., Formula] | None = None
    """From a `Builder` and the arguments. With none, it is the operator of the same name."""
    takes_more: bool = False
    """Whether it takes more arguments than its usage shows."""

    @property
    def arguments(self) -> int:
        return self.usage.count(",") + 1


FUNCTIONS = {
    "abs": Function("abs(e)"),
    "min": Function("min(a, b)", takes_more=True),
    "max": Function("max(a, b)", takes_more=True),
    "sqrt": Function("sqrt(e)"),
    "log": Function("log(e)"),
    "ln": Function("ln(e)", lambda of, e: of("log", e)),
    "log2": Function("log2(e)"),
    "exp": Function("exp(e)"),
    "sign": Function("sign(e)", _sign),
    "floor": Function("floor(e)"),
    "ceil": Function("ceil(e)", _ceil),
    "logloss": Function("logloss(p, y)"),
    "sigmoid": Function("sigmoid(e)", _sigmoid),
    "logit": Function("logit(e)", _logit),
    "pinball": Function("pinball(p, y, q)", _pinball),
}


def applied(name: str, arguments: list[Formula], text: str) -> Formula:
    """The function of these arguments. An error in any part of it will quote `text`."""

    def of(operator: str, /, *operands: Formula) -> Formula:
        is_rising_power = isinstance(operands[-1], Fraction) and operands[-1] > 0
        if operator in (*OVER_THE_ROUNDS, *LOOKING_BACK, "**") or (
            operator == "power" and not is_rising_power
        ):
            raise TypeError(f"the definition of {name} cannot use {operator!r} in this way")
        if OPERATORS[operator].rational and all(isinstance(part, Fraction) for part in operands):
            return evaluate(Apply(operator, operands), RATIONALS, (), ZERO)
        # Only the parser knows the outcomes' range, so a logloss here is taken to have any sign.
        return Apply(operator, operands, text, signed=operator == "logloss")

    definition = FUNCTIONS[name].definition
    return definition(of, *arguments) if definition else of(name, *arguments)


def repeats_an_argument(name: str) -> bool:
    """Whether its definition uses one twice, so that nested calls double in size."""
    stand_ins: list[Formula] = [Variable("argument", i) for i in range(FUNCTIONS[name].arguments)]
    return len(list(variables(applied(name, stand_ins, "")))) > len(stand_ins)
