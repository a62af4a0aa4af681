"""Reading the forms that span several rounds: sum, mean, peak, previous and sofar."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from perfcal.impl.language.formula import Apply, Formula, T, outline
from perfcal.impl.language.operators import LOOKING_BACK

if TYPE_CHECKING:
    from perfcal.impl.language.formula_parser import FormulaParser

FORMS = ("sum", "mean", "peak", "previous", "sofar")

_NESTED = {
    "sum": "For the sum up to the present round, write sofar(...)",
    "mean": "For the mean up to the present round, write sofar(...)/t",
    "peak": "Move it out of the sum",
}
"""What to write in place of each inside a sum."""


@contextmanager
def inside(parser: FormulaParser, call: ast.Call, name: str) -> Iterator[None]:
    """For while the call's argument is read, which is a term of one round."""
    if name in LOOKING_BACK:
        parser.require_a_round(call)
        yield
        return
    if parser.in_sum:
        parser.fail(call, f"a {name} over the rounds cannot stand inside another. {_NESTED[name]}")
    parser.in_sum = True
    yield
    parser.in_sum = False


def applied(parser: FormulaParser, call: ast.Call, name: str, term: Formula) -> Formula:
    if name == "mean":
        return Apply("*", (applied(parser, call, "sum", term), parser.inverse(call, T)))
    # The best window is found from what each round adds, in it and out of it. That needs a round's
    # term to depend on no other round's place in the window.
    if name != "sum" and not outline(term).reads.isdisjoint(parser.sets.windows):
        parser.fail(call, f"a window cannot stand inside {name}: only a sum or a mean can use one")
    return Apply(name, (term,), parser.source.text_of(call))
