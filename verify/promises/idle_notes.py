"""Telling the reader of a pass which tests could not have failed, and the usual reasons why."""

from collections.abc import Collection
from fractions import Fraction

from perfcal.impl.language.formula import Apply, Formula
from perfcal.verify.promises.specification import Specification

_MOST_NAMED = 24


def idle_notes(spec: Specification, active: Collection[str]) -> list[str]:
    """`active` names the tests and comparisons that were other than 0 in some round."""
    if not spec.promise.watched:
        return []
    formulas = dict(spec.promise.watched)
    if not (idle := spec.promise.lookout.idle(active)):
        return []
    listed = "; ".join(idle[:_MOST_NAMED])
    if len(idle) > _MOST_NAMED:
        listed += f"; and {len(idle) - _MOST_NAMED:,} more"
    note = f"{listed} was 0 in every round, so this pass says nothing about it."
    if len(idle) > 1:
        note = f"These were 0 in every round, so this pass says nothing about them: {listed}."
    if any(_asks_for_no_float(formulas[name]) for name in idle):
        note += " A decimal such as 0.3 equals no float: allow a margin, as in abs(p - 0.3) < 1e-9."
    low, high = spec.rules.forecasts.entries.ends
    if "bins(" in spec.statement() and (low < 0 or high > 1):
        note += " bins(n) cover only forecasts in [0, 1]: for others, write comparisons."
    return [note]


def _asks_for_no_float(formula: Formula) -> bool:
    """v == q is kept as v ≤ the float below q and the float above q ≤ v, which may cross."""
    match formula:
        case Apply(
            "*", (Apply("<=", (a, Fraction() as most)), Apply("<=", (Fraction() as least, b)))
        ) | Apply(
            "*", (Apply("<=", (Fraction() as least, a)), Apply("<=", (b, Fraction() as most)))
        ):
            return a == b and 0 < least - most < abs(least) / 2**51
    return False
