"""What a promise means, by direct interpretation of its text. It shares no code with perfcal.

Rationals stay exact, and other values have 300 digits. Each round is worked out from nothing.
"""

import ast
import operator
from fractions import Fraction
from functools import reduce
from itertools import product

import mpmath

MP = mpmath.mp.clone()
MP.dps = 300


class NoValue(Exception):
    pass


def real(v):
    return MP.mpf(v.numerator) / v.denominator if isinstance(v, Fraction) else v


def both(function):
    def apply(a, b):
        rational = isinstance(a, Fraction) and isinstance(b, Fraction)
        value = function(a, b) if rational else function(real(a), real(b))
        if value != value:
            raise NoValue
        return value

    return apply


add, less = both(operator.add), both(operator.lt)


def times(a, b):
    return Fraction(0) if a == 0 or b == 0 else both(operator.mul)(a, b)


def divide(a, b):
    if b == 0:
        raise NoValue
    return times(a, 1 / b)


def checked(function):
    def apply(a):
        if a < 0:
            raise NoValue
        return function(real(a))

    return apply


def logloss(p, y):
    ones, zeros = checked(MP.log)(p), checked(MP.log)(add(Fraction(1), -p))
    return -add(times(y, ones), times(1 - y, zeros))


FUNCTIONS = {
    "abs": abs,
    "sqrt": checked(MP.sqrt),
    "log": checked(MP.log),
    "sigmoid": lambda a: 1 / (1 + MP.exp(-real(a))),
    "logloss": logloss,
    "pinball": lambda p, y, q: times(add(y, -p), q if less(p, y) else q - 1),
    "min": lambda *a: min(a, key=real),
    "max": lambda *a: max(a, key=real),
}
OPERATORS = {ast.Add: add, ast.Sub: lambda a, b: add(a, -b), ast.Mult: times, ast.Div: divide}


def members(node, names):
    if isinstance(node, ast.Tuple):
        return list(node.elts)
    size = node.args[0].value
    if node.func.id == "range":
        return list(map(Fraction, range(size)))
    ends = [f"{k}/{size} <= p {'<=' if k == size - 1 else '<'} {k + 1}/{size}" for k in range(size)]
    return [ast.parse(text, mode="eval").body for text in ends]


def value(node, names, rounds):
    def of(inner, **more):
        return value(inner, names | more, rounds)

    match node:
        case ast.Constant(number):
            return Fraction(str(number))
        case ast.Name(name):
            return of(names[name]) if isinstance(names[name], ast.AST) else names[name]
        case ast.Subscript(_, index):
            return names["x"][int(of(index))]
        case ast.UnaryOp(_, operand):
            return -of(operand)
        case ast.BinOp(left, ast.Pow(), right):
            return of(left) ** int(of(right))
        case ast.BinOp(left, op, right):
            return OPERATORS[type(op)](of(left), of(right))
        case ast.Compare(left, ops, rest):
            sides = [of(one) for one in (left, *rest)]
            links = zip(ops, sides, sides[1:], strict=False)
            return Fraction(
                all(less(a, b) if isinstance(op, ast.Lt) else not less(b, a) for op, a, b in links)
            )
        case ast.Call(ast.Name(name), [ast.GeneratorExp(inner, loops)]):
            keys = [loop.target.id for loop in loops]
            chosen = product(*(members(loop.iter, names) for loop in loops))
            values = [of(inner, **dict(zip(keys, one, strict=True))) for one in chosen]
            return reduce(add, values) if name == "sum" else FUNCTIONS[name](*values)
        case ast.Call(ast.Name("sum" | "mean" as name), [inner]):
            total = reduce(add, (of(inner, **one) for one in rounds))
            return total if name == "sum" else divide(total, names["T"])
    return FUNCTIONS[node.func.id](*map(of, node.args))


def exact(number):
    return MP.mpf(number) if abs(number) == float("inf") else Fraction(number)


def sides(left, right, rows):
    """After each round, until a term has no value."""
    trees = [ast.parse(text.replace("^", "**"), mode="eval").body for text in (left, right)]
    rounds = [
        {"x": list(map(exact, x)), "p": exact(p), "y": exact(y), "t": Fraction(t)}
        for t, (x, p, y) in enumerate(rows, 1)
    ]
    for t in range(1, len(rows) + 1):
        try:
            yield [value(tree, {"T": Fraction(t)}, rounds[:t]) for tree in trees]
        except NoValue:
            return
