"""Reading kernels, lists of tests, bounds and spaces."""

import ast
import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from perfcal.impl.errors import InputError, nearest
from perfcal.impl.language import kernel as k
from perfcal.impl.language.bins import read_tests
from perfcal.impl.language.dialects import BOUND, KERNEL, SPACE, TESTS
from perfcal.impl.language.formula import (
    Formula,
)
from perfcal.impl.language.formula_parser import FormulaParser
from perfcal.impl.language.limits import (
    DEGREE_TOO_HIGH,
    MAX_DEGREE,
    MAX_EXPONENTIALS,
    exponentials,
    kernel_degree,
)
from perfcal.impl.language.source import called_name, operands
from perfcal.impl.language.space_parser import KINDS, WrittenSpace, read_space
from perfcal.impl.language.terms import TERMS

KernelLike = str | k.Kernel | Callable[..., object]

_TERMS = {name: term.usage for name, term in TERMS.items()} | {"tests": "tests(1, p - 1/2)"}


def parse_kernel(text: str, *, jumps: bool = False) -> k.Kernel:
    """With `jumps`, its tests need not be continuous in p."""
    parser = FormulaParser(text, replace(KERNEL, jumps_in_p=jumps))
    return _kernel(parser, parser.source.root, 0)


def parse_tests(text: str | Sequence[str]) -> k.Tests:
    """Tests c(x, p), separated by commas."""
    parser = FormulaParser(text if isinstance(text, str) else ", ".join(text), TESTS)
    root = parser.source.root
    return read_tests(parser, root, root.elts if isinstance(root, ast.Tuple) else [root], 0)


def parse_bound(text: str) -> Formula:
    """A regret bound: arithmetic in T, with sqrt, log and exp."""
    parser = FormulaParser(text, BOUND)
    return parser.formula(parser.source.root, 0)


def parse_space(flag: str, text: str) -> WrittenSpace:
    """Such as simplex(3). An error names the flag that it was given for."""
    parser = FormulaParser(text, replace(SPACE, name=flag))
    root = parser.source.root
    if not (isinstance(root, ast.Call) and (kind := called_name(root)) in KINDS):
        usages = ", ".join(kind.usage for kind in KINDS.values())
        parser.fail(root, f"expected a range A,B, or a space: {usages}")
    return read_space(parser, root, kind, 0)


def _signature(function: Callable[..., object]) -> inspect.Signature:
    """Without evaluating annotations, as Python 3.14 would. The worker has a copy of its own."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def as_kernel(kernel: KernelLike, *, jumps: bool = False) -> k.Kernel:
    """An expression, a feature map Φ(x, p) or a function k(x, p, x2, p2), as a kernel."""
    if isinstance(kernel, str):
        return parse_kernel(kernel, jumps=jumps)
    if isinstance(kernel, k.Kernel):
        return kernel
    if callable(kernel):
        parameters = _signature(kernel).parameters.values()
        required = sum(parameter.default is parameter.empty for parameter in parameters)
        if required in (2, 4):
            return k.FeatureMap(kernel) if required == 2 else k.KernelFunction(kernel)
    raise InputError(
        "a kernel is an expression such as 'poly(p, degree=3)', a feature map of (x, p), "
        f"or a function of (x, p, x2, p2), not {kernel!r}"
    )


def _kernel(parser: FormulaParser, node: ast.expr, depth: int) -> k.Kernel:
    kernel = _unchecked_kernel(parser, node, depth)
    if kernel_degree(kernel) > MAX_DEGREE:
        parser.fail(node, DEGREE_TOO_HIGH)
    if exponentials(kernel) > MAX_EXPONENTIALS:
        parser.fail(node, f"multiplied out, this passes the limit of {MAX_EXPONENTIALS} terms")
    return kernel


def _unchecked_kernel(parser: FormulaParser, node: ast.expr, depth: int) -> k.Kernel:
    """Only sums and products of kernels, and constants of at least 0, are sure to be kernels."""
    if not any(isinstance(inner, ast.Name) for inner in ast.walk(node)):
        if (value := parser.constant(node, depth)) < 0:
            parser.fail(node, "a constant in a kernel cannot be negative")
        return value
    parser.source.require_shallow(node, depth)
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            parts = operands(node, ast.Add, ast.Sub)
            if subtracted := [part for minus, part in parts if minus]:
                parser.fail(subtracted[0], "kernels can be added and multiplied, not subtracted")
            return k.Sum(tuple(_kernel(parser, part, depth + 1) for _, part in parts))
        case ast.BinOp(op=ast.Mult() | ast.Div()):
            factors = (
                1 / parser.positive(part, depth, "a divisor")
                if divides
                else _kernel(parser, part, depth + 1)
                for divides, part in operands(node, ast.Mult, ast.Div)
            )
            return k.Product(tuple(factors))
        case ast.Call(ast.Name(name)):
            return _term(parser, node, name, depth + 1)
        case ast.Name(name) if name in _TERMS:
            parser.fail(node, f"{name} needs arguments, as in {_TERMS[name]}")
    parser.fail(node, "expected a term such as poly(p, degree=3), a constant, a sum or a product")


def _term(parser: FormulaParser, node: ast.Call, name: str, depth: int) -> k.Kernel:
    if name not in _TERMS:
        parser.fail(node.func, f"unknown term {name!r}. {nearest(name, _TERMS)}")
    usage = f"write it as {_TERMS[name]}"
    setting = next((word for word in ("degree", "width") if word in usage), None)
    for keyword in node.keywords:
        if keyword.arg is None or keyword.arg != setting:
            parser.fail(keyword, f"{name} has no setting {keyword.arg!r}: {usage}")
    arguments = [*node.args, *(keyword.value for keyword in node.keywords)]
    if name == "tests":
        return read_tests(parser, node, arguments, depth)
    if len(arguments) != (2 if setting else 1) or not node.args:
        parser.fail(node, f"wrong arguments to {name}: {usage}")
    view = _view(parser, arguments[0])
    settings: list[Fraction | int] = []
    if setting == "width":
        settings.append(parser.positive(arguments[1], depth, "the width"))
    elif setting == "degree":
        settings.append(parser.whole(arguments[1], depth, "the degree", MAX_DEGREE))
    term = TERMS[name](view, *settings)
    if misuse := term.misuse():
        parser.fail(arguments[0], f"{misuse}: {usage}")
    return term


def _view(parser: FormulaParser, node: ast.expr) -> k.View:
    match node:
        case ast.Name(id="p" | "x" as name):
            return k.View(name)
        case ast.Subscript(ast.Name(id="x"), ast.Slice(lower, upper, None)):
            start = parser.whole(lower, 0, "an index", k.MAX_DIM - 1) if lower else 0
            stop = parser.whole(upper, 0, "an index", k.MAX_DIM) if upper else None
            if stop is not None and stop <= start:
                parser.fail(node, "this slice is empty")
            return k.View("x", start, stop)
        case ast.Subscript(ast.Name(id="x"), ast.Constant() | ast.UnaryOp() as index):
            start = parser.whole(index, 0, "an index", k.MAX_DIM - 1)
            return k.View("x", start, start + 1)
    parser.fail(node, "expected p, x, x[i] or x[i:j]")
