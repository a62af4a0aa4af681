"""The tests of an audit: their portions of δ, and their intervals."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Flags, Floats
from perfcal.verify.results.audits import BenchmarkGap, DriftCurve, GroupCurve, TestRow
from perfcal.verify.statistics.drift import Clock, coarsened, worst_stretches
from perfcal.verify.statistics.families import BINS, Family, bins_of, by_columns, by_forecast
from perfcal.verify.statistics.tallies import (
    EXPECTED,
    OBSERVED,
    PLAIN,
    ROWS,
    WEIGHT,
    Grouping,
    Rows,
)
from perfcal.verify.statistics.units import Integers

MAX_LISTED = 25_000
"""Tests of groups in one result, so that its file stays small enough to open."""
PORTIONS = {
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
OVERALL_PORTION_ONCE = 1 / 2
"""In a fixed sample the overall test gets this much of δ, so that it is nearly as strong as the one
test that a statistician would run. The other kinds divide the rest in the ratio above."""

_TOTAL, _LOW, _HIGH = range(PLAIN, PLAIN + 3)
"""The *figures* of a test are the start of its tally, and then Σ c (y − p) and the ends of its
interval, at these places. An array of figures has a column for each test, the overall one first."""

_LOGIT_CLIP = 2.5
"""The slope's test weighs all forecasts beyond about 0.08 and 0.92 alike, so that a few extreme
ones do not set its scale."""

_LEAST_PLOTTED_ONE_IN = 100
"""A bin with less of a group's weight would only add noise to its curve."""

_NAME_ROOM = 2_000_000  # characters, each of which may take twelve bytes of JSON


class Criterion(NamedTuple):
    """What one probability in the log is held to."""

    epsilon: float
    delta: float
    once: bool = False
    at_least: bool = False
    """Whether it is no fault that more happens than was forecast."""
    portion: float = 1.0
    """Its portion of δ, where the log states several probabilities."""
    among: int = 1
    """How many it states. Their lists of tests divide the room in a result."""

    @property
    def chance(self) -> float:
        return self.delta * self.portion

    def flags(self, low: Floats, high: Floats) -> Flags:
        """Which of these intervals for a mean error show a fault."""
        return (high < -self.epsilon) | ((low > self.epsilon) & (not self.at_least))

    def largest_fault(self, low: Floats, high: Floats) -> float:
        """The largest that these intervals leave possible."""
        return max(0.0, float(-low.min()), 0.0 if self.at_least else float(high.max()))


class Tested(NamedTuple):
    listed: list[TestRow]
    """Worst first. In a very large audit the least telling are left out."""
    total: int
    flagged: int
    could_hide: float
    drift: DriftCurve | None
    group_curve: GroupCurve | None


class Columns(NamedTuple):
    """What the rows may be divided by."""

    groups: Mapping[str, Grouping]
    numeric: Mapping[str, Floats]
    times: Floats | None
    clock: Clock | None
    """Where drift can be tested."""
    by_bin: bool = True


def _logit_weights(p: Floats, stretch: slice) -> Floats:
    """One test weighted by the clipped logit sees an error that is spread over all the bins."""
    with np.errstate(divide="ignore"):
        c = np.log(p[stretch] / (1 - p[stretch])).clip(-_LOGIT_CLIP, _LOGIT_CLIP) / _LOGIT_CLIP
    return np.where(c == 0, np.nan, c)


def _chances(by: Columns, delta: float) -> dict[str, float]:
    """They follow the options and not the rows, so they are the same at every look."""
    columns = len({*by.groups, *by.numeric})
    absent = {"drift": by.times is None, "pair": columns < 2}
    absent |= dict.fromkeys(("group", "group and level", "band"), not columns)
    if not by.by_bin:
        absent |= dict.fromkeys(("slope", "level", "tail", "group and level"), True)
    portions = {kind: 0 if absent.get(kind) else portion for kind, portion in PORTIONS.items()}
    return {kind: delta * portion / sum(portions.values()) for kind, portion in portions.items()}


