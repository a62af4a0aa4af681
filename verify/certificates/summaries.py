"""A certificate's one-line summary, which `recheck` writes again to compare."""

_HEADLINES = {
    "regret": "regret bound",
    "range": "forecast outside [0, 1]",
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


def of_witness(kind: str, contract: str, rounds: int, found_at: int | None, quantile: bool) -> str:
    headline = _HEADLINES.get(kind, f"{contract} invariant")
    if kind == "range" and quantile:
        headline = "forecast not finite"
    shrunk = f" (shrunk from {found_at:,} rounds)" if (found_at or 0) > rounds else ""
    return f"{headline}, round {rounds:,}{shrunk}"


def of_kept_log(contract: str, rows: int) -> str:
    return f"all {rows:,} rounds keep the {contract} contract"


def of_broken_log(contract: str, last: int, rows: int) -> str:
    """The place in the file follows."""
    return f"{contract} invariant, round {last:,} of {rows:,}"
