"""What each kind of text may use. One parser reads them all."""

from dataclasses import dataclass, replace

from perfcal.impl.language.functions import FUNCTIONS


@dataclass(frozen=True, kw_only=True)
class Dialect:
    name: str
    """As in "bad kernel: ..."."""
    variables: tuple[str, ...]
    functions: tuple[str, ...]
    has_pi: bool = False
    compares: bool = True
    jumps_in_p: bool = True
    """Whether a comparison may read p."""
    divides_safely: bool = False
    """Whether a divisor must be shown to stay clear of 0."""
    over_rounds: bool = False
    """Whether it speaks of a whole game: it then has sums, sets, vectors and abbreviations."""


TESTS = Dialect(
    name="tests", variables=("p", "x"), functions=("abs", "min", "max"), divides_safely=True
)
"""Its functions keep rationals rational, so that a test has an exact value."""

KERNEL = replace(TESTS, name="kernel", jumps_in_p=False)
"""K29 looks for a root, so its kernel must be continuous in p."""

BOUND = Dialect(
    name="bound",
    variables=("T",),
    functions=(*TESTS.functions, "sqrt", "log", "ln", "log2", "exp", "floor", "ceil"),
    has_pi=True,
    compares=False,
)

PROMISE = Dialect(
    name="promise",
    variables=("p", "y", "t", "x", "T"),
    functions=tuple(FUNCTIONS),
    has_pi=True,
    over_rounds=True,
)

EXPRESSION = replace(PROMISE, name="expression")
"""One side of a promise, for `measure`."""

SPACE = Dialect(name="space", variables=(), functions=TESTS.functions, compares=False)

SETS = ("range", "bins", "interval", "ball", "simplex", "box", "windows")

RESERVED = frozenset(
    [
        *(*PROMISE.variables, "range", "bins", "interval", "ball", "simplex", "windows"),
        *("all", "sum", "mean", "dot", "norm", "abs", "min", "max"),
        *("sqrt", "log", "exp", "logloss", "sigmoid", "logit", "pinball"),
    ]
)
"""The names that a promise cannot define. Never add one: a stored promise may use it."""
