"""The language in which users write kernels, tests, bounds and promises.

Text is parsed with Python's `ast` against a whitelist, and is never run. It becomes plain data,
which the forecasters and the judge each evaluate in their own kind of number.

- A *formula* is a constant, a variable, or an operator applied to formulas (`formula.py`).
- An *operator* is one of the few in `operators.py`. A *function* is what users may call, and is
  defined from operators in `functions.py`.
- A *dialect* is the part of the language that one kind of text may use (`dialects.py`).
- A *test* is the paper's c(x, p). A *kernel* is built from tests and named terms (`kernel.py`).
- A promise is a list of *clauses*, each one inequality (`clauses.py`). A *comparator* is a member
  of one of its sets. A set is *listed*, like range(3), or *searched*, like ball(1).

Start at `formula_parser.py`, the one parser. `parser.py` reads kernels, tests and bounds with it,
and `promise_parser.py` reads promises. `missing.py` has the advice for forms that the language
lacks.
"""
