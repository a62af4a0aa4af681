"""Reading a column as the labels of groups, as numbers to cut into bands, or as events."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import polars as pl

from perfcal.impl.transcript import Floats
from perfcal.logs.columns.values import as_texts, parse_number, plain
from perfcal.logs.files.decoding import UNREADABLE
from perfcal.logs.files.table import Table
from perfcal.verify.statistics.bands import MANY_VALUES
from perfcal.verify.statistics.tallies import Grouping, Integers

MAX_GROUPS = 10_000
BLANK = "(blank)"
_STRETCH = 1 << 18


def _looked_up(lookup: Integers, places: pl.Series, if_empty: int) -> Integers:
    """lookup[places], in stretches, since numpy first widens every index to eight bytes."""
    found = np.empty(len(places), dtype=lookup.dtype)
    for start in range(0, len(places), _STRETCH):
        some = places.slice(start, _STRETCH).fill_null(if_empty)
        found[start : start + _STRETCH] = lookup[some.to_numpy()]
    return found


def _distinct(series: pl.Series) -> tuple[pl.Series, Integers]:
    """The different values as text, and for each row its place among them, or −1 if empty."""
    series = series.fill_nan(None) if series.dtype.is_float() else series
    if series.dtype == pl.String:
        series = series.cast(pl.Categorical)
    values = series.drop_nulls().unique()
    if series.dtype == pl.Categorical:
        known = values.to_physical().to_numpy()
        lookup = np.full(int(known.max(initial=0)) + 2, -1, dtype=np.int32)
        lookup[known] = np.arange(len(known))
        return as_texts(values), _looked_up(lookup, series.to_physical(), len(lookup) - 1)
    ranks = series.to_physical().rank("dense").fill_null(0).to_numpy().astype(np.int32)
    return as_texts(values.gather(values.to_physical().arg_sort())), ranks - 1


def _as_numbers(table: Table, column: str, texts: pl.Series) -> Floats | None:
    """A column stays numeric despite a few stray words, which then fall in no band."""
    values = texts.cast(pl.Float64, strict=False)
    found, strays = values.to_numpy(writable=True), []
    for i in values.is_null().arg_true():
        if (number := parse_number(texts[i])) is not None:
            found[i] = number
            continue
        strays.append(texts[i])
        if len(strays) > len(texts) / 10:
            return None
    if strays:
        table.notes.append(
            f"In column {column!r}, {min(strays)[:80]!r} is not a number, so it is in no band."
        )
    return np.asarray(np.where(np.isfinite(found), found, np.nan))


def groups_of(table: Table, column: str) -> tuple[Grouping | None, Floats | None]:
    """Its groups unless there are too many, and its numbers if there are many. Blank is a group."""
    texts, codes = _distinct(table.columns[column])
    numbers = _as_numbers(table, column, texts) if len(texts) > MANY_VALUES else None
    by_row = None if numbers is None else np.append(numbers, np.nan)[codes]
    if by_row is not None and len(texts) > MAX_GROUPS:
        return None, by_row
    clean = [unicodedata.normalize("NFC", one).strip("\0").strip() or BLANK for one in texts]

    def first_row(i: int) -> int:
        return int((codes == i).argmax())

    if len(set(clean)) > MAX_GROUPS:
        problem = (
            f"is one of {len(set(clean)):,} different values; the limit is {MAX_GROUPS:,} groups"
        )
        table.refuse(column, first_row(0), problem)
    alike: dict[object, str] = {}
    for name, i in sorted((name, i) for i, name in enumerate(clean)):
        if UNREADABLE in name:
            table.refuse(column, first_row(i), "has letters that cannot be read")
        twin = alike.setdefault(plain(name).rstrip("."), name)
        if twin != name and len(table.notes) < 10:
            table.notes.append(
                f"In {table.where(first_row(i))}, column {column!r}: {name[:80]!r} and "
                f"{twin[:80]!r} differ only in spelling, and count as different groups."
            )
    clean += [BLANK] if (codes < 0).any() else []
    index = {name: i for i, name in enumerate(sorted(set(clean)))}
    lookup = np.array([index[name] for name in clean], dtype=np.int16)
    return Grouping(_looked_up(lookup, pl.Series(codes), -1), list(index)), by_row


def key_part(table: Table, column: str) -> Integers:
    """A number for each row's value, or −1 where it is blank."""
    series = table.columns[column]
    is_whole = series.dtype.is_integer() and series.null_count() == 0
    if is_whole and series.is_between(0, 4 * len(series)).all():  # small enough to index by
        return series.cast(pl.Int32).to_numpy()
    texts, codes = _distinct(series)
    folded = texts
    if (texts.str.len_bytes() > texts.str.len_chars()).any():
        texts, folded = (
            pl.Series([unicodedata.normalize(form, one) for one in texts])
            for form in ("NFC", "NFKC")
        )
    trimmed, folded = (one.str.strip_chars("\0").str.strip_chars() for one in (texts, folded))
    alike = folded.str.to_lowercase().str.strip_chars_end(".")
    if alike.n_unique() < trimmed.n_unique():
        odd = trimmed.filter(trimmed.is_first_distinct() & ~alike.is_first_distinct())[0]
        table.notes.append(
            f"In column {column!r}, {odd[:80]!r} differs from another value only in spelling, and "
            "counts as a different key."
        )
    trimmed = trimmed.replace("", None)
    return np.append(_distinct(trimmed)[1], np.int32(-1))[codes]


def joint_key(parts: Sequence[Integers]) -> Integers:
    """A number for each row, equal where all the parts are."""
    key = parts[0]
    for part in parts[1:]:
        pairs = (key.astype(np.int64) + 1) * (int(part.max()) + 2) + part + 1
        key = np.unique(pairs, return_inverse=True)[1].astype(np.int32)
    return key
