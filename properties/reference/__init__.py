"""What `perfcal check` tests on the reference forecaster, beyond certifying it.

Each property is a function whose docstring states it. It draws worlds with Hypothesis, and raises
`Falsified` if the bound fails in one. `reference_checks` has the paper's, and `beyond_checks` those
for worlds that remember or react.
"""
