"""How often certify finds slips at another scale. Run it with `make hunting`.

The search was tuned on seeds below 1,000.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from hunting import verdict

import scale_slips  # isort: skip

FIRST = int(os.environ.get("FIRST_SEED", "1000"))
CASES_EACH = int(os.environ.get("CASES_EACH", "4"))
"""For each design with each of its slips. The first of them is certified intact too."""


class Trial(NamedTuple):
    case: scale_slips.ScaleCase
    known_rounds: int | None
    slipped: str
    intact: str | None


def _trial(seed: int) -> Trial:
    case, intact = scale_slips.draw(seed), None
    if seed - FIRST < len(scale_slips.PAIRS):
        intact = verdict(case.intact().target, **case.options(), seed=seed)
    slipped = verdict(case.target, **case.options(), seed=seed)
    return Trial(case, scale_slips.shortest_known_witness(case), slipped, intact)


def slips(pool: ProcessPoolExecutor) -> Iterator[str]:
    found = list(pool.map(_trial, range(FIRST, FIRST + CASES_EACH * len(scale_slips.PAIRS))))
    yield "| slip | known to break: violated | others: violated | intact: hold |"
    for slip in (*dict.fromkeys(slip for _, slip in scale_slips.PAIRS), "all"):
        own = [trial for trial in found if slip in (trial.case.slip, "all")]
        counts = [
            [trial.slipped == "violated" for trial in own if trial.known_rounds],
            [trial.slipped == "violated" for trial in own if not trial.known_rounds],
            [trial.intact == "holds" for trial in own if trial.intact],
        ]
        yield f"| {slip} | {' | '.join(f'{sum(flags)} of {len(flags)}' for flags in counts)} |"
    for trial in found:
        is_missed = trial.known_rounds and trial.slipped != "violated"
        if is_missed or trial.intact not in (None, "holds"):
            yield f"wrong: {trial}"


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        print(*slips(workers), sep="\n")
