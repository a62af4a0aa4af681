"""Kernels and defects straight from their definitions, sharing no code with the project."""

from fractions import Fraction
from itertools import combinations
from math import prod

import mpmath


def dot(a, b):
    return sum(u * v for u, v in zip(a, b, strict=True))


def squared(a, b):
    return sum((u - v) ** 2 for u, v in zip(a, b, strict=True))


def anova(x, w, degree):
    subsets = (s for size in range(degree + 1) for s in combinations(range(len(x)), size))
    return sum(prod((2 * x[i] - 1) * (2 * w[i] - 1) for i in s) for s in subsets)


RATIONAL = {
    "3/2": lambda x, p, w, q: 3 * (p * 0 + 1) / 2,
    "linear(p)": lambda x, p, w, q: p * q,
    "linear(x)": lambda x, p, w, q: dot(x, w),
    "poly(p, degree=3)": lambda x, p, w, q: (1 + p * q) ** 3,
    "poly(x[1:3], degree=2) * poly(p, degree=1)": (
        lambda x, p, w, q: (1 + dot(x[1:3], w[1:3])) ** 2 * (1 + p * q)
    ),
    "anova(x, degree=2) + linear(p)": lambda x, p, w, q: anova(x, w, 2) + p * q,
    "same(x[0]) * poly(p, degree=2) + same(x[1]) * same(x[2]) + 0.1": (
        lambda x, p, w, q: (x[0] == w[0]) * (1 + p * q) ** 2 + (x[1:] == w[1:]) + (p * 0 + 1) / 10
    ),
    "tests(1, p - 1/2, x[0] * p**2)": (
        lambda x, p, w, q: 1 + (2 * p - 1) * (2 * q - 1) / 4 + x[0] * w[0] * (p * q) ** 2
    ),
    "tests(abs(p - x[0]), min(p, x[1]), max(p, 0.5), 1/(1 + p))": (
        lambda x, p, w, q: (
            abs(p - x[0]) * abs(q - w[0])
            + min(p, x[1]) * min(q, w[1])
            + max(2 * p, 1) * max(2 * q, p * 0 + 1) / 4
            + 1 / ((1 + p) * (1 + q))
        )
    ),
    # Too many features for a feature map
    "poly(x, degree=17) * tests(1/300, p/300)": (
        lambda x, p, w, q: (1 + dot(x, w)) ** 17 * (1 + p * q) / 90000
    ),
}
TRANSCENDENTAL = {
    "rbf(p, width=0.1)": lambda x, p, w, q: mpmath.exp(-50 * (p - q) ** 2),
    "laplace(p, width=0.5)": lambda x, p, w, q: mpmath.exp(-2 * abs(p - q)),
    "rbf(x, width=2) * laplace(x[0:2], width=1) + linear(p)": (
        lambda x, p, w, q: (
            mpmath.exp(-squared(x, w) / 8 - mpmath.sqrt(squared(x[:2], w[:2]))) + p * q
        )
    ),
    "rbf(p, width=1) * (anova(x, degree=1) + same(x[0]) + tests(x[1], p))": (
        lambda x, p, w, q: (
            mpmath.exp(-((p - q) ** 2) / 2)
            * (anova(x, w, 1) + (x[0] == w[0]) + x[1] * w[1] + p * q)
        )
    ),
}
KERNELS = RATIONAL | TRANSCENDENTAL


def trace(name, rounds, star=False):
    """(defect, N, V) for each round, as Fractions or else as 300-digit numbers."""
    k, number = KERNELS[name], Fraction if name in RATIONAL else mpmath.mpf
    with mpmath.workdps(300):
        rows = [([number(v) for v in x], number(p), number(y)) for x, p, y in rounds]
        gram = [[k(x, p, w, q) for w, q, _ in rows] for x, p, _ in rows]
        r, found = [y - p for _, p, y in rows], []
        for t, (_, p, _) in enumerate(rows):
            s = sum(gram[t][i] * r[i] for i in range(t)) + star * gram[t][t] * (1 - 2 * p) / 2
            seen = range(t + 1)
            norm = sum(gram[i][j] * r[i] * r[j] for i in seen for j in seen)
            spread = [rows[i][1] * (1 - rows[i][1]) if star else r[i] ** 2 for i in seen]
            found.append((max((1 - p) * s, -p * s), norm, dot([gram[i][i] for i in seen], spread)))
        return found
