"""Testing a target: playing games against it, until one breaks its promise or the budget ends.

A *target* is the code under test. A *game* is one play, from a new target to its last round, and a
*transcript* is its record. A *witness* is a transcript that breaks the promise. A *check* is a line
of the certificate, a *task* is a portion of the work on one, and a *job* is some tasks that run in
one process.

Start at `certification.py`, which runs a whole certification from these parts:

- `targets/` runs the target in a process of its own.
- `conduct.py` has the checks that every target must pass, whatever it promises.
- `search/` proposes games and shrinks a failure. Only the judge, in `verify`, gives verdicts.
- `standards/` says how games add up to a verdict.
- `doubts.py` has the innocent readings that a violation must survive. `rereading.py` tries them.
- `explaining/` looks for a likely cause, and `case.py` writes the certificate.

`measuring.py` uses the same search for `measure`, and `reference/` serves `check`.
"""
