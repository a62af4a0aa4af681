"""How often certify is right about generated forecasters. Run it with `make hunting`."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

TESTS = Path(__file__).resolve().parents[1] / "tests/support"
sys.path.insert(0, str(TESTS))

import family  # noqa: E402
import slow_search  # noqa: E402

import perfcal  # noqa: E402
from perfcal.verify.results.certification import Certificate  # noqa: E402

SEEDS, LOOSENESS = range(1000, 1060), (1, 2, 4)
BINS = {"contract": "regret", "randomised": True, "tests": "bins(5)"}


def certified(target: object, **options: object) -> Certificate:
    """Without shrinking and diagnosis, which come after the verdict."""
    with patch.multiple(
        "perfcal.properties.certification",
        minimal=lambda settings, failure: failure,
        diagnose=lambda *_: ([], None),
        hints=lambda *_: [],
    ):
        return perfcal.certify(target, **options)


def verdict(target: object, **options: object) -> str:
    return certified(target, **options).verdict


def one_case(seed: int) -> tuple[dict[int, bool], bool]:
    """Whether it is caught at each bound that the slow search breaks, and passes when intact."""
    case = family.draw(seed)
    reached, faulty = slow_search.highest_share(case), partial(family.Defensive, case.features)
    caught = {n: verdict(faulty, **case.options(n)) == "violated" for n in LOOSENESS if reached > n}
    return caught, verdict(partial(family.Defensive, case.tests), **case.options(1)) == "holds"


def regret(pool: ProcessPoolExecutor) -> Iterator[str]:
    found = list(pool.map(one_case, SEEDS))
    for n in LOOSENESS:
        caught = [one[n] for one, _ in found if n in one]
        yield f"| faulty, bound at {n}× | {len(caught)} | {sum(caught)} violated |"
    yield f"| intact, bound at 1× | {len(found)} | {sum(kept for _, kept in found)} hold |"


RUNS = int(os.environ.get("RUNS", "10"))


def hedger(mix: str, fixed: bool, bound: str, budget: str, seed: int) -> str:
    target = f"{TESTS}/hedgers.py:Hedger({mix!r}, own_seed={seed if fixed else None})"
    return verdict(target, **BINS, bound=bound, budget=budget, seed=seed, level=0.05)


def randomised(pool: ProcessPoolExecutor) -> Iterator[str]:
    """At a level of 0.05, so that a hundred certifications can show a false alarm."""
    right = [("right", fixed, "1.1*sqrt(T)", "quick", 10 * RUNS) for fixed in (False, True)]
    mixes = ("above", "likelier", "even", "timid")
    for *options, count in right + [(mix, False, "3*sqrt(T)", "standard", RUNS) for mix in mixes]:
        verdicts = list(pool.map(partial(hedger, *options), range(count)))
        tally = ", ".join(
            f"{verdicts.count(verdict)} {verdict}" for verdict in sorted(set(verdicts))
        )
        yield f"| {options[0]}{', own seed' if options[1] else ''} | {options[2]} | {tally} |"


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        for study in (regret, randomised):
            if study.__name__ in (sys.argv[1:] or [study.__name__]):
                print(*study(workers), sep="\n", flush=True)
