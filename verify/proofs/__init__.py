"""Proving or refuting the paper's claims.

A *claim* is a list of *facts*, each of which follows from earlier ones by algebra over the reals.
sympy and Z3 decide those steps on every run. The whole proofs, with their sums and expectations,
are in Coq. A refuted claim comes with a counterexample in exact numbers.

Start at `logic.py`, and then read one claim in `claims/`. `prover.py` decides the steps.
"""
