"""Telling whether the tests that were 0 in every round left a promise nothing to measure.

A *guard* only chooses the rounds that count, as p > 0.9 does in sum((p > 0.9)*(y - p)). If it is
always 0, that sum says nothing of the forecaster. In sum(p > 0.9) <= 5 the same comparison is no
guard. It is what is counted, and to keep it at 0 is to keep the promise.
"""

from collections.abc import Sequence
from fractions import Fraction

from perfcal.impl.language.clauses import Clause, measured
from perfcal.impl.language.comparing import asks_for_no_float
from perfcal.impl.language.formula import Formula
from perfcal.verify.inequalities.program import Program


def hide_everything(idle: Sequence[Formula], clauses: Sequence[Clause]) -> bool:
    """Whether guards among the `idle` formulas cut off every forecast from what is measured.

    In a promise that measures no forecast, the outcomes take their place.
    """
    terms = [term for clause in clauses for term in measured(clause)]
    # As one program, so that a formula has the same step wherever it stands.
    program = Program([Clause("", each, Fraction(0), {}) for each in (*idle, *terms)], 0.0, None)
    roots = [part.left for part in program.parts]
    idle_steps, term_steps = roots[: len(idle)], roots[len(idle) :]
    needed = program.below(*term_steps)
    products = [i for i in needed if program.steps[i].name == "*"]
    guards = [_factors(program, i) for i in idle_steps if _is_a_guard(program, i, products)]
    subject = "p" if any("p" in program.steps[i].reads for i in term_steps) else "y"
    reached: set[int] = set()  # the steps that the subject gets through to
    for i in needed:
        step = program.steps[i]
        is_fed = reached & {*step.arguments} if step.arguments else subject in step.reads
        if is_fed and not any(guard <= _factors(program, i) for guard in guards):
            reached.add(i)
    return bool(guards) and reached.isdisjoint(term_steps)


def _factors(program: Program, i: int) -> set[int]:
    """Those of a product, however it is nested. Any other step is its own one factor."""
    step = program.steps[i]
    if step.name != "*":
        return {i}
    return {factor for argument in step.arguments for factor in _factors(program, argument)}


def _is_a_guard(program: Program, idle: int, products: Sequence[int]) -> bool:
    step, own = program.steps[idle], _factors(program, idle)
    if asks_for_no_float(step.formula):
        return True
    multiplies = {
        name
        for product in products
        if own < _factors(program, product)
        for other in _factors(program, product) - own
        for name in program.steps[other].reads
    }
    if "p" not in step.reads:
        return bool(multiplies & {"p", "y"})
    # One that compares p with y had its chance against the outcomes, as a hinge does.
    return "y" in multiplies and "y" not in step.reads
