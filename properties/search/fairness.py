"""A guard against the search's own mistakes: no game that leaves the rules may blame a target."""

from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.verify.promises.rules import Rules


def require_fair(rules: Rules, inputs: Inputs) -> None:
    """An exact test is slow, so only the games that are reported against a target get one."""
    foul = "a strategy broke the rules, so there is no verdict: it played"
    for x in dict.fromkeys(map(tuple, inputs.x.tolist())):
        if not rules.features.contains(x):
            raise RuntimeError(f"{foul} the features {list(x)}, which are outside the domain")
    for y in dict.fromkeys(inputs.y.tolist()):
        if not rules.outcomes.contains(y):
            raise RuntimeError(f"{foul} the outcome {y}, which is not allowed")
