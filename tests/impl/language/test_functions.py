"""Each function in the table means the same to the search, the judge and `recheck`."""

import math
from fractions import Fraction

import pytest

import perfcal
from perfcal.impl.language import dialects, functions, promise_parser
from perfcal.impl.language.formula import negated
from perfcal.impl.language.functions import FUNCTIONS, Function

MEANINGS = {
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
    "logloss": lambda p, y: -y * math.log(p) - (1 - y) * math.log(1 - p),
    "sigmoid": lambda e: 1 / (1 + math.exp(-e)),
    "logit": lambda e: math.log(e / (1 - e)),
    "pinball": lambda p, y, q: q * (y - p) if y > p else (1 - q) * (p - y),
}
"""Written apart from the table. Give a new function its meaning here."""

ROUND = {"p": 0.3, "y": 0.8, "x[0]": 0.9}


def audit(promise):
    rounds = {"forecast": [ROUND["p"]], "outcome": [ROUND["y"]], "features": [ROUND["x[0]"]]}
    return perfcal.audit(**rounds, promise=promise, tolerance=0)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(("margin", "verdict"), [(1e-9, "holds"), (-1e-9, "violated")])
def test_a_function_has_its_meaning_to_nine_digits(name, margin, verdict):
    arguments = list(ROUND)[: FUNCTIONS[name].arguments]
    value = MEANINGS[name](*(ROUND[argument] for argument in arguments))
    found = audit(f"sum({name}({', '.join(arguments)})) <= {value + margin:.15f}")
    assert (found.verdict, perfcal.recheck(found).verdict) == (verdict, "confirmed")


@pytest.fixture
def with_halved(monkeypatch):
    """The table with one more row, as a later release might have it."""
    halved = Function("halved(e)", lambda of, e: of("+", e, negated(of("*", Fraction(1, 2), e))))
    monkeypatch.setitem(FUNCTIONS, "halved", halved)
    dialect = dialects.replace(dialects.PROMISE, functions=tuple(FUNCTIONS))
    monkeypatch.setattr(promise_parser, "PROMISE", dialect)


def test_one_row_is_enough_to_add_a_function(with_halved):
    assert audit("sum(halved(y)) <= 0.41").verdict == "holds"
    assert audit("sum(halved(y)) <= 0.39").verdict == "violated"
    assert functions.repeats_an_argument("halved")


def test_a_promise_that_defines_the_name_of_a_new_function_keeps_its_meaning(with_halved):
    assert audit("halved = y - p; sum(halved) <= 0.49").verdict == "violated"
    assert audit("all(sum(halved*y) <= 0.5 for halved in (p, 1/2))").verdict == "holds"
