"""The search's power on learners that are not K29. Run it with `make hunting`.

The search was tuned on seeds below 100. Name studies as arguments to run only those.
"""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from hunting import certified

import designs  # isort: skip
import perfcal
from perfcal.properties.search import strategies
from perfcal.properties.search.budget import BUDGETS

FIRST = int(os.environ.get("FIRST_SEED", "600"))
SLOW_CASES = int(os.environ.get("SLOW_CASES", "12"))
LISTS = ("SHORT", "LONG", "ON_A_MODEL", "ON_SCRIPTS", "AT_OTHER_SCALES")


def _share_of_worst(seed: int) -> float:
    table, of = designs.machine(seed), designs.EXPRESSIONS[seed // 5 % 2]
    rounds = 80 + 37 * seed % 121
    found = perfcal.measure(partial(designs.Machine, *table), of=of, horizon=rounds, binary=True)
    return float(found.targets[0]["curve"]["value"][-1] / designs.worst_case(*table, of, rounds))


def few_states(pool: ProcessPoolExecutor) -> Iterator[str]:
    shares = np.array(list(pool.map(_share_of_worst, range(FIRST, FIRST + 20))))
    met = (shares >= 0.95).sum()
    yield f"| few states | {len(shares)} | {met} at 95% or more; the least {shares.min():.1%} |"


def _reached(case: designs.Case) -> float:
    """The highest share of a bound too large to break, as a multiple of √(T + 20)."""
    found = certified(case.target, **case.options("1000*sqrt(T + 20)"), max_rounds=256)
    return float(1000 * found.coverage["worst"])


def _near_slow_search(seed: int) -> bool:
    case, standard = designs.draw(seed), BUDGETS["standard"]
    slow = standard._replace(work=10 * standard.work, searches=10, strategy_seconds=1e4)
    with patch.dict(BUDGETS, standard=slow):
        bound = f"{0.9 * _reached(case):.6f}*sqrt(T + 20)"
    return not certified(case.target, **case.options(bound), max_rounds=256, seed=1)


def slow_search(pool: ProcessPoolExecutor) -> Iterator[str]:
    caught = list(pool.map(_near_slow_search, range(FIRST, FIRST + SLOW_CASES)))
    yield f"| at 90% of 100 times the budget | {len(caught)} | {sum(caught)} violated |"


def _pace(case: designs.Case) -> float:
    """The largest |Σ| at round 5,000 of any square wave, by a plain loop that needs no perfcal."""
    level = float(case.design.of[-5:-2]) if case.name == "tracker" else None
    best, x = 0.0, np.empty(0)
    for zeros, ones in product([*range(21), 25, 30], repeat=2):
        model, total, wave = case.target(), 0.0, [0.0] * zeros + [1.0] * ones or [0.5]
        for t in range(5000):
            p, y = model.predict(x), wave[t % len(wave)]
            model.update(x, p, y)
            total += (y <= p) - level if level else y - p
        best = max(best, abs(total))
    return best


def _linear(seed: int) -> bool | None:
    """With a bound like √T that the wave only just breaks. None if its regret is not linear."""
    case = designs.draw(seed)
    if (reached := _pace(case)) < 100:
        return None
    return not certified(case.target, **case.options(f"{0.97 * reached / 5000**0.5:.6f}*sqrt(T)"))


def linear(pool: ProcessPoolExecutor) -> Iterator[str]:
    seeds = [s for s in range(FIRST, FIRST + 72) if designs.draw(s).name in ("descent", "tracker")]
    caught = [is_caught for is_caught in pool.map(_linear, seeds) if is_caught is not None]
    yield f"| linear regret | {len(caught)} | {sum(caught)} violated |"


def _both(seed: int) -> tuple[str, str]:
    right, wrong = (
        certified(c.target, **c.options())
        for c in (designs.draw(seed).intact(), designs.draw(seed))
    )
    return right.verdict, wrong.verdict


def proved(pool: ProcessPoolExecutor) -> Iterator[str]:
    right, wrong = zip(*pool.map(_both, range(FIRST, FIRST + 36)), strict=True)
    yield f"| intact, at the proved bound | {len(right)} | {right.count('holds')} hold |"
    yield f"| with a slip, at the same bound | {len(wrong)} | {wrong.count('violated')} violated |"


def _without(left_out: Any, seed: int) -> float:
    lists = {name: [s for s in getattr(strategies, name) if s != left_out] for name in LISTS}
    with patch.multiple(strategies, **lists):
        return _reached(designs.draw(seed))


def leaving_out(pool: ProcessPoolExecutor) -> Iterator[str]:
    seeds = range(FIRST, FIRST + 18)
    whole = np.array(list(pool.map(partial(_without, None), seeds)))
    for strategy in strategies.ON_SCRIPTS:
        shares = np.array(list(pool.map(partial(_without, strategy), seeds))) / whole
        name = f"{strategy.play.__module__.rpartition('.')[2]}.{strategy.play.__name__}"
        yield f"| without {name} | {(shares < 0.98).sum()} of {len(shares)} | {shares.min():.0%} |"


if __name__ == "__main__":
    with ProcessPoolExecutor(int(os.environ.get("WORKERS", "2"))) as workers:
        for study in (few_states, linear, proved, leaving_out, slow_search):
            if study.__name__ in (sys.argv[1:] or [study.__name__]):
                for line in study(workers):
                    print(line, flush=True)
