"""Deciding each step of a claim, and from the steps its status."""

from collections.abc import Iterable, Iterator

import sympy
from sympy.printing.str import StrPrinter

from perfcal.verify.proofs.coq import compiler
from perfcal.verify.proofs.logic import Claim, Expression, Fact
from perfcal.verify.proofs.smt import Problem
from perfcal.verify.results.paper import ClaimRow, Counterexample

_SOLVED = ("sympy", "z3", "printed")


def hypotheses(fact: Fact) -> list[Expression]:
    return [needed.formula for needed in dict.fromkeys([*fact.needs, *fact.premises()])]


def obligation(fact: Fact) -> Problem:
    """Unsatisfiable exactly when the step follows from its hypotheses."""
    return Problem([*hypotheses(fact), sympy.Not(fact.formula, evaluate=False)])


def _well_named(formulas: list[Expression]) -> bool:
    """Symbols are real, and no two share a name, which a reader and a solver would take for one."""
    symbols = set().union(*(sympy.sympify(formula).free_symbols for formula in formulas))
    names = {symbol.name for symbol in symbols}
    return all(symbol.is_real for symbol in symbols) and len(names) == len(symbols)


def side_conditions(formula: Expression) -> Iterator[Expression]:
    """No division by 0, no root of a negative number, and no logarithm of a number ≤ 0."""
    for part in sympy.preorder_traversal(formula):
        if isinstance(part, sympy.log):
            yield sympy.Gt(part.args[0], 0, evaluate=False)
        elif isinstance(part, sympy.Pow):
            if not part.exp.is_nonnegative:
                yield sympy.Ne(part.base, 0, evaluate=False)
            if not part.exp.is_integer:
                yield sympy.Ge(part.base, 0, evaluate=False)
        elif part in (sympy.nan, sympy.zoo):
            yield sympy.false


def _well_defined(fact: Fact) -> bool:
    given = hypotheses(fact)
    needed = {
        condition for formula in (fact.formula, *given) for condition in side_conditions(formula)
    }
    return all(
        Problem([*given, sympy.Not(condition, evaluate=False)]).check() == "unsat"
        for condition in needed
    )


def decide(fact: Fact) -> tuple[str, Counterexample | None]:
    """given, proved, refuted (with a witness), or why not: failed, vacuous, undefined and so on."""
    if fact.method == "assumed":
        return "given", None
    if fact.method not in _SOLVED or not _well_named([fact.formula, *hypotheses(fact)]):
        return "malformed", None
    if (possible := Problem(hypotheses(fact)).check()) != "sat":
        return "vacuous" if possible == "unsat" else "unknown", None
    if not _well_defined(fact):
        return "undefined", None
    if fact.method == "sympy":
        difference = fact.formula.lhs - fact.formula.rhs
        for definition in fact.needs:
            if isinstance(definition.formula, sympy.Eq) and definition.formula.lhs.is_Symbol:
                difference = difference.subs(*definition.formula.args)
        zero = sympy.expand(difference) == 0 or sympy.simplify(difference) == 0
        return "proved" if zero else "failed", None
    problem = obligation(fact)
    if (answer := problem.check()) != "sat":
        return "proved" if answer == "unsat" else "unknown", None
    if fact.method == "printed":
        for values in (fact.hint, problem.model()):
            if witness := _witness(fact, {k: sympy.Rational(v) for k, v in values.items()}):
                return "refuted", witness
    return "failed", None


def _witness(fact: Fact, values: dict[Expression, Expression]) -> Counterexample | None:
    """Evaluate again, in rationals and without the solver."""
    if any(symbol.is_positive and value <= 0 for symbol, value in values.items()):
        return None
    if not all(hypothesis.subs(values).doit() is sympy.true for hypothesis in hypotheses(fact)):
        return None
    left, right = (side.subs(values).doit() for side in fact.formula.args)
    if not (left.is_Rational and right.is_Rational) or fact.formula.func(left, right):
        return None
    return {
        "values": {str(symbol): str(value) for symbol, value in values.items()},
        "reads": text(fact.formula.func(left, right, evaluate=False)),
    }


