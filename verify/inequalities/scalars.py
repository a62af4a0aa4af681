"""One round's terms in plain floats, for an adversary that follows the sums round by round."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from perfcal.impl.language.formula import UNARY
from perfcal.verify.inequalities.program import Program

_OF_A_ROUND = {"x", "p", "y", "sum"}
_SCALARS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
    "power": math.pow,
    "logloss": lambda p, y: -y * math.log(max(p, 1e-9)) - (1 - y) * math.log(max(1 - p, 1e-9)),
}

Term = Callable[[Sequence[float], float, float], Any]


def summands(program: Program) -> Callable[[Sequence[float], float, float], list[float]]:
    """What a round adds to each sum that reads only that round. With none, it gives y − p."""
    sums = [step for step in program.steps if step.name == "sum" and step.reads <= _OF_A_ROUND]
    terms = [_term(program, step.arguments[0]) for step in sums] or [lambda x, p, y: y - p]

    def added(x: Sequence[float], p: float, y: float) -> list[float]:
        try:
            values = [term(x, p, y) for term in terms]
        except (ArithmeticError, ValueError):  # the judge will say what has no value
            return [0.0] * len(terms)
        return values if math.isfinite(sum(values)) else [0.0] * len(terms)

    return added


def _term(program: Program, i: int) -> Term:
    name, arguments, data, _, _ = program.steps[i]
    if name == "number":
        value = float(data)
        return lambda x, p, y: value
    if name == "variable":
        named: dict[str, Term] = {"p": lambda x, p, y: p, "y": lambda x, p, y: y}
        return named.get(data.name, lambda x, p, y: x[data.index])
    first, *rest = parts = [_term(program, j) for j in arguments]
    if name == "**":
        return lambda x, p, y: first(x, p, y) ** data
    function = _SCALARS[name]
    if name in UNARY:
        return lambda x, p, y: function(first(x, p, y))
    if len(rest) == 1:
        second = rest[0]
        return lambda x, p, y: function(first(x, p, y), second(x, p, y))
    return lambda x, p, y: reduce(function, [part(x, p, y) for part in parts])
