"""Each function in the table means the same to the search, the judge and `recheck`."""

import math
from fractions import Fraction

import pytest
from conftest import audit_with_rows

import perfcal
from perfcal.impl.language import dialects, functions, promise_parser
from perfcal.impl.language.formula import negated
from perfcal.impl.language.functions import FUNCTIONS, ONE, Function

MEANINGS = {
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "log": math.log,
    "ln": math.log,
    "log2": math.log2,
    "exp": math.exp,
    "sign": lambda e: math.copysign(1, e),
    "floor": math.floor,
    "ceil": math.ceil,
    "logloss": lambda p, y: -y * math.log(p) - (1 - y) * math.log(1 - p),
    "sigmoid": lambda e: 1 / (1 + math.exp(-e)),
    "logit": lambda e: math.log(e / (1 - e)),
    "pinball": lambda p, y, q: q * (y - p) if y > p else (1 - q) * (p - y),
}
"""Written apart from the table. Give a new function its meaning here."""

ROUND = {"p": 0.3, "y": 0.8, "x[0]": 0.9}


def audit(promise):
    rounds = {"forecast": [ROUND["p"]], "outcome": [ROUND["y"]], "features": [ROUND["x[0]"]]}
    return audit_with_rows(**rounds, promise=promise, tolerance=0)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(("margin", "verdict"), [(1e-9, "holds"), (-1e-9, "violated")])
def test_a_function_has_its_meaning_to_nine_digits(name, margin, verdict):
    arguments = list(ROUND)[: FUNCTIONS[name].arguments]
    value = MEANINGS[name](*(ROUND[argument] for argument in arguments))
    found = audit(f"sum({name}({', '.join(arguments)})) <= {value + margin:.15f}")
    assert (found.verdict, perfcal.recheck(found).verdict) == (verdict, "confirmed")


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("sign(p - y) + 10*sign(y - y) + 100*sign(3)", 99),
        ("floor(10*p) + 10*ceil(10*y)", 92),  # the floats lie just below 0.3, and just above 0.8
        ("floor(-y) + 10*ceil(-y)", -1),
        ("ceil(log2(8*t)) + 10*floor(log2(t/4)) + 100*ceil(log2(9*t))", 383),
        ("floor(sqrt(2*t)*10^20) - 141421356237309504880", 0),
        ("floor(pi*10^30*t) - 3141592653589793238462643383279", 0),
        ("x[ceil(-1/2)] - x[floor(1/2)]", 0),
    ],
)
def test_a_whole_number_is_exact(expression, value):
    found = audit(f"abs(sum({expression}) - {value}) <= 0")
    assert (found.verdict, perfcal.recheck(found).verdict) == ("holds", "confirmed")
    assert audit(f"abs(sum({expression}) - {value + 1}) <= 0.99").verdict == "violated"


def test_pi_is_right_to_more_digits_than_a_float_has():
    assert audit("pi*sum(1) <= 3.14159265358979323846264338328").verdict == "holds"
    assert audit("pi*sum(1) <= 3.14159265358979323846264338327").verdict == "violated"


@pytest.mark.parametrize("bound", ["ceil(log2(T)) + 1", "floor(pi) + ln(T) - 2"])
def test_a_bound_has_them_too(bound, module):
    half = module("class Model:\n predict = lambda *_: 0.5\n update = lambda *_: None")
    found = perfcal.certify(half, contract="regret", tests="1", bound=bound, budget="quick")
    first = {"c": 11, "f": 6}[bound[0]]  # the first T at which T/2 exceeds it
    assert len(found.witness.rounds) == first


def test_a_promise_that_defines_pi_or_floor_keeps_its_meaning():
    assert audit("pi = 1/2; floor = 1/4; sum(y) <= pi + floor").verdict == "violated"
    assert audit("all(sum(y) <= pi for pi in range(1, 3))").verdict == "holds"
    assert audit("all(sum(y) <= pi for pi in range(3))").verdict == "violated"
    with pytest.raises(perfcal.InputError, match="floor runs over a set here"):
        audit("all(sum(floor(y)) <= 1 for floor in range(2))")


@pytest.fixture
def with_new_functions(monkeypatch):
    """The table with more rows, as a later release might have it."""
    monkeypatch.setitem(FUNCTIONS, "ratio", Function("ratio(a, b)", lambda of, a, b: of("/", a, b)))
    monkeypatch.setitem(FUNCTIONS, "root", Function("root(e)", lambda of, e: of("power", e, -ONE)))
    halved = Function("halved(e)", lambda of, e: of("+", e, negated(of("*", Fraction(1, 2), e))))
    monkeypatch.setitem(FUNCTIONS, "halved", halved)
    dialect = dialects.replace(dialects.PROMISE, functions=tuple(FUNCTIONS))
    monkeypatch.setattr(promise_parser, "PROMISE", dialect)


def test_one_row_is_enough_to_add_a_function(with_new_functions):
    assert audit("sum(halved(y)) <= 0.41").verdict == "holds"
    assert audit("sum(halved(y)) <= 0.39").verdict == "violated"
    assert functions.repeats_an_argument("halved")


def test_a_promise_that_defines_the_name_of_a_new_function_keeps_its_meaning(with_new_functions):
    assert audit("halved = y - p; sum(halved) <= 0.49").verdict == "violated"
    assert audit("all(sum(halved*y) <= 0.5 for halved in (p, 1/2))").verdict == "holds"


def test_a_searched_set_stands_in_a_new_function_only_where_one_comparator_shows_enough(
    with_new_functions,
):
    least = "ratio(min(sum((y - u)^2) for u in interval(0, 1)), T)"
    with pytest.raises(perfcal.InputError, match="one comparator cannot show"):
        audit(f"{least} <= 0.26")
    assert audit(f"sum((y - p)^2) - {least} <= 0.26").verdict == "holds"
    assert audit(f"sum((y - p)^2) - {least} <= 0.24").verdict == "violated"


def test_a_new_function_cannot_divide_by_0_or_misuse_an_operator(with_new_functions):
    with pytest.raises(perfcal.InputError, match="division by zero"):
        audit("sum(y) <= ratio(1, 0)")
    with pytest.raises(TypeError, match="definition of root"):
        audit("sum(root(y)) <= 1")
