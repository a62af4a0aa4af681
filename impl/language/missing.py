"""What papers and Python have and the formula language lacks, with what to write in its place.

The parser asks here before it guesses at a slip of the keys: `e` is no misspelt `p`.
"""

import ast
from collections.abc import Collection

from perfcal.impl.errors import did_you_mean


def _alike(names: str, advice: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), advice)


_NAMES = {
    "e": "The language has no constant e: write exp(1).",
    **_alike("inf infinity", "The language has no constant for infinity: write a large number."),
}

_ROUND_COUNTS = ("n", "N")
"""Papers use these for the number of rounds, and also for the number of experts."""

_NO_PARAMETERS = "The language has no free parameters: write the number that your theorem has."
HOW_TO_LOOK_BACK = (
    "To look back, write previous(e) for e in the round before, or sofar(e) for its sum up to the "
    "present round."
)

_LIKE_A_SLIP = 0.85
"""How alike two words must be, by difflib. "loglos" is a slip, but "median" is no "mean"."""

_FUNCTIONS = {
    "log10": "The language has no log10: write log(...)/log(10).",
    "log1p": "The language has no log1p: write log(1 + ...).",
    **_alike("pow square", "A power is written with ^, as in (y - p)^2."),
    "sgn": "The sign of a number is written sign(...).",
    **_alike("clip clamp", "The language has no clipping: write min(max(a, low), high)."),
    **_alike("round int", "The language rounds to whole numbers only by floor and ceil."),
    **_alike("sin cos tan asin acos atan", "The language has no trigonometric functions."),
    **_alike("sinh cosh tanh", "The language has no hyperbolic functions: write them with exp."),
    **_alike("prod product", "The language has no product over rounds: write exp(sum(log(...)))."),
    **_alike("sup inf", "The language has no sup or inf: write max or min of (... for v in SET)."),
    **_alike("argmin argmax", "The language has no argmin or argmax, only min and max over a set."),
    **_alike("var std", "The language has no variance: write mean(a^2) - mean(a)^2."),
    **_alike("indicator ind I", "A comparison is its own indicator: (p > 1/2) is worth 1 or 0."),
    **_alike("prev lag cumsum", HOW_TO_LOOK_BACK),
    **_alike(
        "E expect expectation",
        "The language has no expectation: leave it out, and add --expected.",
    ),
    "O": "A bound needs its constant, as in 3*sqrt(T). perfcal measure can estimate one.",
}

CHARACTERS = {
    "|": "The language has no bars: write abs(...).",
    "√": "A square root is written sqrt(...).",
    "%": "The language has no remainder.",
    "@": "An inner product is written dot(u, x).",
    "&": "The language has no `and`: multiply the comparisons, as in (p > 0)*(p < 1).",
    "π": "It is written pi.",
    **_alike("Σ ∑", "A sum over the rounds is written sum(...)."),
    **_alike("× ·", "A product is written with *."),
    **_alike("² ³", "A power is written with ^, as in (y - p)^2."),
}


def for_name(name: str, known: Collection[str]) -> str:
    """A sentence for the error about a name that is not among those known."""
    if name in _ROUND_COUNTS and "T" in known:
        return f"If that is the number of rounds, write T. {_NO_PARAMETERS}"
    otherwise = f"{_NO_PARAMETERS} Its names are {', '.join(known)}."
    return _NAMES.get(name) or did_you_mean(name, known, _LIKE_A_SLIP) or otherwise


def for_function(name: str, known: Collection[str]) -> str:
    """A sentence for the error about a function that is not among those known."""
    # Much of the advice uses log, exp or sums, which tests and kernels lack too.
    advice = _FUNCTIONS.get(name) if "log" in known else None
    otherwise = f"The language has only {', '.join(known)} here."
    return advice or did_you_mean(name, known, _LIKE_A_SLIP) or otherwise


def for_syntax(node: ast.expr, functions: Collection[str]) -> str | None:
    """The problem with a form of Python's that the language lacks, if it is a usual one."""
    match node:
        case ast.IfExp():
            return "the language has no if: write c*a + (1 - c)*b, where c is a comparison"
        case ast.BoolOp(ast.And()):
            return "the language has no `and`: multiply the comparisons, as in (p > 0)*(p < 1)"
        case ast.BoolOp(ast.Or()):
            return "the language has no `or`: take the max of the comparisons"
        case ast.UnaryOp(ast.Not()):
            return "the language has no `not`: subtract the comparison from 1"
        case ast.BinOp(op=ast.FloorDiv()):
            return "the language has no //: write floor(a/b)"
        case ast.Call(ast.Attribute(ast.Name(module), name)):
            if name not in functions:
                return f"unknown function {name!r}. {for_function(name, functions)}"
            return f"the language has no modules: write {name} in place of {module}.{name}"
        case ast.Attribute(ast.Name("math" | "np" | "numpy" as module), "pi"):
            return f"the language has no modules: write pi in place of {module}.pi"
        case ast.Attribute(ast.Name("math" | "np" | "numpy"), name) if name in _NAMES:
            return f"the language has no modules. {_NAMES[name]}"
        case ast.Name(name) if name in _NAMES:
            return f"unknown name {name!r}. {_NAMES[name]}"
    return None


def for_arguments(name: str, count: int) -> str | None:
    """The problem with a call of a known function that means something which is missing."""
    match name, count:
        case "log", 2:
            return "log takes no base: write log(...)/log(base)"
        case "min" | "max", 1:
            return (
                f"it needs two numbers, or in a promise a vector or (... for v in SET). For the "
                f"{name} over the rounds, write {'peak(e)' if name == 'max' else '-peak(-e)'}"
            )
    return None
