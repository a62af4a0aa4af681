"""How often certify is right about vectors, delays and means. Run it with `make hunting`.

The search was tuned on seeds below 1,000. Name studies as arguments to run only those.
"""

import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

from hunting import verdict

import drawn  # isort: skip
import theorems

FIRST = int(os.environ.get("FIRST_SEED", "1008"))
CASES_EACH = int(os.environ.get("CASES_EACH", "10"))


class Outcome(NamedTuple):
    case: theorems.Case
    intact: str
    seconds: float
    is_breakable: bool
    slipped: str


def _both(seed: int) -> Outcome:
    case = theorems.draw(seed)
    if theorems.is_broken_by_a_known_game(case.intact()):
        raise SystemExit(f"the study is void: the theorem fails for {case.intact()}")
    began = time.perf_counter()
    intact = verdict(case.intact().target, **case.options())
    seconds = time.perf_counter() - began
    is_breakable = theorems.is_broken_by_a_known_game(case)
    return Outcome(case, intact, seconds, is_breakable, verdict(case.target, **case.options()))


def slips(pool: ProcessPoolExecutor) -> Iterator[str]:
    found = list(pool.map(_both, range(FIRST, FIRST + CASES_EACH * len(theorems.THEOREMS))))
    yield "| learner | intact: hold | slips known to break | other slips | slowest pass |"
    for name in (*theorems.THEOREMS, "all"):
        own = [each for each in found if name in (each.case.theorem, "all")]
        counts = [
            [each.intact == "holds" for each in own],
            [each.slipped == "violated" for each in own if each.is_breakable],
            [each.slipped == "violated" for each in own if not each.is_breakable],
        ]
        cells = " | ".join(f"{sum(flags)} of {len(flags)}" for flags in counts)
        yield f"| {name} | {cells} | {max(each.seconds for each in own):.0f} s |"
    for each in found:
        if each.intact != "holds" or (each.is_breakable and each.slipped != "violated"):
            yield f"wrong: {each}"


def _on_average(kind: str, fraction: float, options: dict[str, object], seed: int) -> str:
    case = drawn.draw(kind, seed)
    return verdict(case.target, **case.options(fraction), **options, seed=seed)


def means(pool: ProcessPoolExecutor) -> Iterator[str]:
    """Right learners get a level of 0.05 and the quick budget, so that a false alarm can show."""
    yield "| learner | bound at its worst mean | bound at half of that |"
    for kind in drawn.KINDS:
        cells = []
        for fraction, options, count in (
            (1.0, {"level": 0.05, "budget": "quick"}, 5 * CASES_EACH),
            (0.5, {}, CASES_EACH),
        ):
            run = partial(_on_average, kind, fraction, options)
            found = list(pool.map(run, range(FIRST, FIRST + count)))
            cells.append(", ".join(f"{found.count(each)} {each}" for each in sorted(set(found))))
        yield f"| {kind} | {' | '.join(cells)} |"


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        for study in (slips, means):
            if study.__name__ in (sys.argv[1:] or [study.__name__]):
                print(*study(workers), sep="\n", flush=True)
