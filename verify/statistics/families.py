"""The families of tests in an audit: which rows each test covers, and its part of their chance."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, pairwise
from math import ulp
from typing import NamedTuple

import numpy as np

from perfcal.impl.transcript import Flags, Floats
from perfcal.verify.statistics import bands
from perfcal.verify.statistics.tallies import ROWS, WEIGHT, Grouping, Rows, first_rows
from perfcal.verify.statistics.units import Chance, Integers

BINS = 10
"""Tenths of the forecasts' range, as on the usual calibration plot."""

_TAILS = (0.001, 0.003, 0.01, 0.03, 0.1)
"""The first and the last bin are cut again at these distances from 0 and 1. An error there can be
many times the forecast, and still too small for the bin's test to see."""

_LEAST_IN_A_PAIR = 5
"""Rows. A smaller overlap of two groups says too little to be worth listing."""

_MOST_CELLS_OF_A_PAIR = 1 << 16
"""With more, only the overlaps that occur get a tally."""

_FIRST_LOOK = 1 << 12
"""Rows in which every label has usually appeared, which spares a pass over the whole log."""

_SIDE_OF_A_CUT = 0.4
"""Of a cut's portion, for the rows on each side of it. The rest is for the bands between two
cuts."""

_LEFT_FOR_CUTS = 0.375
"""A column's first 20 labels spend 0.7 of its portion in pairs before it is cut into bands."""


class Family(NamedTuple):
    """Tests of one kind: the name of the i-th, their tallies, and their chances."""

    kind: str
    name: Callable[[int], str]
    sums: Floats
    chance: Chance
    members: Callable[[int], Flags] | None = None
    """Whether each row is in the i-th, for groups."""


def _bin_name(number: int) -> str:
    closing = "]" if number == BINS - 1 else ")"
    return f"p in [{number / BINS:g}, {(number + 1) / BINS:g}{closing}"


def bins_of(p: Floats) -> Integers:
    """The float32 for 0.7 or 0.9 is a hair below it, and counts as what it stands for."""
    bins = np.minimum((p * BINS).astype(np.int8), BINS - 1)
    bins[(p == float(np.float32(0.7))) | (p == float(np.float32(0.9)))] += 1
    return bins


def by_forecast(rows: Rows, bins: Integers, chances: Mapping[str, float]) -> Iterator[Family]:
    yield Family("level", _bin_name, rows.tally(lambda s: bins[s], BINS), chances["level"] / BINS)
    edges = [ulp(0.0), *_TAILS, *(1 - edge for edge in reversed(_TAILS)), 1.0]
    inner = [f"p in [{a:g}, {b:g})" for a, b in pairwise(edges[1:])]
    names = ["p = 0", f"p in (0, {edges[1]:g})", *inner, "p = 1"]

    middle = len(_TAILS) + 1  # the cell of every forecast that is in no tail

    def tail(stretch: slice) -> Integers:
        cells = np.full(len(bins[stretch]), middle, dtype=np.int8)
        ends = bins[stretch] % (BINS - 1) == 0  # in the first bin or the last
        cells[ends] = np.searchsorted(edges, rows.p[stretch][ends], "right")
        return cells

    sums = rows.tally(tail, len(names))
    sums[:, middle] = 0
    yield Family("tail", names.__getitem__, sums, chances["tail"] / (len(names) - 1))


def label_portions(group: Grouping, times: Floats | None) -> Floats:
    """The k-th label to appear gets a portion that is summable in k, so a later one takes nothing
    from an earlier. Labels that appear at the same time divide their portions equally."""
    size = len(group.labels)
    for stop in (_FIRST_LOOK, len(group.codes)):
        first = first_rows(group.codes[:stop], size)
        if (seen := first < len(group.codes[:stop])).all():
            break
    arrival = np.where(seen, first if times is None else times[first * seen], np.inf)
    _, which, counts = np.unique(arrival, return_inverse=True, return_counts=True)
    left = (1 + np.append(0, np.cumsum(counts)) / 2) ** -0.5
    return np.asarray(-np.diff(left) / counts)[which]