def _shared_once(
    families: list[Family], others: list[str], delta: float
) -> tuple[list[Family], dict[str, float]]:
    """In a fixed sample no test is still to come. So the kinds that have rows get all of δ, and
    divide it evenly among their families and then their tests. `others` are kinds with no family.
    """
    used = [(family.sums[WEIGHT] > 0) & (family.chance > 0) for family in families]
    sizes = Counter(
        family.kind for family, tests in zip(families, used, strict=True) if tests.any()
    )
    rest = {kind: PORTIONS[kind] for kind in (*sizes, *others) if kind != "overall"}
    spare = delta * (1 - OVERALL_PORTION_ONCE) if rest else 0.0
    chances = {kind: spare * portion / sum(rest.values()) for kind, portion in rest.items()}
    chances["overall"] = delta - spare
    return [
        family._replace(chance=tests * chances[family.kind] / sizes[family.kind] / tests.sum())
        for family, tests in zip(families, used, strict=True)
        if tests.any()
    ], chances


class Tallied(NamedTuple):
    """The pass over the rows, which is most of the work."""

    bins: Integers
    families: list[Family]


def tallied(rows: Rows, by: Columns, criterion: Criterion) -> Tallied:
    chances = _chances(by, criterion.chance)
    bins = np.concatenate([bins_of(rows.p[stretch]) for stretch in rows.stretches()])
    families = [
        Family("overall", lambda i: "1", rows.tally(lambda s: bins[s] * 0, 1), chances["overall"]),
        *(by_forecast(rows, bins, chances) if by.by_bin else ()),
        *by_columns(rows, bins, by.groups, by.numeric, by.times, chances),
    ]
    return Tallied(bins, families)


def calibration_tests(
    rows: Rows, by: Columns, criterion: Criterion, tallies: Tallied | None = None
) -> Tested:
    """Every test that has rows."""
    chances = _chances(by, criterion.chance)
    bins, families = tallies or tallied(rows, by, criterion)
    if rows.fixed:
        others = [kind for kind, runs in (("slope", by.by_bin), ("drift", by.clock)) if runs]
        families, chances = _shared_once(families, others, criterion.chance)
    drift = by.clock and worst_stretches(rows, coarsened(rows, by.clock), chances["drift"])
    if drift:
        families = [*families, Family("drift", drift.names.__getitem__, drift.sums, drift.chances)]
    owners, figures = _figures(rows, families, chances["slope"] if by.by_bin else None)
    whole = figures[WEIGHT, 0]
    flagged = criterion.flags(figures[_LOW] / whole, figures[_HIGH] / whole)
    # An interval is reported with the observed error inside it, but flagged as it stands.
    figures[_LOW] = np.minimum(figures[_LOW], figures[_TOTAL])
    figures[_HIGH] = np.maximum(figures[_HIGH], figures[_TOTAL])
    for j, (family, _) in enumerate(owners):
        if family.kind == "drift" and flagged[0] and not _differs(figures[:, j], figures[:, 0]):
            flagged[j] = False
    in_points = [family.kind != "slope" for family, _ in owners]  # the slope's error has no unit
    return Tested(
        _listed(owners, figures, flagged, rows.weights is not None, criterion.among),
        len(owners),
        int(flagged.sum()),
        criterion.largest_fault(*figures[_LOW:, in_points] / whole),
        drift.curve if drift else None,
        _group_curve(rows, bins, owners, figures, flagged) if by.by_bin else None,
    )


def _figures(
    rows: Rows, families: list[Family], slope_chance: float | None
) -> tuple[list[tuple[Family, int]], Floats]:
    """Each test that has rows and a chance: its family and its place there, and its figures."""
    owners, blocks = [], []
    for family in families:
        chance = np.broadcast_to(family.chance, family.sums.shape[1])
        used = np.flatnonzero((family.sums[WEIGHT] > 0) & (chance > 0))
        sums = family.sums[:, used]
        totals = sums[OBSERVED] - sums[EXPECTED]
        blocks.append(np.vstack([sums[:PLAIN], totals, rows.interval(sums, chance[used])]))
        owners += [(family, i) for i in used.tolist()]
    if slope_chance is not None and rows.least is None:  # its signed sums take one outcome a row
        slope = rows.signed(partial(_logit_weights, rows.p), slope_chance)[:, None]
        if slope[WEIGHT, 0]:
            blocks.append(slope)
            owners.append((Family("slope", lambda i: "logit of p", slope, slope_chance), 0))
    return owners, np.hstack(blocks)


