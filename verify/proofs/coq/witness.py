"""Having Coq confirm a violation. Only numbers, and a term that is printed here, reach it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn, cast

from perfcal.impl.errors import InputError
from perfcal.impl.language.operators import Arithmetic
from perfcal.impl.language.parser import parse_kernel
from perfcal.impl.progress import Progress
from perfcal.verify.arithmetic.kernels import KernelArithmetic
from perfcal.verify.certificates.saved import SavedCertificate, SavedWitness
from perfcal.verify.proofs.coq import compiler
from perfcal.verify.transcripts.kernel_values import value

MAX_TERM, MAX_VALUES = 200_000, 30_000
"""Characters of the kernel, and numbers in the witness. More would take Coq many minutes."""

_CHUNK = 200
"""Rounds in one definition. Coq's parser overflows its stack on a long list."""

_LARGEST_COMMON = 1 << 80
"""The largest common denominator. It serves every float of size 2⁻²⁷ or more exactly."""


def _rational(number: Fraction | int, denominator: int = 1) -> str:
    denominator = max(denominator, number.denominator)
    top = int(number * denominator)
    return f"(Qmake ({'-' if top < 0 else ''}{abs(top):#x}) {denominator:#x})"


def _unsupported(*_: object) -> NoReturn:
    raise InputError("Coq's checker takes polynomial kernels: no rbf, laplace or varying divisor")


@dataclass(frozen=True)
class CoqTerm:
    """A value of Checker.v's type `term`, as text."""

    text: str

    def __add__(self, other: "CoqTerm | int") -> "CoqTerm":
        return _apply("Plus", self, other)

    def __mul__(self, other: "CoqTerm | int") -> "CoqTerm":
        return _apply("Times", self, other)

    def __neg__(self) -> "CoqTerm":
        return self * -1

    def __sub__(self, other: "CoqTerm | int") -> "CoqTerm":
        return _apply("Plus", self, -other)

    def __pow__(self, exponent: int) -> "CoqTerm":
        return CoqTerm(f"(Power {self.text} {int(exponent)})")

    def __abs__(self) -> "CoqTerm":
        return _apply("IfAtMost", self, 0, -self, self)

    __truediv__ = _unsupported


def _term(item: CoqTerm | Fraction | int) -> CoqTerm:
    return item if isinstance(item, CoqTerm) else CoqTerm(f"(Number {_rational(item)})")


def _apply(name: str, *arguments: CoqTerm | Fraction | int) -> CoqTerm:
    text = f"({name} {' '.join(_term(argument).text for argument in arguments)})"
    if len(text) > MAX_TERM:
        raise InputError(
            f"written out for Coq, the kernel passes the limit of {MAX_TERM:,} characters"
        )
    return CoqTerm(text)


_TERMS: KernelArithmetic[CoqTerm] = KernelArithmetic(
    formulas=Arithmetic(
        number=_term,
        minimum=lambda a, b: _apply("IfAtMost", a, b, a, b),
        maximum=lambda a, b: _apply("IfAtMost", a, b, b, a),
        less=lambda a, b: _apply("IfAtMost", b, a, 0, 1),
        at_most=lambda a, b: _apply("IfAtMost", a, b, 1, 0),
    ),
    equal=lambda a, b: _apply("IfAtMost", a, b, _apply("IfAtMost", b, a, 1, 0), 0),
    gauss=_unsupported,
    laplace=_unsupported,
    series=_unsupported,
    own=_unsupported,
)


def kernel_term(kernel: str, dim: int) -> str:
    first, second = (
        ([CoqTerm(f"({side} {i + 1})") for i in range(dim)], CoqTerm(f"({side} 0)"))
        for side in ("First", "Second")
    )
    return str(value(parse_kernel(kernel), _TERMS, first, second).text)


def require_witness(saved: SavedCertificate) -> tuple[str, SavedWitness]:
    """The kernel and the witness, if they are of the kind that Coq's checker takes."""
    kernel, witness = saved["kernel"], saved["witness"]
    if kernel is None or not witness or witness["kind"] != "invariant":
        raise InputError(
            "--coq confirms the witness of a violated k29 or k29star contract only, and an audit "
            "stores its witness only with --keep-rows"
        )
    return kernel, witness


def in_coq(saved: SavedCertificate) -> tuple[str, str]:
    """Coq's definitions of a witness that `recheck` has confirmed, and `violation`'s arguments."""
    kernel, witness = require_witness(saved)
    rows = ((*row["x"], cast(float, row["p"]), cast(float, row["y"])) for row in witness["rounds"])
    table = [list(map(Fraction, row)) for row in rows]
    if len(table) * len(table[0]) > MAX_VALUES:
        raise InputError(f"the witness has more than Coq's limit here of {MAX_VALUES:,} numbers")
    # One denominator for all but the rare tiny number keeps the sums free of divisions.
    common = min(_LARGEST_COMMON, max(v.denominator for row in table for v in row))
    written = [[_rational(v, common) for v in row] for row in table]
    *past, last = (f"(Row [{'; '.join(row[:-2])}] {row[-2]} {row[-1]})" for row in written)
    chunks = [f"[{'; '.join(past[i : i + _CHUNK])}]" for i in range(0, len(past), _CHUNK)]
    lines = [
        "From Coq Require Import QArith.",
        "From Perfcal Require Import Checker.",
        f"Definition kernel := {kernel_term(kernel, saved['dim'])}.",
        *(f"Definition part{i} := {chunk}." for i, chunk in enumerate(chunks)),
        f"Definition past : list row := {''.join(f'part{i} ++ ' for i in range(len(chunks)))}[].",
        f"Definition last := {last}.",
    ]
    star = "true" if saved["contract"] == "k29star" else "false"
    return "\n".join(lines), f"kernel {star} {_rational(Fraction(saved['tolerance']))} past last"


def confirm(saved: SavedCertificate, progress: Progress) -> None:
    """Raises compiler.Rejected unless Coq proves that the last round breaks the contract."""
    definitions, arguments = in_coq(saved)
    accepted = (
        f"Lemma accepted : check {arguments} = true. Proof. vm_cast_no_check (eq_refl true). Qed."
    )
    with compiler.workspace([*compiler.DEFINITIONS, "Checker"], progress) as place:
        proof = f"check_is_sound {arguments} accepted"
        place.confirm(f"{definitions}\n{accepted}", [(proof, f"violation {arguments}")])
