"""What a promise means, by direct interpretation of its text. It shares no code with perfcal.

Rationals stay exact, and other values have 300 digits. Each round is worked out from nothing.
A searched set stands for those of the members named in a witness that lie in it.
"""

import ast
import operator
import re
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import NamedTuple

import mpmath

MP = mpmath.mp.clone()
MP.dps = 300


class NoValue(Exception):
    pass


class Window(NamedTuple):
    first: int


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
    "exp": lambda a: MP.exp(real(a)),
    "sigmoid": lambda a: 1 / (1 + MP.exp(-real(a))),
    "logloss": logloss,
    "dot": lambda a, b: reduce(add, map(times, a, b)),
    "pinball": lambda p, y, q: times(add(y, -p), q if less(p, y) else q - 1),
    "min": lambda *a: min(a, key=real),
    "max": lambda *a: max(a, key=real),
}
OPERATORS = {ast.Add: add, ast.Sub: lambda a, b: add(a, -b), ast.Mult: times, ast.Div: divide}


COMPARISONS = {
    ast.Lt: less,
    ast.LtE: lambda a, b: not less(b, a),
    ast.Gt: lambda a, b: less(b, a),
    ast.GtE: lambda a, b: not less(a, b),
    ast.Eq: lambda a, b: not (less(a, b) or less(b, a)),
}


def parsed(text):
    return ast.parse(text.replace("^", "**"), mode="eval").body


def each_bin(item):
    """The tests that an item stands for."""
    if not (found := re.search(r"bins\((\d+)\)", text := ast.unparse(item))):
        return [item]
    size = int(found[1])
    ends = [f"{k}/{size} <= p {'<=' if k == size - 1 else '<'} {k + 1}/{size}" for k in range(size)]
    return [parsed(text.replace(found[0], f"({edges})")) for edges in ends]


def lies_in(member, node, names):
    kind, sizes = node.func.id, [value(argument, names, []) for argument in node.args]
    if kind == "windows":
        return type(member) is int and 1 <= member <= names["T"]
    if kind == "interval":
        return sizes[0] <= Fraction(member) <= sizes[1]
    entries = list(map(Fraction, member))
    if kind == "ball":
        return sum(entry**2 for entry in entries) <= sizes[0] ** 2
    return min(entries) >= 0 and sum(entries) == 1


def members(loop, names):
    node = loop.iter
    if isinstance(node, ast.Tuple) or node.func.id == "bins":
        return [test for item in getattr(node, "elts", [node]) for test in each_bin(item)]
    if node.func.id == "range":
        return list(map(Fraction, range(node.args[0].value)))
    # A witness calls the members of u by such names as u, u' and "u for 0".
    named = {k: m for k, m in names["witness"].items() if re.match(rf"{loop.target.id}\b", k)}
    if names["in turn"]:
        named = dict([next(pair for pair in named.items() if pair[0] not in names["in a set"])])
    inside = {key: member for key, member in named.items() if lies_in(member, node, names)}
    assert inside, f"no member of {named} lies in {ast.unparse(node)}"
    names["in a set"].update(inside)
    if node.func.id == "windows":
        return list(map(Window, inside.values()))
    return [list(map(exact, m)) if isinstance(m, list) else exact(m) for m in inside.values()]


def value(node, names, rounds):
    def of(inner, **more):
        return value(inner, names | more, rounds)

    match node:
        case ast.Constant(number):
            return Fraction(str(number))
        case ast.Name(name) if isinstance(names[name], Window):
            return Fraction(names["t"] >= names[name].first)
        case ast.Name(name):
            return of(names[name]) if isinstance(names[name], ast.AST) else names[name]
        case ast.Subscript(_, index):
            return names["x"][int(of(index))]
        case ast.UnaryOp(_, operand):
            return -of(operand)
        case ast.BinOp(left, ast.Pow(), right):
            base, exponent = of(left), of(right)
            if exponent.denominator == 1:
                return base ** int(exponent)
            return checked(lambda v: v ** real(exponent))(base)
        case ast.BinOp(left, op, right):
            return OPERATORS[type(op)](of(left), of(right))
        case ast.Compare(left, ops, rest):
            sides = [of(side) for side in (left, *rest)]
            links = zip(ops, sides, sides[1:], strict=False)
            return Fraction(all(COMPARISONS[type(op)](a, b) for op, a, b in links))
        case ast.Call(ast.Name(name), [ast.GeneratorExp(inner, loops)]):
            keys = [loop.target.id for loop in loops]
            chosen = product(*(members(loop, names) for loop in loops))
            values = [of(inner, **dict(zip(keys, choice, strict=True))) for choice in chosen]
            return reduce(add, values) if name == "sum" else FUNCTIONS[name](*values)
        case ast.Call(ast.Name("sum" | "mean" as name), [inner]):
            total = reduce(add, (of(inner, **played) for played in rounds))
            return total if name == "sum" else divide(total, names["T"])
    return FUNCTIONS[node.func.id](*map(of, node.args))


def exact(number):
    return MP.mpf(number) if abs(number) == float("inf") else Fraction(number)


def exact_rounds(rows):
    return [
        {"x": list(map(exact, x)), "p": exact(p), "y": exact(y), "t": Fraction(t)}
        for t, (x, p, y) in enumerate(rows, 1)
    ]


def witness_names(rows, bindings, in_turn=False):
    """What `value` starts from. It adds each member that it finds in a set to "in a set".

    With `in_turn`, each use of a set takes just the next member of its name.
    """
    return {"T": Fraction(len(rows)), "witness": bindings, "in a set": set(), "in turn": in_turn}


def is_broken(promise, rows, names, tolerance):
    """Whether the last row breaks it, for some members of its listed sets and of the witness."""
    tree, loops, rounds = parsed(promise), [], exact_rounds(rows)
    if isinstance(tree, ast.Call):
        tree, loops = tree.args[0].elt, tree.args[0].generators
    left, right = (tree.left, *tree.comparators)[:: 1 if isinstance(tree.ops[0], ast.LtE) else -1]
    answers = []
    for chosen in product(*(members(loop, names) for loop in loops)):
        own = names | {loop.target.id: one for loop, one in zip(loops, chosen, strict=True)}
        with suppress(NoValue):
            limit = add(value(right, own, rounds), Fraction(tolerance))
            answers.append(less(limit, value(left, own, rounds)))
    return any(answers)


def sides(left, right, rows):
    """After each round, until a term has no value."""
    trees = list(map(parsed, (left, right)))
    rounds = exact_rounds(rows)
    for t in range(1, len(rows) + 1):
        try:
            yield [value(tree, {"T": Fraction(t)}, rounds[:t]) for tree in trees]
        except NoValue:
            return