def _by_group(
    rows: Rows, bins: Integers, column: str, group: Grouping, own: Floats, by_bin: Floats
) -> Iterator[Family]:
    codes, size = group.codes, len(group.labels)
    both = rows.tally(lambda s: codes[s].astype(np.intp) * BINS + bins[s], size * BINS)
    alone = (
        both.reshape(-1, size, BINS).sum(axis=2)
        if rows.independent
        else rows.tally(lambda s: codes[s], size)
    )

    def name(i: int) -> str:
        return f"{column} = {group.labels[i]}"

    yield Family("group", name, alone, own, lambda i: codes == i)
    yield Family(
        "group and level",
        lambda i: f"{name(i // BINS)}, {_bin_name(i % BINS)}",
        both,
        np.repeat(by_bin / BINS, BINS),
    )


class _Split(NamedTuple):
    """A partition of the rows.

    `portions` add to at most 1 over all cells that could ever be used.
    """

    codes: Integers
    names: list[str]
    portions: Floats


def _splits(column: str, values: Floats, counts: Floats | None) -> list[_Split]:
    """At each cut, and then between every second cut. Blanks go in a last cell with no portion."""
    found, blank, splits = bands.cuts(values, counts), np.isnan(values), []
    for cut in found:
        names = [f"{column} at most {cut.text}", f"{column} above {cut.text}", ""]
        codes = np.where(blank, np.int8(2), values > cut.value)
        portions = np.array([_SIDE_OF_A_CUT, _SIDE_OF_A_CUT, 0]) * cut.portion
        splits.append(_Split(codes, names, portions))
    for a, b in zip(found, found[2:], strict=False):
        outside = ~((values > a.value) & (values <= b.value))
        name = f"{column} above {a.text} and at most {b.text}"
        portions = np.array([_SIDE_OF_A_CUT * a.portion * b.portion, 0])
        splits.append(_Split(outside.astype(np.int8), [name, ""], portions))
    return splits


def _pair(rows: Rows, a: _Split, b: _Split, chance: float) -> Family:
    width = len(b.names)

    def cells(stretch: slice) -> Integers:
        return a.codes[stretch].astype(np.intp) * width + b.codes[stretch]

    if (size := len(a.names) * width) <= _MOST_CELLS_OF_A_PAIR:
        present, sums = np.arange(size), rows.tally(cells, size)
    else:
        present, packed = np.unique(cells(slice(None)), return_inverse=True)
        sums = rows.tally(lambda s: packed[s], len(present))
    left, right = np.divmod(present, width)
    sums[:, np.maximum(sums[WEIGHT], sums[ROWS]) < _LEAST_IN_A_PAIR] = 0
    portions = a.portions[left] * b.portions[right]
    return Family(
        "pair",
        lambda i: f"{a.names[left[i]]}, {b.names[right[i]]}",
        sums,
        chance * portions,
        lambda i: (a.codes == left[i]) & (b.codes == right[i]),
    )


def by_columns(
    rows: Rows,
    bins: Integers,
    groups: Mapping[str, Grouping],
    numeric: Mapping[str, Floats],
    times: Floats | None,
    chances: Mapping[str, float],
) -> Iterator[Family]:
    columns, paired = len({*groups, *numeric}), {}
    for column, group in groups.items():
        each = label_portions(group, times)
        portions = (each * chances[kind] / columns for kind in ("group", "group and level"))
        yield from _by_group(rows, bins, column, group, *portions)
        names = [f"{column} = {label}" for label in group.labels]
        paired[column] = _Split(group.codes, names, each)
    for column, values in numeric.items():
        splits = _splits(column, values, rows.counts)
        for split in splits:
            sums = rows.tally(split.codes.__getitem__, len(split.names))
            chance = chances["band"] / columns * split.portions
            yield Family("band", split.names.__getitem__, sums, chance, split.codes.__eq__)
        if halves := [split for split in splits if len(split.names) == 3]:
            middle = halves[len(halves) // 2]
            paired[column] = middle._replace(portions=middle.portions * _LEFT_FOR_CUTS)
    for a, b in combinations(paired.values(), 2):
        yield _pair(rows, a, b, chances["pair"] * 2 / (columns * (columns - 1)))
