"""Reading several columns as one vector a round, for a log that is judged against a promise."""

from collections.abc import Sequence

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.spaces import AnySpace
from perfcal.impl.transcript import Floats
from perfcal.logs.files.table import LogTable
from perfcal.verify.promises import many_rounds
from perfcal.verify.promises.rules import range_words, why_outside


def require_inside(
    table: LogTable, columns: Sequence[str], vectors: Floats, space: AnySpace, flag: str
) -> None:
    """A row with a gap is left to whoever deals with gaps."""
    wrong = many_rounds.outside(space, vectors) & ~np.isnan(vectors).any(axis=1)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.where(row)}: the vector in {', '.join(map(repr, columns)):.200} is not "
            f"{range_words(space)}, since {why_outside(space, vectors[row].tolist())}: see {flag}"
        )


def one_hot(places: Floats, length: int) -> Floats:
    """For each row, the corner of the simplex at that place. A gap stays one."""
    return np.where(np.isnan(places)[:, None], np.nan, places[:, None] == np.arange(length))
