"""Text for the parser of promises: right promises with damage, and promises at its limits."""

import random
import re
from decimal import Decimal

import numpy as np
from generated_promises import Writer, abbreviated, written_out

import perfcal

_WORDS = re.compile(r"[A-Za-z_]\w*|\d[\d.]*(?:e-?\d+)?|[<>=]=|\S")
NUMBERS = [
    "0",
    "1",
    "2",
    "-1",
    "64",
    "65",
    "256",
    "2048",
    "0.5",
    "1e-150",
    "1e150",
    "1e999",
    "(1/3)",
]
NAMES = ["p", "y", "x", "t", "T", "u0", "u1", "c0", "A0", "x[0]", "x[1:]", "x[255]", "(T - 1)"]
FUNCTIONS = [
    *("sum", "mean", "min", "max", "abs", "sqrt", "log", "exp", "sigmoid", "logit", "norm"),
    *("all", "dot", "logloss", "pinball", "bins", "range", "ball", "interval", "windows"),
]
SIGNS = [*"+-*/^<>", "<=", ">=", "==", "!="]
OTHERS = [
    *"()[],;:=.",
    "for",
    "in",
    "if",
    "else",
    "not",
    "and",
    "lambda",
    "None",
    "True",
    "1j",
    "...",
]


def fuzzed(seed):
    """Most changes put a word of the same kind in a word's place, so that the text still parses."""
    rng = random.Random(seed)
    spelling = rng.choice([abbreviated, written_out])
    words = _WORDS.findall(spelling(Writer(seed).promise()))
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        at = rng.randrange(len(words))
        if rng.random() < 0.2:
            start = rng.randrange(len(words))
            anything = rng.choice(NUMBERS + NAMES + FUNCTIONS + SIGNS + OTHERS)
            words[at : at + rng.randrange(2)] = rng.choice([[anything], words[start : start + 5]])
        elif words[at] in FUNCTIONS or words[at] in SIGNS:
            words[at] = rng.choice(FUNCTIONS if words[at] in FUNCTIONS else SIGNS)
        elif words[at][0].isdigit() or words[at] in NAMES:
            word, outer = rng.choice([words[at], *NUMBERS, *NAMES]), rng.choice(FUNCTIONS[4:10])
            words[at] = rng.choice(
                [word, word, f"{outer}({word})", f"{word}^{rng.choice(NUMBERS)}"]
            )
    return " ".join(words)


def audit(promise, **options):
    """The audit of six rows, or None if the promise is refused."""
    p, y = [0.5, 0.3, 1, 0, 0.9, 0.25], [1, 0, 1, 0, 0.5, 1]
    x = np.column_stack([[0, 1, 0.5, 0.1, 1, 0], [1, 1, 0, 0.7, 0.2, 0]])
    try:
        return perfcal.audit(
            forecast=p, outcome=y, features=x, promise=promise, keep_rows=True, **options
        )
    except perfcal.InputError:
        return None


def audit_or_refusal(promise, **options):
    """The verdict, which `recheck` must confirm, or "refused"."""
    if (found := audit(promise, **options)) is None:
        return "refused"
    assert found.verdict == "undecided" or perfcal.recheck(found)
    return found.verdict


def _for_each_of_256(loss, members):
    return f"all(sum({loss}) <= 9*T + i for i in range(256) for u in {members})"


EXTREME_TOLERANCE = 1e-6
"""Stated, so that one of the extremes can tie with it."""

EXTREMES = {
    "most inequalities": ("all(abs(sum(b*(y - p))) <= sqrt(T) for b in bins(2048))", "holds"),
    "most intervals": (_for_each_of_256("abs(y - u)", "interval(0, 1)"), "holds"),
    "most balls": (_for_each_of_256("abs(y - dot(u, x) - i/256)", "ball(1)"), "holds"),
    "most windows": (_for_each_of_256("u*y", "windows()"), "holds"),
    "most sets in one inequality": (
        "sum(min(sum(abs(y - i/256 - dot(u, x))) for u in ball(1)) for i in range(256)) >= 0",
        "holds",
    ),
    "most sets in one loss": (
        f"all(sum(abs(y - {' - '.join(f'u{i}' for i in range(30))})) <= 31*T "
        + " ".join(f"for u{i} in interval(0, 1)" for i in range(30))
        + ")",
        "holds",
    ),
    "widest sets": (
        "all(sum((y - u - dot(v, x))^2) >= 0 "
        "for u in interval(-1e150, 1e150) for v in ball(1e150))",
        "holds",
    ),
    "most terms": (f"all(sum({' + '.join(['b*y'] * 8)}) <= 99 for b in bins(2000))", "holds"),
    "highest degree": ("sum((1e150*(p + 1))^64) <= sum((1e150*(y + 2))^64)", "holds"),
    "huge exponential": ("sum(exp(1e150*p)) <= exp(1e150*T)", "holds"),
    "most windows and balls": (
        "all(sum(w*abs(y - dot(u, x))) <= 99*T + i for i in range(128) for w in windows() "
        "for u in ball(9))",
        "holds",
    ),
    "most irrational ties": (
        f"all(sum(log(i + 1 + p)) + {Decimal.from_float(EXTREME_TOLERANCE)} "
        "<= sum(log(p + i + 1)) for i in range(200))",
        "undecided",
    ),
    "deepest": (f"sum({'abs(' * 99}y{')' * 99}) <= T", "refused"),
    "longest": (f"sum({'+'.join(['y'] * 1990)}) <= T", "violated"),
}
"""Each with what it should get. The decimal is the default tolerance to its last digit."""
