"""Which column belongs to which class. Their names decide where they can, and else their order.

A name may be the label itself, or the label with words around it that all the names share. What is
left without those words is its stem: the stems of `p_low` and `p_high` are `low` and `high`.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from perfcal.impl.errors import InputError
from perfcal.logs.columns.probabilities import label_key
from perfcal.logs.files.table import plain_name, quoted_names

# What libraries call the columns of a matrix that has no names, and the number of the first:
# pandas, R's as.data.frame and data.frame, polars, DuckDB, Spark and numpy.
_DEFAULT_NAMES = (("", 0), ("V", 1), ("X", 1), ("column_", 0), ("column", 0), ("_c", 0), ("f", 0))


def places_by_name(names: Sequence[str], labels: Sequence[str]) -> list[int] | None:
    """For each label, the place of the column that is named for it. None if some has none."""
    # A cut within a word, as in plow and phigh, is safe if every column then fits a label.
    ways = list(_each_way_to_strip(names, within_words=len(labels) == len(names)))
    if _are_defaults(names):  # V1 is a name for the label V1, but not for the label 1
        ways = [] if names[0] == "0" else [list(names)]
    elif are_numbered(names) and len(labels) != len(names):  # p1, p2, p3 may be for 0, 1, 2
        ways = [list(names)]
    for stems in ways:
        places = [_place_of(label, stems) for label in labels]
        if None not in places and len(set(places)) == len(labels):
            return [place for place in places if place is not None]
    return None


def in_class_order(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """For each label, the place of its column. Names that fit only in part must fit the order."""
    if len(names) == len(labels) and (places := places_by_name(names, labels)):
        return places
    if len(names) == len(labels) and not are_numbered(names):
        for stems in _each_way_to_strip(names):
            for expected, label in enumerate(labels):
                place = _place_of(label, stems)
                if place is not None and place != expected:
                    raise InputError(
                        f"the column {names[place]!r} is named for the class {label!r}, but "
                        f"stands in the place of {labels[place]!r}. Name each column for one of "
                        f"the classes {quoted_names(labels)}, or give --classes in the order of "
                        f"the columns {quoted_names(names)}"
                    )
    return list(range(len(names)))


def stems_of(names: Sequence[str]) -> list[str]:
    *_, shortest = _each_way_to_strip(names)
    return shortest


def are_numbered(names: Sequence[str]) -> bool:
    """Whether the names may only count the columns, as 0, 1, 2 and p3, p2, p1 do."""
    stems, count = set(stems_of(names)), [str(number) for number in range(len(names) + 1)]
    return stems == set(count[:-1]) or (stems == set(count[1:]) and stems != set(names))


def _are_defaults(names: Sequence[str]) -> bool:
    return any(
        list(names) == [f"{prefix}{first + place}" for place in range(len(names))]
        for prefix, first in _DEFAULT_NAMES
    )


def _place_of(label: str, stems: Sequence[str]) -> int | None:
    """By the strictest comparison that finds it: T and Y are both true, yet may be two classes."""
    for key in (str, plain_name, label_key):
        if len(found := [i for i, stem in enumerate(stems) if key(stem) == key(label)]) == 1:
            return found[0]
    return None


def _each_way_to_strip(names: Sequence[str], within_words: bool = False) -> Iterator[list[str]]:
    """The names less a shared beginning and end, from the names themselves to their stems."""
    yield list(names)
    for start in range(_shared_length(names) + 1):
        for cut in range(_shared_length([name[::-1] for name in names]) + 1):
            spans = [(name, start, len(name) - cut) for name in names]
            is_clean = all(_is_edge(name, i) and _is_edge(name, j) for name, i, j in spans)
            if (is_clean or within_words) and all(i < j for _, i, j in spans):
                yield [name[i:j] for name, i, j in spans]


def _shared_length(names: Sequence[str]) -> int:
    """Of the beginning that they all have."""
    return len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))))


def _is_edge(name: str, place: int) -> bool:
    """Whether a cut here splits no word and no number."""
    if place in (0, len(name)):
        return True
    before, after = name[place - 1], name[place]
    in_word = before.isalpha() and after.isalpha() and not (before.islower() and after.isupper())
    return not (in_word or (before.isdigit() and after.isdigit()))
