"""The reference forecasters.

K29 looks at S(p) = Σ k((x, p), zᵢ)(yᵢ − pᵢ), its past errors weighted by how like this round they
are. It forecasts a root of S, or an end at which S points outward. Whatever the outcome is, it then
cannot add to the errors of any test that the kernel holds.

An *engine* holds the past, and gives S. Start at `k29.py`. `engines.py` picks the quickest engine
that a kernel allows: running sums in compiled loops, running sums of any features, or every past
round. `precise_k29.py` is the algorithm as the paper prints it.
"""
