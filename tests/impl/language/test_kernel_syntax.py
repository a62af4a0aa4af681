import contextlib
import tracemalloc
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from perfcal import InputError
from perfcal.impl.language import kernel as k
from perfcal.impl.language.evaluation import evaluate
from perfcal.impl.language.operators import RATIONALS
from perfcal.impl.language.parser import as_kernel, parse_bound, parse_kernel, parse_tests
from perfcal.impl.language.terms import Linear


def test_numbers_are_exact():
    assert parse_kernel("0.1") == Fraction(1, 10)
    assert parse_kernel("rbf(p, width=1e-3)").width == Fraction(1, 1000)
    assert parse_kernel("linear(p) / 4") == k.Product((Linear(k.View("p")), Fraction(1, 4)))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - p - x[0]", "-7/3"),
        ("-p^2", "-1/9"),
        ("x[0] / 2 / 3 * p", "1/6"),
        ("(1 + p)**-2", "9/16"),
    ],
)
def test_arithmetic_reads_as_usual(text, value):
    (formula,) = parse_tests(text).formulas
    assert evaluate(formula, RATIONALS, [Fraction(3)], Fraction(1, 3)) == Fraction(value)


@pytest.mark.parametrize(
    ("text", "dim"),
    [
        ("poly(p, 3)", 0),
        ("linear(x)", 2),
        ("same(x[0])", 1),
        ("linear(x) + tests(x[4])", 5),
        ("linear(x[1:3])", 3),
    ],
)
def test_default_dim(text, dim):
    assert k.default_dim(parse_kernel(text)) == dim


@pytest.mark.parametrize(
    ("text", "problem", "pointed_at"),
    [
        ("1 + ploy(p, degree=3)", "Did you mean poly", "ploy"),
        ("poly(p, deg=3)", "no setting", "deg=3"),
        ("poly(q, degree=3)", "expected p, x", "q"),
        ("poly(p, degree=2.5)", "whole number", "2.5"),
        ("poly(p)", "wrong arguments", "poly(p)"),
        ("rbf(p, width=0)", "above 0", "0"),
        ("linear(p) - 1", "not subtracted", "1"),
        ("-2 * linear(p)", "negative", "-2"),
        ("linear(x[2:2])", "empty", "x[2:2]"),
        ("same(x)", "one feature", "x"),
        ("anova(p, degree=1)", "reads features", "p"),
        ("tests(p > 0.5)", "not continuous", "p > 0.5"),
        ("tests(1/(p - 0.5))", "may reach 0", "p - 0.5"),
        ("tests(1/x[0])", "may reach 0", "x[0]"),
        ("tests(1/0)", "division by zero", "0"),
        ("tests(p**0.5)", "whole number", "0.5"),
        ("tests(True)", "expected numbers", "True"),
        ("poly(p, degree=3", "never closed", "("),
        ("__import__('os')", "no meaning", "'"),
        ("linear(p).real", "expected a term", "linear(p).real"),
    ],
)
def test_a_mistake_is_pointed_at(text, problem, pointed_at):
    with pytest.raises(InputError, match=problem) as raised:
        parse_kernel(text)
    _, shown, marks = str(raised.value).split("\n")
    assert shown[marks.index("^") : len(marks)] == pointed_at


@pytest.mark.parametrize(
    "text",
    [
        "1+" * 3000 + "1",
        "tests(" + "-" * 3900 + "p)",
        "tests(" + "abs(" * 40 + "p" + ")" * 41,
        "poly(p, degree=65)",
        "poly(p, 40) * poly(p, 40)",
        "tests(((p**8)**8)**8)",
        "tests(9**9**9**9)",
        "tests(((9**64)**64)**64)",
        "1e999",
        "linear(x[256])",
        "*".join(f"(1 + rbf(p, {i}))" for i in range(1, 40)),
    ],
    ids=range(11),
)
def test_limits_are_refused_in_little_memory(text):
    tracemalloc.start()
    with pytest.raises(InputError, match="limit"):
        parse_kernel(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


PIECES = "p|x|T|x[0]|[|]|(|)|,|:|=|+|-|*|/|**|0|1|64|0.5|1e99|"
PIECES += "poly(|rbf(|tests(|same(|abs(|sqrt(|degree=|lambda | if "


@given(st.lists(st.sampled_from(PIECES.split("|")), max_size=14).map("".join) | st.text())
def test_any_text_parses_or_is_refused(text):
    for parse in (parse_kernel, parse_tests, parse_bound):
        with contextlib.suppress(InputError):
            assert parse(text) == parse(f" {text}\n")


def test_python_kernels_are_told_apart_by_their_arguments():
    assert isinstance(as_kernel(lambda x, p: [p]), k.FeatureMap)
    assert isinstance(as_kernel(lambda x, p, w, q: p * q), k.KernelFunction)
    with pytest.raises(InputError, match="a kernel is"):
        as_kernel(lambda z: z)
