"""What the report of `recheck` says."""

from perfcal.reports.document import (
    Blocks,
    Text,
    harmless,
)
from perfcal.verify.results.certification import Recheck


def blocks(result: Recheck) -> Blocks:
    yield Text(f"The certificate says: {result.claimed}.")
    if "coq" in result.checked_by:
        yield Text("Coq confirmed the witness too, with a checker that is proved sound.")
    if result.unchecked:
        yield Text(
            f"Not checked, and shown in reports as stored: {harmless(', '.join(result.unchecked))}."
        )
    if result.verdict == "confirmed":
        yield Text("This shows what the recorded numbers imply, not who produced them.", quiet=True)
