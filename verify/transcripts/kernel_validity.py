"""Whether a function the user wrote can be a kernel at all."""

from fractions import Fraction
from itertools import combinations

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.language.kernel import KernelFunction
from perfcal.impl.language.user_kernel import own_value
from perfcal.impl.transcript import Floats

ROUNDING = Fraction(1, 2**20)
"""A true kernel's rounded values can be slightly indefinite. The evidence must survive a change
of each value by this fraction of the largest one."""

_MOST_ROWS, _FORECASTS = 12, (0.0, 0.5, 1.0, 0.25, 0.75, 0.1, 0.9, 0.4, 0.6)
"""About a hundred points. The plainest forecasts come first, so the error keeps those."""


class NotAKernel(InputError):
    """The Gram matrix at `points`, a list of (x, p), is not symmetric positive semidefinite."""

    def __init__(self, message: str, points: list[tuple[list[float], float]]) -> None:
        listed = "".join(f"\n  x = {x}, p = {p}" for x, p in points)
        super().__init__(f"{message}{listed}")
        self.points = points


def require_kernel(kernel: KernelFunction, xs: Floats) -> None:
    """Look for a few points, among `xs` and a grid of p, that show the function is no kernel."""
    rows = np.unique(xs, axis=0) if xs.shape[1] else xs[:1]
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).astype(int)]
    points = [(x, p) for x in rows.tolist() for p in _FORECASTS]
    gram = np.array([[own_value(kernel, *a, *b) for b in points] for a in points])
    for i, j in combinations(range(len(points)), 2):
        if abs(gram[i, j] - gram[j, i]) > ROUNDING * abs(gram).max():
            message = f"the kernel is not symmetric: it gives {gram[i, j]} and {gram[j, i]} between"
            raise NotAKernel(message, [points[i], points[j]])
    chosen = list(range(len(points)))
    if not _indefinite(gram):
        return
    for drop in reversed(range(len(points))):
        rest = [i for i in chosen if i != drop]
        if rest and _indefinite(gram[np.ix_(rest, rest)]):
            chosen = rest
    least = np.linalg.eigvalsh(gram[np.ix_(chosen, chosen)])[0]
    raise NotAKernel(
        f"the kernel is not positive semidefinite: its Gram matrix has eigenvalue {least:.2g} at",
        [points[i] for i in chosen],
    )


def _indefinite(gram: Floats) -> bool:
    """Floats propose a vector v; rationals confirm that vᵀ G v is clearly below 0."""
    values, vectors = np.linalg.eigh(gram)
    if values[0] >= -ROUNDING * abs(gram).max():
        return False
    v = [Fraction(entry) for entry in vectors[:, 0]]
    form = sum(v[i] * v[j] * Fraction(g) for (i, j), g in np.ndenumerate(gram))
    return bool(form < -ROUNDING * Fraction(abs(gram).max()) * sum(map(abs, v)) ** 2)
