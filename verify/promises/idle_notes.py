"""Telling the reader of a pass which tests could not have failed, and the usual reasons why."""

from collections.abc import Collection

from perfcal.impl.language.comparing import asks_for_no_float
from perfcal.verify.promises.specification import Specification

ALL_IDLE = "the promise was never put to the test, since all that it guards was 0 in every round"

_MOST_NAMED = 24


def idle_notes(spec: Specification, active: Collection[str], verdict: str) -> list[str]:
    """`active` names the tests and comparisons that were other than 0 in some round."""
    if not spec.promise.watched:
        return []
    formulas = dict(spec.promise.watched)
    if not (idle := spec.promise.lookout.idle(active)):
        return []
    listed = "; ".join(idle[:_MOST_NAMED])
    if len(idle) > _MOST_NAMED:
        listed += f"; and {len(idle) - _MOST_NAMED:,} more"
    this = "this pass" if verdict == "holds" else "this run"
    note = f"{listed} was 0 in every round, so {this} says nothing about it."
    if len(idle) > 1:
        note = f"These were 0 in every round, so {this} says nothing about them: {listed}."
    if any(asks_for_no_float(formulas[name]) for name in idle):
        note += " A decimal such as 0.3 equals no float: allow a margin, as in abs(p - 0.3) < 1e-9."
    low, high = spec.rules.forecasts.entries.ends
    if "bins(" in spec.statement() and (low < 0 or high > 1):
        note += " bins(n) cover only forecasts in [0, 1]: for others, write comparisons."
    return [note]
