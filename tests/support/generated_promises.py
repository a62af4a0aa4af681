"""Random promises and logs, with searched sets, windows, bins, abbreviations and odd ranges.

Text between « and » may be abbreviated. `written_out` and `abbreviated` give the two spellings.
"""

import itertools
import random
import re
from math import inf

import numpy as np

RANGES = [(0, 1), (0, 1), (-1, 1), (0, 100), (-5, -2)]
INTERVALS = ["0, 1", "-1, 1", "0.1, 0.3", "-7, 100", "-1e6, 1e6"]
RADII = ["0.5", "1", "10", "1e6"]
LOSSES = [
    *["(y - {0})^2"] * 3,
    *["(y - p)*{0}"] * 2,
    "abs(y - {0})",
    "pinball({0}, y, 0.9)",
    "logloss(sigmoid({0}/1e6), y > 0)",
]
TERMS = [
    *("({} + {})", "({} - {})", "{}*{}", "{}*{}", "abs({})", "({})^2", "min({}, {})"),
    *("({} <= {})", "({} > {})", "{}/(1 + abs({}))", "sqrt(abs({}))", "{}/({})"),
]
BOUNDS = ["0", "1", "T/4", "sqrt(2*T)", "log(T)", "2*T^(1/3)", "(T - 1)^(2/3)", "0.1*T - 0.3"]


def written_out(text):
    return text.replace("«", "(").replace("»", ")")


def abbreviated(text):
    """Equal stretches of text get one name, so that a name is often used twice."""
    names = {}
    while found := re.search("«([^«»]*)»", text):
        text = text.replace(found[0], names.setdefault(found[1], f"A{len(names)}"))
    return "".join(f"{name} = {meaning}; " for meaning, name in names.items()) + text


