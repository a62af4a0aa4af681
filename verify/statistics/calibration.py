"""The tests of an audit: their shares of δ, and their intervals."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Floats
from perfcal.verify.results.audits import BenchmarkGap, DriftCurve, TestRow
from perfcal.verify.statistics.boundaries import error_interval, radius
from perfcal.verify.statistics.drift import Clock, worst_stretches
from perfcal.verify.statistics.families import Family, by_columns, by_forecast, levels
from perfcal.verify.statistics.tallies import Grouping, Rows

MAX_LISTED = 25_000
SHARES = {
    "overall": 8,
    "slope": 4,
    "level": 4,
    "tail": 1,
    "drift": 5,
    "group": 6,
    "group and level": 2,
    "band": 6,
    "pair": 3,
}
"""δ is divided in this ratio among the kinds of test that the options call for."""

_LOGIT_CLIP = 2.5
_NAME_ROOM = 2_000_000  # characters, each of which may take twelve bytes of JSON


class Tested(NamedTuple):
    listed: list[TestRow]
    """Worst first. In a very large audit the least telling are left out."""
    total: int
    flagged: int
    could_hide: float
    drift: DriftCurve | None


def assumptions(events: bool) -> list[str]:
    once = "no outcome is logged under two events" if events else "no outcome is logged twice"
    return [
        "each forecast, and each row's groups, were fixed before its outcome was known",
        f"{once}, and no row was kept or dropped because of its outcome",
        "the groups were chosen without looking at the outcomes",
    ]


def _slope(rows: Rows, chance: float) -> Floats | None:
    """One test weighted by the clipped logit, which sees an error spread over all the levels."""
    sums = np.zeros(5)
    for stretch in rows.stretches():
        p, y = rows.p[stretch], rows.y[stretch]
        kept = rows.earliest((p != 0.5).astype(np.int8))
        p, y = p[kept], y[kept]
        with np.errstate(divide="ignore"):
            c = np.log(p / (1 - p)).clip(-_LOGIT_CLIP, _LOGIT_CLIP) / _LOGIT_CLIP
        used = (c != 0).astype(float)
        sums += [used.sum(), (used * y).sum(), (used * p).sum(), (c * (y - p)).sum(), (c * c).sum()]
    reach = radius(sums[4] / 4, chance)
    return np.array([*sums[:4], sums[3] - reach, sums[3] + reach])[:, None] if sums[0] else None


def calibration_tests(
    rows: Rows,
    groups: Mapping[str, Grouping],
    numeric: Mapping[str, Floats],
    clock: Clock | None,
    epsilon: float,
    delta: float,
) -> Tested:
    """Every test that has rows."""
    absent = {"drift": not clock, "band": not numeric, "pair": len({*groups, *numeric}) < 2}
    absent |= dict.fromkeys(("group", "group and level"), not groups)
    called_for = sum(share for kind, share in SHARES.items() if not absent.get(kind))
    chances = {kind: delta * share / called_for for kind, share in SHARES.items()}
    level = np.concatenate([levels(rows.p[stretch]) for stretch in rows.stretches()])
    families = [
        *by_forecast(rows, level, chances),
        *by_columns(rows, level, groups, numeric, chances),
    ]
    drift = worst_stretches(rows, clock, chances["drift"]) if clock else None
    if drift:
        families.append(Family("drift", drift.names.__getitem__, drift.sums, drift.chances))
    owners, blocks = [], []
    for family in families:
        chance = np.broadcast_to(family.chance, family.sums.shape[1])
        used = np.flatnonzero((family.sums[0] > 0) & (chance > 0))
        count, y, p = family.sums[:, used]
        blocks.append(np.vstack([count, y, p, y - p, error_interval(count, y, p, chance[used])]))
        owners += [(family, i) for i in used.tolist()]
    if (slope := _slope(rows, chances["slope"])) is not None:
        blocks.append(slope)
        owners.append((Family("slope", lambda i: "logit of p", slope, None), 0))
    return _tested(owners, np.hstack(blocks), epsilon, drift.curve if drift else None)


def _tested(
    owners: list[tuple[Family, int]], figures: Floats, epsilon: float, drift: DriftCurve | None
) -> Tested:
    """`figures` has a column for each test: count, Σ y, Σ p, Σ c (y − p), and its interval."""
    whole, error = figures[0, 0], figures[3]
    flagged = (figures[4] / whole > epsilon) | (figures[5] / whole < -epsilon)
    figures[4], figures[5] = np.minimum(figures[4], error), np.maximum(figures[5], error)
    listed: list[TestRow] = []
    room = _NAME_ROOM
    for j in np.lexsort((-abs(error), ~flagged)).tolist():
        family, i = owners[j]
        if family.kind in ("group", "group and level", "pair"):
            if len(listed) >= MAX_LISTED or room < len(name := family.name(i)):
                continue
            room -= len(name)
        count, y, p, total, low, high = figures[:, j].tolist()
        listed.append(
            {
                "name": family.name(i),
                "kind": family.kind,
                "rows": int(count),
                "error": total / float(whole),
                "low": low / float(whole),
                "high": high / float(whole),
                "flagged": bool(flagged[j]),
                "mean_forecast": p / count,
                "within": total / count,
                "within_low": low / count,
                "within_high": high / count,
                "observed": y,
                "expected": p,
            }
        )
    could_hide = float(abs(figures[4:]).max() / whole)
    return Tested(listed, len(owners), int(flagged.sum()), could_hide, drift)


def benchmark_gaps(rows: Rows, rivals: Mapping[str, Floats], delta: float) -> list[BenchmarkGap]:
    """Mean of ℓ(p, y) − ℓ(h, y) for ℓ = ½ (y − p)², over the rows where h is not blank.

    It is linear in y, with c = h − p.
    """
    found: list[BenchmarkGap] = []
    for name, rival in rivals.items():
        present = ~np.isnan(rival)
        kept = rows.earliest(present.astype(np.int8))
        p, y, h = (one[kept][present[kept]] for one in (rows.p, rows.y, rival))
        if len(p):
            gap = float(np.mean(np.square(y - p) - np.square(y - h))) / 2
            reach = float(radius(np.square(h - p).sum() / 4, delta / len(rivals))) / len(p)
            brier = float(np.mean(np.square(y - h)))
            found.append(
                {"name": name, "brier": brier, "gap": gap, "low": gap - reach, "high": gap + reach}
            )
    return sorted(found, key=lambda one: -one["gap"])
