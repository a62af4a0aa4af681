"""The type of a certificate that has been read from a file and has passed the published schema.

`recheck` trusts nothing in a certificate, and must name every field that it could not check. So it
reads this form, which keeps all that the file says, and not a restored result. A field that the
schema leaves open has the type `object` here, so that it cannot be used unchecked.
"""

from typing import NotRequired, Required, TypedDict

from perfcal.verify.results.certification import (
    Approach,
    Bindings,
    Coverage,
    Packed,
    SavedRound,
    SavedStretch,
    TargetSource,
)


class SavedWitness(TypedDict):
    kind: str
    rounds: list[SavedRound]
    other: NotRequired[list[SavedRound] | None]
    after: NotRequired[list[SavedRound]]
    pattern: NotRequired[list[SavedStretch] | None]
    bindings: NotRequired[Bindings]
    seed: NotRequired[int | None]
    shrunk_from: NotRequired[int | None]


class SavedCheck(TypedDict):
    name: object
    status: str


class SavedCertificate(TypedDict, total=False):
    """From `certify`, or from `audit` with a kernel or a promise."""

    command: Required[str]
    verdict: Required[str]
    contract: Required[str]
    kernel: Required[str | None]
    tolerance: Required[float]
    dim: Required[int]
    witness: Required[SavedWitness | None]
    transcripts: Required[list[Packed]]
    summary: str
    # From certify:
    target: TargetSource
    checks: list[SavedCheck]
    coverage: Coverage
    approaches: list[Approach]
    batch: object
    sampling: object
    # From audit:
    rows: int
    first_violation: int | None
    first_regret_violation: object
    max_defect: object
    max_share: float | None
