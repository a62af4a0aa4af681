"""How often certify finds slips at another scale, and how plain its witnesses are.

Run it with `make hunting`. The search was tuned on seeds below 5,000.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from hunting import certified

import scale_slips  # isort: skip
import perfcal

FIRST = int(os.environ.get("FIRST_SEED", "5000"))
CASES_EACH = int(os.environ.get("CASES_EACH", "3"))
"""For each design with each of its slips. The first of them is certified intact too."""


class Trial(NamedTuple):
    case: scale_slips.ScaleCase
    known_rounds: int | None
    known_plain_rounds: int | None
    witness_rounds: int | None
    is_plain: bool
    summary: str
    intact: str | None
    is_intact_said_to_climb: bool

    @property
    def is_readable(self) -> bool:
        """As plain as the known game, and at most twice as long."""
        return self.is_plain and self.witness_rounds <= 2 * self.known_plain_rounds


def _trial(seed: int) -> Trial:
    case, intact, climbs = scale_slips.draw(seed), None, False
    if seed - FIRST < len(scale_slips.PAIRS):
        found = certified(case.intact().target, **case.options(), seed=seed)
        intact, climbs = found.verdict, any(each["crosses_at"] for each in found.approaches)
    slipped = perfcal.certify(case.target, **case.options(), seed=seed)
    witness = slipped.witness if slipped.verdict == "violated" else None
    moves = [(row["x"], row["y"]) for row in witness.rounds] if witness else []
    known = scale_slips.shortest_known_witness(case)
    plain = known and scale_slips.shortest_known_witness(case, only_plain=True)
    is_plain = bool(moves) and scale_slips.is_plain(moves)
    return Trial(case, known, plain, len(moves) or None, is_plain, slipped.summary, intact, climbs)


def slips(pool: ProcessPoolExecutor) -> Iterator[str]:
    found = []
    for trial in pool.map(_trial, range(FIRST, FIRST + CASES_EACH * len(scale_slips.PAIRS))):
        found.append(trial)
        if trial.intact not in (None, "holds"):
            yield f"false alarm: {trial}"
        if trial.is_intact_said_to_climb:
            yield f"needless warning of a climb: {trial}"
        if trial.known_rounds and not trial.witness_rounds:
            yield f"missed: {trial}"
        elif trial.known_plain_rounds and not trial.is_readable:
            yield f"hard to read: {trial}"
    yield "| slip | known to break | other slips | witness plain and short | intact: hold |"
    for slip in (*dict.fromkeys(slip for _, slip in scale_slips.PAIRS), "all"):
        own = [trial for trial in found if slip in (trial.case.slip, "all")]
        caught = [trial for trial in own if trial.witness_rounds]
        counts = [
            [trial in caught for trial in own if trial.known_rounds],
            [trial in caught for trial in own if not trial.known_rounds],
            [trial.is_readable for trial in caught if trial.known_plain_rounds],
            [trial.intact == "holds" for trial in own if trial.intact],
        ]
        yield f"| {slip} | {' | '.join(f'{sum(flags)} of {len(flags)}' for flags in counts)} |"


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        for line in slips(workers):
            print(line, flush=True)
