"""Which column belongs to which class. Their names decide where they can, and else their order.

A name may be the label itself, or the label with words around it that all the names share. What is
left without those words is its stem: the stems of `p_low` and `p_high` are `low` and `high`.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from perfcal.impl.errors import InputError
from perfcal.logs.columns.probabilities import label_key
from perfcal.logs.files.table import plain_name


def places_by_name(names: Sequence[str], labels: Sequence[str]) -> list[int] | None:
    """For each label, the place of the column that is named for it. None if some has none."""
    ways = list(_each_way_to_strip(names))
    if are_numbered(names):  # grade1 is a name for the label grade1, but not for the label 1
        ways = [] if names[0] == "0" else [list(names)]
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
                        f"stands in the place of {labels[place]!r}. Give --classes in the "
                        f"order of the columns: {', '.join(map(repr, names[:12]))}"
                    )
    return list(range(len(names)))


def stems_of(names: Sequence[str]) -> list[str]:
    *_, shortest = _each_way_to_strip(names)
    return shortest


def are_numbered(names: Sequence[str]) -> bool:
    """Whether the names only count the columns, as 0, 1, 2 and V1, V2, V3 do."""
    stems, count = stems_of(names), [str(number) for number in range(len(names) + 1)]
    return stems == count[:-1] or (stems == count[1:] and stems != list(names))


def _place_of(label: str, stems: Sequence[str]) -> int | None:
    """By the strictest comparison that finds it: T and Y are both true, yet may be two classes."""
    for key in (str, plain_name, label_key):
        if len(found := [i for i, stem in enumerate(stems) if key(stem) == key(label)]) == 1:
            return found[0]
    return None


def _each_way_to_strip(names: Sequence[str]) -> Iterator[list[str]]:
    """The names less a shared beginning and end, from the names themselves to their stems."""
    yield list(names)
    for start in range(_shared_length(names) + 1):
        for cut in range(_shared_length([name[::-1] for name in names]) + 1):
            spans = [(name, start, len(name) - cut) for name in names]
            if all(i < j and _is_edge(name, i) and _is_edge(name, j) for name, i, j in spans):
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
