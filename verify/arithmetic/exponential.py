"""Bounds on exp and log in whole numbers. mpmath's own can miss the true value by a last bit.

For x ≥ 0, exp(x) = (Σ tⁿ/n!)^(2^s) with t = x/2^s ≤ 2⁻⁸. Every number in that is positive, and
every operation rises with its arguments. So rounding each step down gives a lower bound. Rounding
each up gives an upper one, once the series' tail is added: it is less than the last term.
"""

from typing import Any

from mpmath import libmp

Binary = Any
"""mpmath's raw number: (sign, mantissa, exponent, bits in the mantissa)."""


def _shifted(value: int, bits: int, up: bool) -> int:
    """value / 2^bits, rounded up or down."""
    if bits <= 0:
        return value << -bits
    return -(-value >> bits) if up else value >> bits


def exp_bound(x: Binary, bits: int, up: bool) -> Binary:
    negative, mantissa, exponent, length = x
    rounding = libmp.round_ceiling if up else libmp.round_floor
    if not mantissa:
        if x != libmp.fzero:
            raise ValueError("the argument of exp is not finite")
        return libmp.fone
    if negative:
        return libmp.mpf_div(
            libmp.fone, exp_bound(libmp.mpf_neg(x), bits + 4, not up), bits, rounding
        )
    halvings = max(0, exponent + length + 8)
    if halvings > 1 << 14:
        raise OverflowError("the argument of exp is too large")
    places = bits + halvings + 16
    t = _shifted(int(mantissa), halvings - exponent - places, up)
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
    while libmp.mpf_cmp(exp_bound(bound, bits + 8, not up), x) == (-1 if up else 1):
        bound, step = libmp.mpf_add(bound, step, bits, rounding), libmp.mpf_shift(step, 1)
    return bound
