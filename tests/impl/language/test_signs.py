"""What the table of operators says of signs and trends is true of any operands.

A wrong trend lets a searched set stand where one comparator shows nothing, which is a false alarm.
"""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from perfcal.impl.language import functions
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.floats import FLOATS
from perfcal.impl.language.formula import Apply, Power, Variable
from perfcal.impl.language.functions import Function
from perfcal.impl.language.operators import OPERATORS, Operands, Trend
from perfcal.impl.language.signs import sign_of, trend_in

GRID = [-3.0, -0.5, -0.25, 0.25, 0.5, 3.0]
POINTS = np.array(list(product(GRID, repeat=2))).T


def operands(index):
    """One of any sign, one that is never below 0, and one that is never above."""
    size = Apply("abs", (Variable("x", index),))
    return [Variable("x", index), size, Apply("neg", (size,))]


def formulas(name, monkeypatch):
    """The operator on every choice of operands, as the definition of a function would apply it."""
    if name == "**":
        return [Power(base, exponent) for base in operands(0) for exponent in (2, 3)]
    second = {Operands.ONE: [], Operands.SEVERAL: [operands(1)]}.get(
        OPERATORS[name].operands, [[Fraction(1, 3), Fraction(5, 3)]]
    )
    defined = Function("f()", lambda of, *given: of(name, *given))
    monkeypatch.setitem(functions.FUNCTIONS, "f", defined)
    return [functions.applied("f", list(given), "") for given in product(operands(0), *second)]


def false_claims(name, monkeypatch):
    for formula in formulas(name, monkeypatch):
        with np.errstate(all="ignore"):
            values = evaluate(formula, FLOATS, POINTS, 0.0)
        if (sign_of(formula) * values < 0).any():
            yield formula, "sign"
        parts = formula.arguments if isinstance(formula, Apply) else [formula.base]
        for place, part in enumerate(parts):
            if isinstance(part, Fraction):
                continue
            own, other = evaluate(part, FLOATS, POINTS, 0.0), POINTS[1 - place]
            rises = (own[:, None] < own) & (other[:, None] == other)
            if (trend_in(formula, place) * (values - values[:, None]) < 0)[rises].any():
                yield formula, f"trend in part {place}"


@pytest.mark.parametrize("name", [name for name in OPERATORS if OPERATORS[name].meaning])
def test_each_claim_holds_on_a_grid(name, monkeypatch):
    assert list(false_claims(name, monkeypatch)) == []


@pytest.mark.parametrize("trend", [Trend.RISES, Trend.FALLS, Trend.WITH_SIGN_OF_THE_OTHERS])
def test_a_wrong_trend_would_show(trend, monkeypatch):
    monkeypatch.setitem(OPERATORS, "/", OPERATORS["/"]._replace(trend=trend))
    assert list(false_claims("/", monkeypatch))
