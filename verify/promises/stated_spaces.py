"""Reading the spaces that --domain, --outcomes and --forecasts state."""

from fractions import Fraction
from math import inf, isfinite

from perfcal.impl.errors import InputError, nearest
from perfcal.impl.language.parser import parse_space
from perfcal.impl.language.space_parser import WrittenSpace
from perfcal.impl.spaces import (
    EVERY_NUMBER,
    AnySpace,
    Box,
    EuclideanBall,
    Interval,
    Simplex,
    Space,
    VectorSpace,
)
from perfcal.verify.promises.rules import DOMAINS, RangeLike, read_range

SpaceLike = RangeLike | AnySpace
"""A range, the text of a space such as "simplex(3)", or a space that has been read already."""


def _written(flag: str, given: RangeLike) -> WrittenSpace:
    if isinstance(given, str) and "(" in given:
        return parse_space(f"--{flag}", given)
    return WrittenSpace("interval", *read_range(flag, given, finite=False).ends)


def stated_length(flag: str, given: SpaceLike | None) -> int | None:
    """The length of its vectors, if it states one."""
    if given is None:
        return None
    return given.length if isinstance(given, Space) else _written(flag, given).length


def read_space(flag: str, given: SpaceLike, length: int | None = None) -> AnySpace:
    """`length` is for a space of vectors that states none."""
    if isinstance(given, Space):
        return given
    kind, low, high, stated = _written(flag, given)
    side = Interval(float(low) + 0.0, float(high) + 0.0)
    if flag != "forecasts" and not isfinite(side.high - side.low):
        raise InputError(f"the range of {flag} must be finite: only forecasts may have no bound")
    if kind == "interval":
        return side
    if not (length := stated or length):
        raise InputError(f"--{flag} {given} needs a length, as in simplex(3) or ball(1, dim=3)")
    if kind == "simplex":
        return Simplex(length)
    if kind == "ball":
        return Box(length, EVERY_NUMBER) if high == inf else EuclideanBall(length, Fraction(high))
    return Box(length, side)


def domain_length(domain: RangeLike | None, dim: int | None) -> int | None:
    """The length of x, if --domain or --dim fixes it. In a range, x is by default one number."""
    if domain is None or _is_a_name(domain):
        return dim
    kind, _, _, length = _written("domain", domain)
    if dim is not None and length not in (None, dim):
        raise InputError(f"--dim is {dim}, but --domain {domain} has vectors of length {length}")
    return dim if dim is not None else 1 if kind == "interval" else length


def read_domain(domain: RangeLike, dim: int) -> VectorSpace:
    """The space of x. A range is that of each entry."""
    if _is_a_name(domain):
        return DOMAINS[str(domain)](dim)
    if not dim:
        return EuclideanBall(0)
    space = read_space("domain", domain, dim)
    return space if isinstance(space, VectorSpace) else Box(dim, space.entries)


def _is_a_name(domain: RangeLike) -> bool:
    if not isinstance(domain, str) or "(" in domain or "," in domain:
        return False
    if domain not in DOMAINS:
        others = 'Or give a space, such as "box(-1, 1, dim=3)".'
        raise InputError(f"unknown domain {domain!r}. {nearest(domain, DOMAINS)} {others}")
    return True
