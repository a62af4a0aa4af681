"""How near games come to breaking an inequality, in floats, for the search for games."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from perfcal.impl.transcript import Floats, Transcript, TranscriptArray, as_scalar
from perfcal.verify.inequalities.comparators.goals import goals_of
from perfcal.verify.inequalities.comparators.problems import RoundByRound
from perfcal.verify.inequalities.comparators.search import best_comparators
from perfcal.verify.inequalities.comparators.sets import ComparatorRows, centre, projected, readers
from perfcal.verify.inequalities.comparators.windows import WindowChoice, options
from perfcal.verify.inequalities.program import Part, Program, Values, Varied
from perfcal.verify.inequalities.rough import ROUGH, columns, margin, running, shares

_LENGTH_RATIO = 8.0
"""Between the lengths of the windows that are tried. It is coarse, since many games are scored."""

_TYPICAL_ROUNDS, _TYPICAL_SUM = 1000, 300
"""Of the made-up game after which one round's gain is taken. Its sums must dwarf that round."""

_INFINITE_GAIN = 1e6
"""It stands for one, so that gains can still be compared and subtracted."""


def scores(program: Program, games: TranscriptArray) -> tuple[Floats, Floats]:
    """The share and the gain, by part, game and round.

    Comparators are chosen for the last round.
    """
    count, rounds = games.shape
    found, gains = np.empty((2, len(program.parts), count, rounds))
    with np.errstate(all="ignore"):
        base = running(program, games)
        for j, part in enumerate(program.parts):
            choices = [WindowChoice(base, {})]
            if part.clause.searched_sets:
                problems = RoundByRound(program, games, np.full((count, 1), float(rounds)))
                start = {
                    searched_set.name: centre(searched_set, count)
                    for searched_set in part.clause.searched_sets
                }
                comparators, _ = best_comparators(
                    problems, goals_of(program, part), start, thorough=False
                )
                choices = list(options(base, part, comparators, _LENGTH_RATIO, rounds))
            for n, option in enumerate(choices):
                values = option.values
                share = shares(values, part)
                gain = values[part.left] - (values[part.right] - values[part.allowance])
                if option.firsts:
                    begun = option.begun(rounds)
                    share, gain = np.where(begun, share, np.nan), np.where(begun, gain, np.nan)
                found[j], gains[j] = (
                    (np.fmax(found[j], share), np.fmax(gains[j], gain)) if n else (share, gain)
                )
    return found, gains


def size_of_a_round(program: Program, sample: Transcript) -> float:
    """What a round adds to the two sides of the smallest part, or 0 if no part has a size.

    Any comparators lie at the centres of their sets.
    """
    sizes = []
    with np.errstate(all="ignore"):
        base = running(program, TranscriptArray.of_one(sample))
        for part in program.parts:
            centres = {each.name: centre(each, 1) for each in part.clause.searched_sets}
            values = Varied(base, readers(part, centres, len(sample)))
            sizes.append(float(np.ravel(abs(values[part.left]) + abs(values[part.right]))[-1]))
    return min((size for size in sizes if 0 < size < np.inf), default=0.0) / len(sample)


def one_round_gains(program: Program, part: Part, rng: Generator, rounds: Transcript) -> Floats:
    """What each of these rounds would add to the part's margin, after some random long game."""
    comparators: ComparatorRows = {}
    for searched_set in part.clause.searched_sets:
        start = centre(searched_set, 1)
        spread = float(searched_set.high - searched_set.low) * rng.normal(size=start.shape)
        comparators[searched_set.name] = (
            start if searched_set.kind == "windows" else projected(searched_set, start + spread)
        )
    running_sums = [*program.sums([part]), *program.looks_back([part])]
    sizes = {i: rng.uniform(-_TYPICAL_SUM, _TYPICAL_SUM) for i in running_sums}

    def past(values: Values[Floats], i: int) -> Floats:
        return as_scalar(abs(sizes[i]) if np.min(values.summand(i)) >= 0 else sizes[i])

    def with_the_round(values: Values[Floats], i: int) -> Floats:
        is_peak = program.steps[i].name == "peak"  # which one round of many seldom raises
        return past(values, i) + (0 if is_peak else values.summand(i))

    def earlier(values: Values[Floats], i: int) -> Floats:
        return past(values, i) if program.steps[i].name == "sofar" else as_scalar(0)

    def margins(total: Callable[[Values[Floats], int], Floats]) -> Floats:
        base = Values(program, ROUGH, columns(rounds, as_scalar(_TYPICAL_ROUNDS)), total, earlier)
        return margin(Varied(base, readers(part, comparators, len(rounds))), part)

    with np.errstate(all="ignore"):
        gains = margins(with_the_round) - margins(past)
    return np.nan_to_num(
        gains + np.zeros(len(rounds)), posinf=_INFINITE_GAIN, neginf=-_INFINITE_GAIN
    ).ravel()