def prove(claim: Claim) -> ClaimRow:
    """The claim as its derivation leaves it. Whether Coq bears it out is added by the caller."""
    facts = claim.facts()
    decided = [decide(fact) for fact in facts]
    statuses = {status for status, _ in decided}
    status = "refuted" if "refuted" in statuses else "proved"
    if statuses - {"given", "proved", "refuted"} or statuses <= {"given"}:
        status = "undecided"
    return {
        "id": claim.id,
        "status": status,
        "recorded": claim.recorded,
        "place": claim.place,
        "kind": claim.kind,
        "result": claim.result,
        "statement": claim.statement,
        "remark": claim.remark,
        "notation": claim.notation,
        "corrected": claim.corrected,
        "trusted": [],
        "checked_by": [] if status == "undecided" else _checkers(facts),
        "coq": compiler.statement(claim.id),
        "witness": next((witness for _, witness in decided if witness), None),
        "steps": [
            {
                "name": fact.name,
                "method": fact.method,
                "status": status,
                "source": None,
                "uses": [facts.index(need) + 1 for need in fact.needs],
                "text": text(fact.formula),
                "latex": _latex(fact.formula),
            }
            for fact, (status, _) in zip(facts, decided, strict=True)
        ],
    }


def _checkers(facts: list[Fact]) -> list[str]:
    methods = {fact.method for fact in facts}
    used = {
        "sympy": "sympy" in methods,
        "z3": bool(methods & {"z3", "printed"}),
        "exact": "printed" in methods,
    }
    return [name for name in used if used[name]]


def smtlib(claim: Claim) -> Iterator[tuple[str, str]]:
    """(file name, text) for each step, and for the satisfiability of its hypotheses.

    An identity about exp or log is outside real arithmetic, and stays with sympy.
    """
    for number, fact in enumerate(claim.facts(), 1):
        transcendental = fact.method == "sympy" and fact.formula.has(sympy.exp, sympy.log)
        if fact.method not in _SOLVED or transcendental:
            continue
        problems = {"": obligation(fact)}
        if fact.needs:
            problems["-hypotheses"] = Problem(hypotheses(fact))
        for suffix, problem in problems.items():
            name = f"{claim.id}-{number:02}{suffix}"
            yield f"{name}.smt2", problem.smtlib(name)


def _latex(formula: Expression) -> list[str]:
    """One line, or one for each part of a conjunction that is too long for that."""
    words = (s for s in formula.free_symbols if s.name.isalpha() and sympy.latex(s) == s.name)
    names = {s: rf"\text{{{s}}}" for s in words if len(s.name) > 1}
    parts = (
        formula.args if isinstance(formula, sympy.And) and len(text(formula)) > 40 else [formula]
    )
    return [sympy.latex(part, order="none", symbol_names=names, mul_symbol=r"\,") for part in parts]


class _Plain(StrPrinter):  # type: ignore[misc]
    def _print_Relational(self, e: Expression) -> str:
        sign = {"==": "=", "<=": "≤", ">=": "≥", "!=": "≠"}.get(e.rel_op, e.rel_op)
        return f"{self._print(e.lhs)} {sign} {self._print(e.rhs)}"

    def _joined(self, word: str, parts: Iterable[Expression]) -> str:
        shown = (self._print(a) if a.is_Relational else f"({self._print(a)})" for a in parts)
        return f" {word} ".join(shown)

    def _print_And(self, e: Expression) -> str:
        return self._joined("and", e.args)

    def _print_Or(self, e: Expression) -> str:
        return self._joined("or", e.args)

    def _print_Implies(self, e: Expression) -> str:
        return self._joined("⇒", e.args)

    def _print_Equivalent(self, e: Expression) -> str:
        return self._joined("⇔", e.args)

    def _print_Abs(self, e: Expression) -> str:
        return f"|{self._print(e.args[0])}|"

    def _print_Piecewise(self, e: Expression) -> str:
        *cases, (last, _) = e.args
        ifs = "".join(f"{self._print(value)} if {self._print(when)} else " for value, when in cases)
        return f"({ifs}{self._print(last)})"


def text(formula: Expression) -> str:
    return str(_Plain({"order": "none"}).doprint(formula)).replace("**", "^")
