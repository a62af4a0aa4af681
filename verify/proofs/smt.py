"""sympy formulas as Z3 formulas over the reals."""

import operator
from collections.abc import Callable, Iterable
from functools import reduce

import sympy
import z3

from perfcal.verify.proofs.logic import Expression

SECONDS = 30

_FOLDS: dict[type, Callable[[z3.ExprRef, z3.ExprRef], z3.ExprRef]] = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
    sympy.Max: lambda a, b: z3.If(a >= b, a, b),
    sympy.Min: lambda a, b: z3.If(a <= b, a, b),
}
_CALLS: dict[type, Callable[..., z3.ExprRef]] = {
    sympy.Eq: operator.eq,
    sympy.Ne: operator.ne,
    sympy.Le: operator.le,
    sympy.Lt: operator.lt,
    sympy.Ge: operator.ge,
    sympy.Gt: operator.gt,
    sympy.And: z3.And,
    sympy.Or: z3.Or,
    sympy.Not: z3.Not,
    sympy.Implies: z3.Implies,
    sympy.Equivalent: operator.eq,
    sympy.ITE: z3.If,
    sympy.Abs: lambda a: z3.If(a >= 0, a, -a),
}


class Problem:
    """Whether some formulas can all be true.

    A logarithm, exponential or unknown function stands as a free real. That can lose a
    proof but never make one.
    """

    def __init__(self, formulas: Iterable[Expression]) -> None:
        self.context = z3.Context()
        self.solver = z3.SolverFor("QF_NRA", ctx=self.context)
        self.solver.set(timeout=SECONDS * 1000)
        self.atoms: dict[Expression, z3.ExprRef] = {}
        for formula in formulas:
            self.solver.add(self._term(formula))

    def check(self) -> str:
        """sat, unsat or unknown"""
        return str(self.solver.check())

    def model(self) -> dict[Expression, Expression]:
        """The rational values that the solver found."""
        found = {
            a: self.solver.model().eval(v, model_completion=True) for a, v in self.atoms.items()
        }
        rational = ((a, v) for a, v in found.items() if a.is_Symbol and z3.is_rational_value(v))
        return {a: sympy.Rational(v.as_string()) for a, v in rational}

    def smtlib(self, comment: str) -> str:
        """The problem with Z3's answer as its status. Call it before `check`."""
        body = self.solver.sexpr()
        names = "".join(f"; {v} stands for {a}\n" for a, v in self.atoms.items() if not a.is_Symbol)
        head = f"; {comment}\n{names}(set-logic QF_NRA)\n(set-info :status {self.check()})\n"
        return f"{head}{body}(check-sat)\n"

    def _term(self, e: Expression) -> z3.ExprRef:
        if e in (sympy.true, sympy.false):
            return z3.BoolVal(bool(e), self.context)
        if e.is_Rational:
            return z3.RealVal(str(e), self.context)
        if e.func in _FOLDS:
            return reduce(_FOLDS[e.func], map(self._term, e.args))
        if e.func in _CALLS:
            return _CALLS[e.func](*map(self._term, e.args))
        if e.is_Piecewise and e.args[-1][1] is sympy.true:
            value = self._term(e.args[-1][0])
            for piece, condition in reversed(e.args[:-1]):
                value = z3.If(self._term(condition), self._term(piece), value)
            return value
        if e.is_Pow and e.exp.is_Rational and e.exp.q <= 2 and e.exp != 0:
            base = self._term(e.base) if e.exp.q == 1 else self._root(e.base)
            power = reduce(operator.mul, [base] * abs(e.exp.p))
            return power if e.exp > 0 else 1 / power
        if e.is_Symbol or isinstance(e, sympy.log | sympy.exp | sympy.core.function.AppliedUndef):
            return self._atom(e)
        raise ValueError(f"{e} has no translation")

    def _atom(self, e: Expression) -> z3.ExprRef:
        if e not in self.atoms:
            self.atoms[e] = z3.Real(self._name(e), self.context)
            if e.is_Symbol and e.is_positive:
                self.solver.add(self.atoms[e] > 0)
        return self.atoms[e]

    def _name(self, e: Expression) -> str:
        taken = {str(atom) for atom in self.atoms.values()}
        plain = e.is_Symbol and "!" not in e.name and e.name not in taken
        return str(e.name) if plain else f"a!{len(self.atoms)}"

    def _root(self, square: Expression) -> z3.ExprRef:
        key = sympy.Pow(square, sympy.S.Half, evaluate=False)
        if key not in self.atoms:
            inside, root = self._term(square), self._atom(key)
            self.solver.add(z3.Implies(inside >= 0, z3.And(root >= 0, root * root == inside)))
        return self.atoms[key]
