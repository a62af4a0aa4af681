"""Multicalibration error in a log, with intervals that stay valid when forecasts steer outcomes.

For a test c fixed before each outcome, Σ c (y − μ) is a martingale, where μ is the mean outcome
given the forecast and the past. With v = Σ c²/4, its size stays below
√((v + ρ) log((v + ρ)/(ρ a²))) at all times with probability 1 − a: the normal mixture of Howard,
Ramdas, McAuliffe and Sekhon (2021).
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfcal.impl.transcript import Floats
from perfcal.verify.results.audits import BenchmarkGap, TestRow

LEVELS = 10
RHO = 5.0
"""Tightest for groups of a few hundred rows, and within a fifth of the best up to millions."""

ASSUMPTIONS = [
    "each forecast, and each row's groups, were fixed before its outcome was known",
    "no outcome is logged twice, and no row was kept or dropped because of its outcome",
    "the groups were chosen without looking at the outcomes",
]


class Grouping(NamedTuple):
    """Row i is in the group labels[codes[i]]."""

    codes: NDArray[np.intp]
    labels: list[str]


def radius(variance: Any, chance: float) -> Any:
    return np.sqrt((variance + RHO) * (np.log((variance + RHO) / RHO) - 2 * np.log(chance)))


def level_name(level: int) -> str:
    return (
        f"p in [{level / LEVELS:g}, {(level + 1) / LEVELS:g}{']' if level == LEVELS - 1 else ')'}"
    )


def calibration_tests(
    p: Floats, y: Floats, groups: Mapping[str, Grouping], epsilon: float, delta: float
) -> list[TestRow]:
    """Every test that has rows, worst first.

    δ is shared equally among the kinds of test, and within a kind among all its possible tests.
    """
    level, residual = np.minimum((p * LEVELS).astype(np.intp), LEVELS - 1), y - p

    def tally(cells: NDArray[np.intp], size: int) -> Floats:
        """Rows, Σ (y − p) and Σ p, by group and level."""
        sums = [np.bincount(cells, weights, size * LEVELS) for weights in (None, residual, p)]
        return np.array(sums, dtype=float).reshape(3, size, LEVELS)

    tables = [tally(g.codes * LEVELS + level, len(g.labels)) for g in groups.values()]
    names = [f"{column} = {label}" for column, g in groups.items() for label in g.labels]
    levels, by_level = [level_name(i) for i in range(LEVELS)], tally(level, 1)[:, 0]
    kinds = [("overall", ["1"], by_level.sum(axis=1, keepdims=True)), ("level", levels, by_level)]
    if tables:
        both = np.concatenate(tables, axis=1)
        crossed = [f"{name}, {one}" for name in names for one in levels]
        kinds += [
            ("group", names, both.sum(axis=2)),
            ("group and level", crossed, both.reshape(3, -1)),
        ]
    tests = [
        test
        for kind, titles, sums in kinds
        for test in _tests(kind, titles, sums, len(p), delta / len(kinds) / len(titles), epsilon)
    ]
    return sorted(tests, key=lambda test: (not test["flagged"], -abs(test["error"])))


def _tests(
    kind: str, names: list[str], sums: Floats, rows: int, chance: float, epsilon: float
) -> Iterator[TestRow]:
    reaches = radius(sums[0] / 4, chance).tolist()
    for name, (count, total, forecast), reach in zip(names, sums.T.tolist(), reaches, strict=True):
        if count:
            # Σ c (μ − p) is also confined by 0 ≤ μ ≤ 1.
            low, high = max(total - reach, -forecast), min(total + reach, count - forecast)
            yield {
                "name": name,
                "kind": kind,
                "rows": int(count),
                "error": total / rows,
                "low": min(low, total) / rows,
                "high": max(high, total) / rows,
                "flagged": low / rows > epsilon or high / rows < -epsilon,
                "mean_forecast": forecast / count,
                "within": total / count,
                "within_low": min(low, total) / count,
                "within_high": max(high, total) / count,
            }


def benchmark_gaps(
    p: Floats, y: Floats, rivals: Mapping[str, Floats], delta: float
) -> list[BenchmarkGap]:
    """Mean of ℓ(p, y) − ℓ(h, y) for ℓ = ½ (y − p)². It is linear in y, with c = h − p."""
    found: list[BenchmarkGap] = []
    for name, h in rivals.items():
        gap = float(np.mean(np.square(y - p) - np.square(y - h))) / 2
        reach = float(radius(np.square(h - p).sum() / 4, delta / len(rivals))) / len(p)
        brier = float(np.mean(np.square(y - h)))
        found.append(
            {"name": name, "brier": brier, "gap": gap, "low": gap - reach, "high": gap + reach}
        )
    return sorted(found, key=lambda one: -one["gap"])
