"""The strategy that fits a model to the target, and plans its moves ahead on that model.

A target's state cannot be copied, so no search can try two moves from one position. But if its
forecasts fit a K29 on the promise's tests, that fit can be copied freely. This finds the few
sequences of moves that beat a K29 whose kernel leaves out or weakens one test.

`campaign` is the strategy. `surrogate` fits the model, and `planner` is the adversary that uses it.
"""
