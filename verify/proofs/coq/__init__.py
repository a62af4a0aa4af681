"""The proofs in Coq, and running Coq on them.

A reader must trust `Basics.v`, `Definitions.v` and `Statements.v`, so start there. Coq checks the
rest. `compiler.py` runs it, and `witness.py` hands a violation to the checker in `Checker.v`.
"""