class Writer:
    """`scope` lists what may stand in a sum, as (kind, text): a "weight" or a "member"."""

    def __init__(self, seed):
        self.rng, self.numbers = random.Random(seed), itertools.count()
        self.listed_sets = self.searched_sets = 0

    def marked(self, text):
        return f"«{text}»" if self.rng.random() < 0.25 else text

    def term(self, depth, scope=(), atoms=("p", "y", "x[0]", "x[1]", "t", "0.1", "(y - p)")):
        rng = self.rng
        if not depth:
            return rng.choice([*atoms, *(text for _, text in scope)])
        first, second = (self.term(rng.randrange(depth), scope, atoms) for _ in range(2))
        return self.marked(rng.choice(TERMS).format(first, second))

    def summand(self, scope):
        rng = self.rng
        members = [text for kind, text in scope if kind == "member"]
        core = self.term(rng.randrange(3), scope)
        if rng.random() < 0.8:
            core = self.marked(rng.choice(LOSSES).format(f"({' + '.join(members) or 'p'})"))
        weights = [text for kind, text in scope if kind == "weight" and rng.random() < 0.9]
        return "*".join([*weights, core])

    def listed(self):
        """A loop over a listed set, and what it adds to the scope."""
        name, bins = f"c{next(self.numbers)}", self.marked(f"bins({self.rng.choice([1, 2, 2, 3])})")
        self.listed_sets += 1
        tests = f"({bins}, {bins}*x[0])", "(1, p - 1/2)", "(x[1] > 0.5, p == 0.5, y <= p)", bins
        if self.rng.random() < 0.25:
            return f"for {name} in range(2)", ("member", f"x[{name}]")
        return f"for {name} in {self.marked(self.rng.choice(tests))}", ("weight", name)

    def searched(self):
        rng, name = self.rng, f"u{next(self.numbers)}"
        self.searched_sets += 1
        members, entry = rng.choice(
            [
                *[(f"interval({rng.choice(INTERVALS)})", ("member", name))] * 2,
                *[("windows()", ("weight", name))] * 2,
                (f"ball({rng.choice(RADII)})", ("member", f"dot({name}, x)")),
                ("simplex()", ("member", f"dot({name}, x)")),
            ]
        )
        return f"for {name} in {self.marked(members)}", entry

    def side(self, depth, rising, scope=()):
        """A value after round T. `rising` is 1 or −1 where a searched max or min may stand."""
        rng = self.rng

        def inner(direction, more=()):
            return self.side(depth - 1, direction, (*scope, *more))

        kind = rng.choice(["searched", "searched", "listed", "plain", "plain"]) if depth else "sum"
        if kind == "searched" and rising and self.searched_sets < 2:
            loop, entry = self.searched()
            body, word = inner(rising, [entry]), "max" if rising > 0 else "min"
            text = f"{word}({body} {loop})"
            if "interval" in loop and rng.random() < 0.2:  # one body, in two other surroundings
                ends = (re.sub(r"interval\(.*?\)", f"interval({e})", loop) for e in INTERVALS[1:3])
                text = "(" + " + ".join(f"{word}(«{body}» {other})" for other in ends) + ")"
        elif kind == "listed" and self.listed_sets < 2:
            loop, entry = self.listed()
            text = f"{rng.choice(['sum', 'min', 'max'])}({inner(rising, [entry])} {loop})"
        elif kind == "plain":
            counted = f"sum({'*'.join(text for kind, text in scope if kind == 'weight') or 1})"
            text = rng.choice(
                [
                    lambda: f"({inner(rising)} + {inner(rising)})",
                    lambda: f"({inner(rising)} - {inner(-rising)})",
                    lambda: "({0} + 2*{0})".format(f"«{inner(rising)}»"),
                    lambda: f"max({inner(rising)}, 1)",
                    lambda: f"{inner(rising)}/T",
                    lambda: f"{inner(rising)}/sqrt(abs({counted}) + {rng.choice([0, 1])})",
                    lambda: f"abs({inner(0)})",
                    lambda: f"sqrt(abs({inner(0)}))",
                    lambda: f"({inner(0)} > 1)",
                ]
            )()
        else:
            text = f"{rng.choice(['sum', 'sum', 'sum', 'mean'])}({self.summand(scope)})"
        return self.marked(text)

    def promise(self):
        rng = self.rng
        kinds = rng.choices([self.listed, self.searched], k=rng.choice([0, 0, 1, 1, 2]))
        loops = [kind() for kind in kinds]
        scope = [entry for _, entry in loops]
        left, right = self.side(rng.randrange(3), 1, scope), rng.choice(BOUNDS)
        if rng.random() < 0.5:
            right = f"{self.side(rng.randrange(2), -1, scope)} + {right}"
        text = rng.choice([f"{left} <= {right}", f"{right} >= {left}"])
        return f"all({text} {' '.join(loop for loop, _ in loops)})" if loops else text

    def contract(self):
        """The tests and the bound of a regret contract."""
        atoms = ("p", "x[0]", "x[1]", "0.1", "(p - 1/2)", "(p == 0.5)")
        tests = [self.term(self.rng.randrange(3), (), atoms) for _ in range(self.rng.randint(1, 3))]
        tests += self.rng.choice([[], ["bins(3)"], ["x[0]*bins(2)"]])
        return written_out(", ".join(tests)), self.rng.choice(BOUNDS[1:-1])

    def log(self):
        """The columns x, p and y, and the flags for their ranges. Ties and zeros are common."""
        rng = self.rng
        rounds = rng.randint(70, 300) if rng.random() < 0.05 else rng.randint(1, 10)
        (low, high), smooth = rng.choice(RANGES), rng.random()

        def column():
            plain = [0.0, 1.0, 0.5, 0.3, 1 / 3]
            shares = [
                rng.random() if rng.random() < smooth else rng.choice(plain) for _ in range(rounds)
            ]
            return np.array(shares)

        x, p, y = np.column_stack([column(), column()]), column(), column()
        p, y = low + (high - low) * p, low + (high - low) * y
        flags = {"outcomes": (low, high)}
        if rng.random() < 0.1:
            p[rng.randrange(rounds)] = rng.choice([inf, -inf, 1e300, -3e17])
            flags["forecasts"] = "-inf,inf"
        return x, p, y, flags
