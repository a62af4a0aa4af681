"""A guard against the search's own mistakes: no game that leaves the rules may blame a target."""

from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.verify.promises.rules import Rules


def require_fair(rules: Rules, inputs: Inputs) -> None:
    """An exact test is slow, so only the games that are reported against a target get one."""
    moves, _ = inputs.distinct_moves()
    for x, y in moves:
        if foul := rules.foul_in(x, y):
            raise RuntimeError(
                f"a strategy broke the rules, so there is no verdict: its round with x = {x} "
                f"and y = {y} has {foul}"
            )
