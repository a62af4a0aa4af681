"""One round's terms in plain floats, for an adversary that follows the sums round by round."""

import math
from collections.abc import Callable, Container, Sequence

from perfcal.impl.language.evaluation import as_function
from perfcal.impl.language.floats import SCALARS
from perfcal.impl.language.formula import RESIDUAL, parts_of
from perfcal.impl.spaces import Point
from perfcal.verify.inequalities.program import Program

_OF_ONE_ROUND = {"x", "p", "y", "sum"}


def summands(
    program: Program, vectors: Container[str]
) -> Callable[[Sequence[float], Point, Point], list[float]]:
    """What a round adds to each sum that reads only that round. With none, it gives y − p."""
    sums = [step for step in program.steps if step.name == "sum" and step.reads <= _OF_ONE_ROUND]
    formulas = [parts_of(step.formula)[0] for step in sums] or [RESIDUAL]
    terms = [as_function(formula, SCALARS, vectors) for formula in formulas]

    def added(x: Sequence[float], p: Point, y: Point) -> list[float]:
        try:
            values = [term(x, p, y) for term in terms]
        except (ArithmeticError, ValueError):  # the judge will say what has no value
            return [0.0] * len(terms)
        return values if math.isfinite(sum(values)) else [0.0] * len(terms)

    return added
