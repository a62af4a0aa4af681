"""Finding the tests and comparisons that are 0 in every round. What they guard cannot fail."""

from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from perfcal.impl.language.clauses import Clause, has_sum
from perfcal.impl.language.formula import Apply, Named
from perfcal.impl.transcript import Transcript
from perfcal.verify.inequalities.enclosing import blocks
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Program


class Lookout:
    """Watches some formulas. One is active once it has not been certainly 0, and else idle."""

    def __init__(self, watched: Sequence[Named], horizon: int | None) -> None:
        # A formula of one round goes inside a sum, since only a sum's terms are worked out
        # exactly where floats leave them open, as they do 10*p <= 3.
        wrapped = (f if has_sum(f) else Apply("sum", (f,)) for _, f in watched)
        self.program = Program([Clause("", f, Fraction(0), {}) for f in wrapped], 0.0, horizon)
        self.names: dict[int, str] = {}
        """By step. A formula that was written twice keeps its first name."""
        for part, (name, _) in zip(self.program.parts, watched, strict=True):
            self.names.setdefault(part.left, name)

    def active(self, games: Transcript, known: Collection[str]) -> set[str]:
        """The names that these games show to be active, besides those that are known to be."""
        idle = {step for step, name in self.names.items() if name not in known}
        found: set[str] = set()
        with np.errstate(all="ignore"):
            for block in blocks(self.program, Instance([], {}), games) if idle else ():
                for step in list(idle):
                    of_a_round = self.program.steps[step].name == "sum"
                    value = block.terms(step) if of_a_round else block[step]
                    if np.any(value.mid != 0) or np.any(value.rad != 0):
                        idle.remove(step)
                        found.add(self.names[step])
        return found
