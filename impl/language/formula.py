"""Formulas as data: constants, variables, and operators applied to other formulas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple, cast

from perfcal.impl.language.operators import COMPARISONS, LOOKING_BACK, OVER_THE_ROUNDS

Labels = tuple[tuple[tuple[str, int | str], ...], ...]
"""For each argument, the pairs of a name and the listed comparator that it stands for there."""

EARLIER = "earlier rounds"
"""What a formula that looks back reads, besides its variables. No variable can have this name."""

_ALSO_READS = dict.fromkeys(OVER_THE_ROUNDS, ("sum",)) | dict.fromkeys(LOOKING_BACK, (EARLIER,))


@dataclass(frozen=True)
class Variable:
    """p, T, or x[index]; in a promise also y, t, or a comparator of a searched set.

    The index of a number is 0, and that of a vector says which entry is meant.
    """

    name: str
    index: int = 0


class Outline(NamedTuple):
    """What a formula is like as a whole.

    A formula may hold one part many times over, so that a walk through it takes far longer than
    it took to build. Each part therefore keeps its outline, which is made from those of its parts.
    """

    terms: int
    depth: int
    degree: int
    """As a polynomial, counting a quotient like a product."""
    stacked_powers: int
    """How far powers and exponentials of one another can blow a number up."""
    reads: frozenset[str]
    """The names of its variables, "sum" if it holds a sum or a peak over the rounds, and `EARLIER`
    if it looks back."""


@dataclass(frozen=True)
class Power:
    """To a whole exponent of at least 1."""

    name: ClassVar[str] = "**"
    base: "Formula"
    exponent: int

    @cached_property
    def outline(self) -> Outline:
        terms, depth, degree, stacked, reads = outline(self.base)
        return Outline(terms + 1, depth + 1, degree * self.exponent, stacked * self.exponent, reads)


@dataclass(frozen=True)
class Apply:
    """One of the `OPERATORS`, applied to its arguments."""

    name: str
    arguments: tuple["Formula", ...]
    text: str = field(default="", compare=False)
    """How a promise wrote it."""
    labels: Labels = ()
    """For a min or a max over a set, the listed comparators behind each argument."""
    searched: tuple[str, ...] = ()
    """For a min or a max over searched sets, the names of their comparators."""
    signed: bool = False
    """For a logloss, whether its outcome may lie outside [0, 1], so that it may be below 0."""

    @cached_property
    def outline(self) -> Outline:
        parts = [outline(argument) for argument in self.arguments]
        degrees = [part.degree for part in parts]
        blow_up = _EXP_AS_A_POWER if self.name == "exp" else 1
        own = frozenset(_ALSO_READS.get(self.name, ()))
        return Outline(
            terms=1 + sum(part.terms for part in parts),
            depth=1 + max(part.depth for part in parts),
            degree=sum(degrees) if self.name in ("*", "/") else max(degrees),
            stacked_powers=blow_up * max(part.stacked_powers for part in parts),
            reads=own.union(*(part.reads for part in parts)),
        )


Formula = Fraction | Variable | Power | Apply


class Named(NamedTuple):
    """A formula, and how a message calls it."""

    name: str
    formula: Formula


P, Y, ROUND, T = Variable("p"), Variable("y"), Variable("t"), Variable("T")
RESIDUAL = Apply("+", (Y, Apply("neg", (P,))))

_EXP_AS_A_POWER = 9
"""With stacked powers limited to 64, this allows exp(p^7) and refuses exp(exp(p))."""


def outline(formula: Formula) -> Outline:
    if isinstance(formula, Apply | Power):  # first, since asking for a Fraction is slow
        return formula.outline
    if isinstance(formula, Variable):
        return Outline(
            terms=1, depth=0, degree=1, stacked_powers=1, reads=frozenset([formula.name])
        )
    return Outline(terms=1, depth=0, degree=0, stacked_powers=1, reads=frozenset())


def parts_of(formula: Formula) -> tuple[Formula, ...]:
    if isinstance(formula, Apply):
        return formula.arguments
    return (formula.base,) if isinstance(formula, Power) else ()


def exponent_of(formula: Apply | Power) -> Fraction | int | None:
    if isinstance(formula, Power):
        return formula.exponent
    return cast(Fraction, formula.arguments[1]) if formula.name == "power" else None


def negated(formula: Formula) -> Formula:
    return -formula if isinstance(formula, Fraction) else Apply("neg", (formula,))


def comparisons(formula: Formula) -> Iterator[Apply]:
    if isinstance(formula, Apply) and formula.name in COMPARISONS:
        yield formula
    for part in parts_of(formula):
        yield from comparisons(part)


def jumps_in_p(formulas: Sequence[Formula]) -> bool:
    return any(reads_p(comparison) for formula in formulas for comparison in comparisons(formula))


def edges(formulas: Sequence[Formula], variable: Variable) -> list[float]:
    """The constants that the variable itself is compared with."""
    pairs = (comparison.arguments for formula in formulas for comparison in comparisons(formula))
    found = {c for pair in pairs if variable in pair for c in pair if isinstance(c, Fraction)}
    return sorted(map(float, found))


def variables(formula: Formula) -> Iterator[Variable]:
    if isinstance(formula, Variable):
        yield formula
    for part in parts_of(formula):
        yield from variables(part)


def reads_p(formula: Formula) -> bool:
    return P.name in outline(formula).reads


def features_needed(formulas: Sequence[Formula]) -> int:
    """The shortest x that all the formulas can read."""
    return max((v.index + 1 for f in formulas for v in variables(f) if v.name == "x"), default=0)


def degree(formula: Formula) -> int:
    return outline(formula).degree