def _differs(stretch: Floats, whole: Floats) -> bool:
    """Whether the stretch's mean error is further from the rest's than its interval explains.

    This only names a finding. A stretch loses its flag only where the whole log has one.
    """
    if stretch[ROWS] == whole[ROWS] or (rest := whole[WEIGHT] - stretch[WEIGHT]) <= 0:
        return False
    gap = stretch[_TOTAL] / stretch[WEIGHT] - (whole[_TOTAL] - stretch[_TOTAL]) / rest
    reach = stretch[_TOTAL] - stretch[_LOW] if gap > 0 else stretch[_HIGH] - stretch[_TOTAL]
    reach /= stretch[WEIGHT]
    return bool(abs(gap) > reach * np.sqrt(1 + stretch[WEIGHT] / rest))


def _listed(
    owners: list[tuple[Family, int]], figures: Floats, flagged: Flags, weighted: bool, among: int
) -> list[TestRow]:
    """The flagged tests first, and then those with the largest errors, while there is room."""
    listed: list[TestRow] = []
    whole, room = float(figures[WEIGHT, 0]), _NAME_ROOM // among
    for j in np.lexsort((-abs(figures[_TOTAL]), ~flagged)).tolist():
        family, i = owners[j]
        if family.kind in ("group", "group and level", "pair"):
            if len(listed) >= MAX_LISTED // among or room < len(name := family.name(i)):
                continue
            room -= len(name)
        weight, y, p, count, total, low, high = figures[:, j].tolist()
        test: TestRow = {
            "name": family.name(i),
            "kind": family.kind,
            "rows": round(count),
            "error": total / whole,
            "low": low / whole,
            "high": high / whole,
            "flagged": bool(flagged[j]),
            "mean_forecast": p / weight,
            "within": total / weight,
            "within_low": low / weight,
            "within_high": high / weight,
            "observed": y,
            "expected": p,
        }
        if weighted:
            test["weight"] = weight
        if family.kind == "drift":
            test["changed"] = _differs(figures[:, j], figures[:, 0])
        listed.append(test)
    return listed


def _group_curve(
    rows: Rows, bins: Integers, owners: list[tuple[Family, int]], figures: Floats, flagged: Flags
) -> GroupCurve | None:
    """Outcomes by bin in the group that is flagged most clearly."""
    clearest = np.argsort(-abs(figures[_TOTAL]) / np.sqrt(figures[WEIGHT]), kind="stable")
    for family, i in (owners[j] for j in clearest[flagged[clearest]].tolist()):
        if family.members:
            cells = np.where(family.members(i), bins, BINS)
            sums = rows.tally(cells.__getitem__, BINS + 1)[:, :BINS]
            least = sums[WEIGHT].sum() / _LEAST_PLOTTED_ONE_IN
            weight, y, p = sums[:ROWS, (sums[WEIGHT] > 0) & (sums[WEIGHT] >= least)]
            return {
                "name": family.name(i),
                "forecasts": (p / weight).tolist(),
                "outcomes": (y / weight).tolist(),
            }
    return None


def benchmark_gaps(
    rows: Rows, benchmarks: Mapping[str, Floats], delta: float
) -> list[BenchmarkGap]:
    """Mean of ℓ(p, y) − ℓ(h, y) for ℓ = ½ (y − p)², over the rows where h is not blank.

    It is linear in y, with c = h − p.
    """
    found: list[BenchmarkGap] = []
    for name, benchmark in benchmarks.items():
        weight, *_, total, low, high = rows.signed(
            (benchmark - rows.p).__getitem__, delta / len(benchmarks)
        )
        if weight:
            kept = rows.counted(~np.isnan(benchmark))
            some = rows.only(kept)
            own, brier = (
                float(np.average(np.square(some.y - forecasts), weights=some.weights))
                for forecasts in (some.p, benchmark[kept])
            )
            gap = (own - brier) / 2
            low, high = (gap + float((end - total) / weight) for end in (low, high))
            found.append({"name": name, "brier": brier, "gap": gap, "low": low, "high": high})
    return sorted(found, key=lambda entry: -entry["gap"])
