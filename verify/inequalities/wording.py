"""A broken inequality in words."""

from perfcal.verify.inequalities.ledger import Breach
from perfcal.verify.results.numbers import by_exceptions, shown

_LEAST_DIGITS, _COMPARATOR_DIGITS, _ALL_DIGITS = 4, 6, 17  # 17 tell any two floats apart

_NEAR_THE_TOLERANCE = 100
"""A promise that is broken by fewer tolerances than this has its tolerance mentioned."""


def comparator_words(comparator: object) -> str:
    if isinstance(comparator, list):
        return f"[{', '.join(map(comparator_words, comparator))}]"
    return (
        shown(comparator, _COMPARATOR_DIGITS) if isinstance(comparator, float) else str(comparator)
    )


def _named(name: str, comparator: object) -> str:
    entries = list(map(comparator_words, comparator)) if isinstance(comparator, list) else []
    return by_exceptions(name, entries) or f"{name} = {comparator_words(comparator)}"


def explanation(breach: Breach, rounds: int, runs: str = "") -> str:
    """Both sides as they were written, with as many digits as tell them apart.

    `runs` says over which runs they were averaged, if they were.
    """
    clause = breach.part.clause
    windows = {
        searched_set.name for searched_set in clause.searched_sets if searched_set.kind == "windows"
    }
    named = [
        f"{name} = rounds {comparator:,} to {rounds:,}"
        if name in windows
        else _named(name, comparator)
        for name, comparator in breach.bindings.items()
    ]
    differ = (
        n
        for n in range(_LEAST_DIGITS, _ALL_DIGITS + 1)
        if f"{breach.left:.{n - 1}g}" != f"{breach.right:.{n - 1}g}"
    )
    digits = next(differ, _ALL_DIGITS)
    texts = clause.sides if clause.sides[0] else ("the size of the summed error", "its bound")
    sides = [
        f"{text.replace('**', '^')} = {value:.{digits}g}" if text != f"{value:g}" else text
        for text, value in zip(texts, (breach.left, breach.right), strict=True)
    ]
    first, second = sides[::-1] if clause.flipped else sides
    comparators = f", with {' and '.join(named)}" if named else ""
    slack = (
        f" The tolerance is {breach.tolerance:.3g}."
        if breach.left - breach.right < _NEAR_THE_TOLERANCE * breach.tolerance
        else ""
    )
    relation = "at least" if clause.flipped else "at most"
    heading = f"After round {rounds:,}{comparators}{runs and f', {runs}'}:"
    return f"{heading}\n{first}, but it should be {relation}\n{second}.{slack}"
