"""The pieces that a proof is built from.

A step's hypotheses are the very formulas of the facts it needs, so what one step concludes is
what the next assumes. Nothing is decided here: `verify.prover` does that.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy

Expression = Any

GIVEN = ("assumed", "trusted")
# These use their premises in every round or at every point, and do not hand them on.
DISCHARGING = ("induction", "expectation")

_MEAN = sympy.Function("E", real=True)


@dataclass(frozen=True, eq=False)
class Fact:
    name: str
    formula: Expression
    method: str
    needs: tuple["Fact", ...] = ()
    source: str | None = None
    """The textbook result that it takes on trust."""
    hint: Mapping[Expression, Expression] = field(default_factory=dict)

    def ancestry(self) -> list["Fact"]:
        """Everything it rests on, each after what it needs, and then itself."""
        return list(dict.fromkeys([*(a for need in self.needs for a in need.ancestry()), self]))

    def premises(self) -> Iterator["Fact"]:
        """The assumed and trusted facts under which it holds."""
        if self.method in GIVEN:
            yield self
        elif self.method not in (*DISCHARGING, "instance"):
            for need in self.needs:
                yield from need.premises()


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

    def facts(self) -> list[Fact]:
        return list(dict.fromkeys(fact for one in self.conclusions for fact in one.ancestry()))


def reals(names: str) -> Any:
    return sympy.symbols(names, real=True)


def eq(left: Expression, right: Expression) -> Expression:
    return sympy.Eq(left, right, evaluate=False)


def le(left: Expression, right: Expression) -> Expression:
    return sympy.Le(left, right, evaluate=False)


def unit(*values: Expression) -> Expression:
    return sympy.And(*((value >= 0) & (value <= 1) for value in values))


def mean(expression: Expression, *random: Expression) -> Expression:
    """The expectation by linearity: each product of random variables becomes one moment."""
    terms = (
        term.as_independent(*random, as_Add=False)
        for term in sympy.Add.make_args(sympy.expand(expression))
    )
    return sympy.Add(*(fixed * (1 if varying == 1 else _MEAN(varying)) for fixed, varying in terms))


def assume(name: str, formula: Expression) -> Fact:
    return Fact(name, formula, "assumed")


def trust(source: str, name: str, formula: Expression) -> Fact:
    """One use of a textbook result. The conditions it needs belong in the formula."""
    return Fact(name, formula, "trusted", source=source)


def identity(name: str, left: Expression, right: Expression, *definitions: Fact) -> Fact:
    """For sympy, after putting in definitions of the form symbol = expression."""
    return Fact(name, eq(left, right), "sympy", definitions)


def show(name: str, formula: Expression, *needs: Fact) -> Fact:
    """For Z3, over all real values."""
    return Fact(name, formula, "z3", needs)


def printed(name: str, formula: Expression, *needs: Fact, hint: Mapping[Any, Any]) -> Fact:
    """A statement in full, so that a counterexample refutes the claim and not just one proof.

    The hint is a readable point to try before Z3's own. It counts only if it evaluates false.
    """
    return Fact(name, formula, "printed", needs, hint=hint)


def instance(name: str, fact: Fact, values: Mapping[Expression, Expression]) -> Fact:
    """A general fact at particular values. Its premises come along as conditions."""
    if any(one.method in DISCHARGING for one in fact.ancestry()):
        raise ValueError(f"{fact.name!r} has premises that an instance would lose")
    if any(symbol.is_positive and not sympy.S(v).is_positive for symbol, v in values.items()):
        raise ValueError(f"{fact.name!r} holds for positive values only")
    general = sympy.Implies(sympy.And(*(one.formula for one in fact.premises())), fact.formula)
    return Fact(
        name, general.xreplace({k: sympy.S(v) for k, v in values.items()}), "instance", (fact,)
    )


def induction(
    name: str,
    invariant: Expression,
    start: Mapping[Expression, Expression],
    step: Mapping[Expression, Expression],
    *needs: Fact,
) -> Fact:
    """The invariant holds after any number of steps, if `needs` hold in each of them."""
    if set(start) != set(step):
        raise ValueError("each variable that changes needs a starting value")
    with sympy.evaluate(False):
        first = invariant.xreplace({symbol: sympy.S(value) for symbol, value in start.items()})
    base = show("base case", first)
    before = assume("induction hypothesis", invariant)
    after = show("inductive step", invariant.xreplace(dict(step)), before, *needs)
    return Fact(name, invariant, "induction", (*needs, base, after))


def expectation(name: str, fact: Fact, *random: Expression) -> Fact:
    """The mean of an equation or inequality that holds at every point."""
    formula = fact.formula.func(
        *(mean(side, *random) for side in fact.formula.args), evaluate=False
    )
    return Fact(name, formula, "expectation", (fact,), "linearity and monotonicity of expectation")
