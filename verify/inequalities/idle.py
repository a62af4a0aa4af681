"""Finding the tests and comparisons that are 0 in every round. What they guard cannot fail."""

from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from perfcal.impl.language.clauses import Clause
from perfcal.impl.language.formula import Formula, Named
from perfcal.impl.transcript import OneOrMany
from perfcal.verify.arithmetic.balls import Ball
from perfcal.verify.inequalities.enclosing import Enclosure, blocks
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Program


class Lookout:
    """Watches some formulas. One is active once it has not been certainly 0, and else idle."""

    def __init__(self, watched: Sequence[Named], horizon: int | None) -> None:
        clauses = [Clause(name, formula, Fraction(0), {}) for name, formula in watched]
        self.program = Program(clauses, 0.0, horizon)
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

    def idle_formulas(self, active: Collection[str]) -> list[Formula]:
        steps = self.program.steps
        return [steps[step].formula for step, name in self.names.items() if name not in active]

    def _value(self, block: Enclosure, step: int) -> Ball:
        """In the rounds that matter. A comparison of sums matters only where it is judged."""
        if "sum" not in self.program.steps[step].reads:
            return block.sharp(step)
        value = block[step]
        judged = block.t == self.program.horizon if self.program.horizon else True
        return Ball(np.where(judged, value.mid, 0.0), np.where(judged, value.rad, 0.0))
