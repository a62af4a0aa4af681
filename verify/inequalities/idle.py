"""Finding the tests and comparisons that are 0 in every round. What they guard cannot fail."""

from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from perfcal.impl.language.clauses import Clause
from perfcal.impl.language.formula import Apply, Formula, Named
from perfcal.impl.transcript import OneOrMany
from perfcal.verify.arithmetic.balls import Ball
from perfcal.verify.inequalities.enclosing import Enclosure, blocks
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Program


class Lookout:
    """Watches some formulas. One is active once it has not been certainly 0, and else idle."""

    def __init__(self, watched: Sequence[Named], horizon: int | None) -> None:
        self._watched = [Clause(name, formula, Fraction(0), {}) for name, formula in watched]
        self.program = Program(self._watched, 0.0, horizon)
        self.names: dict[int, str] = {}
        """By step. A formula that was written twice keeps its first name."""
        for part, (name, _) in zip(self.program.parts, watched, strict=True):
            self.names.setdefault(part.left, name)

    def active(self, games: OneOrMany, known: Collection[str]) -> set[str]:
        """The names that these games show to be active, besides those that are known to be."""
        idle = {step for step, name in self.names.items() if name not in known}
        found: set[str] = set()
        with np.errstate(all="ignore"):
            for block in blocks(self.program, Instance([], {}), games) if idle else ():
                for step in list(idle):
                    value = self._value(block, step)
                    if np.any(value.mid != 0) or np.any(value.rad != 0):
                        idle.remove(step)
                        found.add(self.names[step])
        return found

    def idle(self, active: Collection[str]) -> list[str]:
        """The names that are not active, but for a product that is 0 because a named factor is."""
        steps = self.program.steps
        idle = {step: name for step, name in self.names.items() if name not in active}
        left_out = {i for i in idle if steps[i].name == "*" and idle.keys() & steps[i].arguments}
        return list(dict.fromkeys(name for step, name in idle.items() if step not in left_out))

    def silences(self, clauses: Sequence[Clause], active: Collection[str]) -> bool:
        """Whether idle guards hid every forecast from these clauses, so that none could fail."""
        if not (idle := {step for step, name in self.names.items() if name not in active}):
            return False
        # The watched formulas come first, and so keep their steps.
        program = Program([*self._watched, *clauses], 0.0, None)
        sides = [i for part in program.parts[len(self._watched) :] for i in (part.left, part.right)]
        needed = program.below(*sides)
        guards = [_factors(program, i) for i in idle if _is_a_guard(program, i, needed)]
        heard: set[int] = set()  # the steps that some forecast reaches
        for i in needed:
            step, factors = program.steps[i], _factors(program, i)
            is_reached = "p" in step.reads and (not step.arguments or heard & {*step.arguments})
            if is_reached and not any(guard <= factors for guard in guards):
                heard.add(i)
        return any("p" in program.steps[i].reads for i in sides) and heard.isdisjoint(sides)

    def _value(self, block: Enclosure, step: int) -> Ball:
        """In the rounds that matter. A comparison of sums matters only where it is judged."""
        if "sum" not in self.program.steps[step].reads:
            return block.sharp(step)
        value = block[step]
        judged = block.t == self.program.horizon if self.program.horizon else True
        return Ball(np.where(judged, value.mid, 0.0), np.where(judged, value.rad, 0.0))


def _factors(program: Program, i: int) -> set[int]:
    """Those of a product, however it is nested. Any other step is its own one factor."""
    step = program.steps[i]
    if step.name != "*":
        return {i}
    return {factor for argument in step.arguments for factor in _factors(program, argument)}


def _is_a_guard(program: Program, idle: int, steps: Sequence[int]) -> bool:
    """Whether it only chooses the rounds that count, as p > 0.9 does in (p > 0.9)*(y - p).

    In sum(p > 0.9) <= 5 it is what is counted, and to keep it at 0 is to keep the promise.
    """
    step, own = program.steps[idle], _factors(program, idle)
    if "p" not in step.reads or asks_for_no_float(step.formula):
        return True
    products = (i for i in steps if program.steps[i].name == "*" and "y" in program.steps[i].reads)
    return "y" not in step.reads and any(own <= _factors(program, i) for i in products)


def asks_for_no_float(formula: Formula) -> bool:
    """v == q is kept as v ≤ the float below q and the float above q ≤ v, which may cross."""
    match formula:
        case Apply(
            "*", (Apply("<=", (a, Fraction() as most)), Apply("<=", (Fraction() as least, b)))
        ) | Apply(
            "*", (Apply("<=", (Fraction() as least, a)), Apply("<=", (b, Fraction() as most)))
        ):
            return a == b and 0 < least - most < abs(least) / 2**51
    return False
