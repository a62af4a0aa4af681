"""What a written number shows about its marks: the point and the comma.

One mark sets off the decimals, and the other may separate thousands. 0,25 and 1,102.32 show which
is which. 1.149 and 1,149 are doubtful: each may be just over one, or over a thousand.
"""

import polars as pl

OTHER_MARK = {".": ",", ",": "."}
_SIGN = "[-+−]?"


def has_mark(value: object) -> bool:
    """Whether it is text with a point or a comma. A stored number has neither."""
    return isinstance(value, str) and ("." in value or "," in value)


def is_doubtful(texts: pl.Series, mark: str) -> pl.Series:
    return _fits(texts, rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}")


def shows_decimal_mark(texts: pl.Series, mark: str) -> pl.Series:
    """Which texts are numbers only if this is the decimal mark."""
    other = OTHER_MARK[mark]
    whole = rf"(0?|[1-9]\d*|[1-9]\d{{0,2}}([{other}\s'’]\d{{2,3}})+)"
    with_decimals = rf"{whole}[{mark}]\d+([eE][-+]?\d+)?\s?%?"
    millions = rf"[1-9]\d{{0,2}}([{other}]\d{{3}}){{2,}}"
    return _fits(texts, f"{with_decimals}|{millions}") & ~is_doubtful(texts, mark)


def is_whole_in_hundreds(texts: pl.Series) -> pl.Series:
    return _fits(texts, r"[1-9]\d\d")


def _fits(texts: pl.Series, pattern: str) -> pl.Series:
    return texts.str.contains(rf"^\s*{_SIGN}({pattern})\s*$").fill_null(False)
