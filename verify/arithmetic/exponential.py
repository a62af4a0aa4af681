"""Bounds on exp and log in whole numbers. mpmath's own can miss the true value by a last bit.

For x ≥ 0, exp(x) = (Σ tⁿ/n!)^(2^s) with t = x/2^s ≤ 2⁻⁸. Every number in that is positive, and
every operation rises with its arguments. So rounding each step down gives a lower bound. Rounding
each up gives an upper one, once the series' tail is added: it is less than the last term.
"""

from typing import Any

from mpmath import libmp

Binary = Any
"""mpmath's raw number: (sign, mantissa, exponent, bits in the mantissa)."""

_SMALL_BITS = 8
"""The series is summed at t ≤ 2⁻⁸, where each term gains at least a byte."""

_GUARD_BITS = 16
"""Places beyond those asked for, which absorb the rounding of every term."""

_MOST_HALVINGS = 1 << 14
"""For a larger x, the exponent of exp(x) would itself have thousands of digits."""

_INVERSE_BITS, _CONFIRMING_BITS = 4, 8
"""Beyond those asked for, so that an inner bound costs the result no digit. Any number is sound."""


def _shifted(value: int, bits: int, up: bool) -> int:
    """value / 2^bits, rounded up or down."""
    if bits <= 0:
        return value << -bits
    return -(-value >> bits) if up else value >> bits


def exp_bound(x: Binary, bits: int, up: bool) -> Binary:
    """A number of that many bits that is at least exp(x) if `up`, and else at most exp(x)."""
    negative, mantissa, exponent, length = x
    rounding = libmp.round_ceiling if up else libmp.round_floor
    if not mantissa:
        if x != libmp.fzero:
            raise ValueError("the argument of exp is not finite")
        return libmp.fone
    if negative:  # exp(x) = 1/exp(−x), so the other side is needed, and a few bits more
        return libmp.mpf_div(
            libmp.fone, exp_bound(libmp.mpf_neg(x), bits + _INVERSE_BITS, not up), bits, rounding
        )
    halvings = max(0, exponent + length + _SMALL_BITS)
    if halvings > _MOST_HALVINGS:
        raise OverflowError("the argument of exp is too large")
    places = bits + halvings + _GUARD_BITS  # each squaring doubles the relative error
    t = _shifted(int(mantissa), halvings - exponent - places, up)
    # From here on a whole number v stands for v / 2^places, and later for v · 2^scale.
    total = term = 1 << places
    n = 0
    while term > 1:
        n += 1
        term = _shifted(term * t, places, up)
        term = -(-term // n) if up else term // n
        total += term
    total, scale = total + (term if up else 0), -places
    for _ in range(halvings):
        total *= total
        extra = total.bit_length() - places
        total, scale = _shifted(total, extra, up), 2 * scale + extra
    return libmp.from_man_exp(total, scale, bits, rounding)


def log_bound(x: Binary, bits: int, up: bool) -> Binary:
    """mpmath proposes a bound, which moves outward until `exp_bound` confirms it."""
    if x[0] or not x[1]:
        raise ValueError("the argument of log is not a positive number")
    if x == libmp.fone:
        return libmp.fzero
    rounding = libmp.round_ceiling if up else libmp.round_floor
    bound = libmp.mpf_log(x, bits, rounding)
    step = libmp.from_man_exp(1 if up else -1, max(0, bound[2] + bound[3]) - bits)
    while libmp.mpf_cmp(exp_bound(bound, bits + _CONFIRMING_BITS, not up), x) == (-1 if up else 1):
        bound, step = libmp.mpf_add(bound, step, bits, rounding), libmp.mpf_shift(step, 1)
    return bound
