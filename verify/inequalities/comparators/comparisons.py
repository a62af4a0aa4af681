"""Giving the search the judge's own answer to each comparison of a round's values.

In floats 10 × 0.1 is 1, and exactly it is a little more. Any other rounding moves a margin by a
hair, but this one turns a whole term on or off, and the search would pick comparators for another
game.
"""

from copy import copy

import numpy as np

from perfcal.impl.language.formula import Variable
from perfcal.impl.language.operators import JUMPING
from perfcal.impl.transcript import Transcript
from perfcal.verify.inequalities.enclosing import blocks
from perfcal.verify.inequalities.exact_values import Instance
from perfcal.verify.inequalities.program import Part, Program


def as_features(program: Program, part: Part, transcript: Transcript) -> tuple[Program, Transcript]:
    """The same promise and game, with each comparison that rounding could turn as one more x[i]."""
    steps = program.steps
    delicate = [
        i
        for i in program.below(*part.sides)
        if steps[i].name in JUMPING
        and steps[i].reads <= {"x", "p", "y", "t"}
        and steps[i].reads
        and any(steps[j].name not in ("variable", "number") for j in steps[i].arguments)
    ]
    if not delicate:
        return program, transcript
    answers = np.empty((len(transcript), len(delicate)))
    for block in blocks(program, Instance([], {}), transcript):
        answers[block.span] = np.column_stack([block.sharp(i).mid for i in delicate])
    changed = copy(program)
    changed.steps = list(steps)
    for column, i in enumerate(delicate, transcript.dim):
        changed.steps[i] = steps[i]._replace(
            name="variable", arguments=(), formula=Variable("x", column), exponent=None
        )
    return changed, Transcript(np.hstack([transcript.x, answers]), transcript.p, transcript.y)
