"""A certificate's one-line summary, which `recheck` writes again to compare."""

from perfcal.verify.promises.rules import range_words
from perfcal.verify.promises.specification import Specification

_HEADLINES = {
    "crash": "crash on valid input",
    "replay": "forecast changes on replay",
    "purity": "predict changes later answers",
    "lookahead": "forecast depends on outcomes not yet seen",
}


ONLY_THE_WITNESS = " (only the old witness was played)"


def of_pass(transcripts: int, rounds: int) -> str:
    counts = (transcripts, "transcript"), (rounds, "round")
    return "no violation in " + ", ".join(
        f"{n:,} {noun}{'' if n == 1 else 's'}" for n, noun in counts
    )


def of_witness(kind: str, spec: Specification, rounds: int, found_at: int | None) -> str:
    headline = _HEADLINES.get(kind, spec.promise.headline())
    if kind == "range":
        headline = f"forecast not {range_words(spec.rules.forecasts)}".replace("not in", "outside")
    shrunk = f" (shrunk from {found_at:,} rounds)" if (found_at or 0) > rounds else ""
    return f"{headline}, round {rounds:,}{shrunk}"


def of_kept_log(spec: Specification, rows: int) -> str:
    if horizon := spec.promise.horizon:
        return f"round {horizon:,} of {rows:,} keeps the promise"
    kept = "promise" if spec.contract == "promise" else f"{spec.contract} contract"
    return f"all {rows:,} rounds keep the {kept}"


def of_broken_log(spec: Specification, last: int, rows: int) -> str:
    """The place in the file follows."""
    return f"{spec.promise.headline()}, round {last:,} of {rows:,}"
