"""The pieces that a derivation is built from: assumptions, identities and consequences.

Every step is one implication over real numbers, and its hypotheses are the very formulas of the
facts it needs. Nothing is substituted into a proved fact, and nothing here ranges over rounds or
takes an expectation: that is done in Coq. `prover.py` decides the steps.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy

Expression = Any


@dataclass(frozen=True, eq=False)
class Fact:
    name: str
    formula: Expression
    method: str
    needs: tuple["Fact", ...] = ()
    hint: Mapping[Expression, Expression] = field(default_factory=dict)

    def ancestry(self) -> list["Fact"]:
        """Everything it rests on, each after what it needs, and then itself."""
        return list(dict.fromkeys([*(a for need in self.needs for a in need.ancestry()), self]))

    def premises(self) -> Iterator["Fact"]:
        """The assumptions under which it holds."""
        return (fact for fact in self.ancestry() if fact.method == "assumed")


@dataclass(frozen=True)
class Claim:
    id: str
    place: str
    statement: str
    recorded: str
    """The status we expect. It is only compared with the computed one."""
    conclusions: Sequence[Fact]
    corrected: str | None = None
    remark: str = ""
    notation: str = ""
    kind: str = ""
    result: str = ""
    """The result of the paper under which it is listed."""

    def facts(self) -> list[Fact]:
        return list(
            dict.fromkeys(fact for conclusion in self.conclusions for fact in conclusion.ancestry())
        )


def reals(names: str) -> Expression:
    return sympy.symbols(names, real=True)


def eq(left: Expression, right: Expression) -> Expression:
    return sympy.Eq(left, right, evaluate=False)


def le(left: Expression, right: Expression) -> Expression:
    return sympy.Le(left, right, evaluate=False)


def unit(*values: Expression) -> Expression:
    return sympy.And(*((value >= 0) & (value <= 1) for value in values))


def assume(name: str, formula: Expression) -> Fact:
    return Fact(name, formula, "assumed")


def identity(name: str, left: Expression, right: Expression, *definitions: Fact) -> Fact:
    """For sympy, after putting in definitions of the form symbol = expression."""
    return Fact(name, eq(left, right), "sympy", definitions)


def show(name: str, formula: Expression, *needs: Fact) -> Fact:
    """For Z3, over all real values."""
    return Fact(name, formula, "z3", needs)


def printed(
    name: str, formula: Expression, *needs: Fact, hint: Mapping[Expression, Expression]
) -> Fact:
    """A statement in full, so that a counterexample refutes the claim and not just one proof.

    The hint is a readable point to try before Z3's own. It counts only if it evaluates false.
    """
    return Fact(name, formula, "printed", needs, hint=hint)
