"""Retraining oscillates in the early-warning world. K29's batch predictor is stable there.

x[0] is a student's risk of dropping out if left alone, and a forecast above ½ brings help.
"""

from collections.abc import Callable, Sequence
from itertools import product

import perfcal

world = perfcal.world("early-warning")
risks = (0.4, 0.6, 0.75)


def rule(forecasts: Sequence[float]) -> Callable[[Sequence[float]], float]:
    return lambda x: forecasts[risks.index(x[0])]


# The rivals: every rule that gives each kind of student a forecast from a grid.
rivals = [rule(chosen) for chosen in product((0.25, 0.4, 0.5, 0.6, 0.75), repeat=3)]

print("Retraining on the outcomes of the last model:")
forecasts = [0.0, 0.0, 0.0]
for step in range(1, 5):
    forecasts = [risk - 0.35 * (p > 0.5) for risk, p in zip(risks, forecasts, strict=True)]
    gap = perfcal.stability_gap(rule(forecasts), world, rivals).value
    print(f"  model {step}: {[round(p, 2) for p in forecasts]}, stability gap {gap:.4f}")

# A quadratic in x[0] can single out each of the three kinds.
predictor = perfcal.train(
    perfcal.K29("tests(1, 6 * x[0] - 3.5, (6 * x[0] - 3.5)**2) * tests(1, p - 1/2)"),
    world,
    rounds=200_000,
)
gap = perfcal.stability_gap(predictor, world, rivals).value
print(f"K29's batch predictor: stability gap {gap:.4f}")
for risk in risks:
    helped = (predictor.distribution([risk]) > 0.5).mean()
    print(f"  risk {risk}: helped {helped:.0%} of the time")
