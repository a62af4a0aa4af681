"""The expression language. Text is parsed against a whitelist and never run as Python."""

import ast
import inspect
import sys
from collections.abc import Callable, Sequence
from typing import Any

from perfcal.impl.errors import InputError, nearest
from perfcal.impl.language import kernel as k
from perfcal.impl.language.expression_limits import (
    exponentials,
    kernel_degree,
)
from perfcal.impl.language.formula import (
    Formula,
)
from perfcal.impl.language.formula_parser import MAX_DEGREE, FormulaParser
from perfcal.impl.language.terms import TERMS

MAX_EXPONENTIALS = 256

KernelLike = str | k.Kernel | Callable[..., object]

_TERMS = {name: term.usage for name, term in TERMS.items()} | {"tests": "tests(1, p - 1/2)"}


def parse_kernel(text: str, *, jumps: bool = False) -> k.Kernel:
    """With `jumps`, its tests need not be continuous in p."""
    parser = _KernelParser("kernel", text, jumps=jumps)
    return parser.kernel(parser.root, 0)


def parse_tests(text: str | Sequence[str]) -> k.Tests:
    """Tests c(x, p), separated by commas."""
    parser = FormulaParser("tests", text if isinstance(text, str) else ", ".join(text), jumps=True)
    root = parser.root
    return parser.tests(root, root.elts if isinstance(root, ast.Tuple) else [root], 0)


def parse_bound(text: str) -> Formula:
    """A regret bound: arithmetic in T, with sqrt, log and exp."""
    parser = FormulaParser("bound", text)
    return parser.formula(parser.root, 0)


def _signature(function: Any) -> inspect.Signature:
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
        required = sum(one.default is one.empty for one in parameters)
        if required in (2, 4):
            return k.FeatureMap(kernel) if required == 2 else k.KernelFunction(kernel)
    raise InputError(
        "a kernel is an expression such as 'poly(p, degree=3)', a feature map of (x, p), "
        f"or a function of (x, p, x2, p2), not {kernel!r}"
    )


class _KernelParser(FormulaParser):
    def kernel(self, node: ast.expr, depth: int) -> k.Kernel:
        kernel = self.unchecked_kernel(node, depth)
        if kernel_degree(kernel) > MAX_DEGREE:
            self.fail(node, f"the degree is above the limit of {MAX_DEGREE}")
        if exponentials(kernel) > MAX_EXPONENTIALS:
            self.fail(node, f"multiplied out, this passes the limit of {MAX_EXPONENTIALS} terms")
        return kernel

    def unchecked_kernel(self, node: ast.expr, depth: int) -> k.Kernel:
        if not any(isinstance(inner, ast.Name) for inner in ast.walk(node)):
            if (value := self.constant(node, depth)) < 0:
                self.fail(node, "a constant in a kernel cannot be negative")
            return value
        if len(operands := self.chain(node, depth, ast.Add, ast.Sub)) > 1:
            for minus, operand in operands:
                if minus:
                    self.fail(operand, "kernels can be added and multiplied, not subtracted")
            return k.Sum(tuple(self.kernel(operand, depth + 1) for _, operand in operands))
        if len(operands := self.chain(node, depth, ast.Mult, ast.Div)) > 1:
            return k.Product(
                tuple(
                    1 / self.positive(operand, depth, "a divisor")
                    if divides
                    else self.kernel(operand, depth + 1)
                    for divides, operand in operands
                )
            )
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            return self.term(node, node.func.id, depth + 1)
        if isinstance(node, ast.Name) and node.id in _TERMS:
            self.fail(node, f"{node.id} needs arguments, as in {_TERMS[node.id]}")
        self.fail(node, "expected a term such as poly(p, degree=3), a constant, a sum or a product")

    def term(self, node: ast.Call, name: str, depth: int) -> k.Kernel:
        if name not in _TERMS:
            self.fail(node.func, f"unknown term {name!r}. {nearest(name, _TERMS)}")
        usage = f"write it as {_TERMS[name]}"
        setting = next((word for word in ("degree", "width") if word in usage), None)
        for keyword in node.keywords:
            if keyword.arg is None or keyword.arg != setting:
                problem = f"{name} has no setting {keyword.arg!r}: {usage}"
                self.fail((keyword.col_offset, keyword.end_col_offset or 0), problem)
        arguments = [*node.args, *(keyword.value for keyword in node.keywords)]
        if name == "tests":
            return self.tests(node, arguments, depth)
        if len(arguments) != (2 if setting else 1) or not node.args:
            self.fail(node, f"wrong arguments to {name}: {usage}")
        settings: dict[str, Any] = {}
        view = self.view(arguments[0])
        if setting == "width":
            settings["width"] = self.positive(arguments[1], depth, "the width")
        elif setting == "degree":
            settings["degree"] = self.whole(arguments[1], depth, "the degree", MAX_DEGREE)
        term = TERMS[name](view, **settings)
        if misuse := term.misuse():
            self.fail(arguments[0], f"{misuse}: {usage}")
        return term
