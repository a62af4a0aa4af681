"""How often the audit flags simulated logs, beside the textbook's tests. Run it with `make power`.

Each function makes one row of a table in docs/benchmarks.md. Name some to run only those.
"""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))

import dependent
import hinting
import planted
import small_logs

RUNS = int(os.environ.get("RUNS", "1000"))
FEWER = RUNS // 5  # for logs that are slow to audit
FIRST = int(os.environ.get("FIRST", "1000"))  # the hints were tuned on seeds below 100
SMALL = small_logs.DEPENDENT | small_logs.BEYOND_THE_T_TEST | small_logs.INDEPENDENT


def z_test(make: Callable[..., Any]) -> float:
    """One look at 5%, with the weights c that suit the planted error, as if it were known."""
    flagged = 0
    for seed in range(RUNS):
        (log,) = make(np.random.default_rng(seed))
        p, y = log["forecast"], log["outcome"]
        c = np.ones(len(p)) if np.ptp(p) == 0 else np.log(p / (1 - p))
        for column in [log.get("time"), *log.get("groups", {}).values()]:
            c = c if column is None else np.sign(column - np.median(column))
        flagged += abs(c @ (y - p)) > 1.96 * np.sqrt(c**2 @ (p * (1 - p)))
    return flagged / RUNS


def planted_errors(name: str) -> list[object]:
    """Flagged, its target, flagged with --once, and by the z-test or not at all."""
    make, target = (planted.WRONG | dependent.WRONG)[name]
    runs = RUNS if name in planted.WRONG else FEWER
    shares = [planted.flagged_share(make, runs, once=once) for once in (False, True)]
    textbook = z_test(make) if name in planted.WRONG else ""
    return [shares[0], f"at least {target:.0%}", shares[1], textbook]


def false_alarms(name: str) -> list[object]:
    """Flagged at any look, and flagged with --once at the last."""
    make, runs = (planted.RIGHT | dependent.RIGHT)[name], RUNS if name in planted.RIGHT else FEWER
    last_look = planted.flagged_share(lambda rng: make(rng)[-1:], runs, once=True)
    return [planted.flagged_share(make, runs), last_look]


def small(name: str) -> list[object]:
    """Of wrong logs: how many are plainly so, found with --once, and passed without. Of right
    ones: flagged with --once, by the t test at 5% and at 0.0005, and not passed without."""
    make, error = SMALL[name]
    wrong, right = small_logs.plainly_wrong(make, error, RUNS), small_logs.logs(make, 0, RUNS)
    p_values = np.array([small_logs.textbook_p_value(log) for log in right])
    return [
        len(wrong),
        small_logs.share(["violated"], wrong, once=True),
        small_logs.share(["holds"], wrong),
        small_logs.share(["violated"], right, once=True),
        np.mean(p_values < 0.05),
        np.mean(p_values < small_logs.PLAINLY),
        small_logs.share(["violated", "undecided"], right),
    ]


def files(make: Callable[..., Any]) -> Iterator[Any]:
    return (make(np.random.default_rng(seed)) for seed in range(FIRST, FIRST + FEWER))


def hinted(name: str) -> list[object]:
    """Of right logs that need an option: violated if no doubt is tried, violated, undecided,
    violated at any step of following the advice, and holding at its end."""
    make, _ = hinting.DEPENDENT[name]
    paths = [hinting.verdicts_on_advice(frame) for frame in files(make)]
    return [
        np.mean(list(map(hinting.is_violated_without_doubts, files(make)))),
        *(np.mean([path[0] == verdict for path in paths]) for verdict in ("violated", "undecided")),
        np.mean(["violated" in path for path in paths]),
        np.mean([path[-1] == "holds" for path in paths]),
    ]


def unhinted(name: str) -> list[object]:
    """Of right logs that need no option: holding, and violated at any step of the advice."""
    paths = [hinting.verdicts_on_advice(frame) for frame in files(hinting.INDEPENDENT[name])]
    return [np.mean([p[0] == "holds" for p in paths]), np.mean(["violated" in p for p in paths])]


def still_violated(name: str) -> list[object]:
    """How many logs are plainly wrong and violated if no doubt is tried; of those, violated, and
    holding."""
    if name in hinting.FAULTY:
        wrong = files(hinting.FAULTY[name])
    else:
        make, needed = hinting.DEPENDENT.get(name) or (hinting.INDEPENDENT[name], {})
        wrong = (
            f for f in map(hinting.too_low, files(make)) if hinting.is_plainly_wrong(f, needed)
        )
    found = [hinting.audited(f).verdict for f in wrong if hinting.is_violated_without_doubts(f)]
    return [len(found), found.count("violated"), found.count("holds")]


TABLES = {
    planted_errors: planted.WRONG | dependent.WRONG,
    false_alarms: planted.RIGHT | dependent.RIGHT,
    small: SMALL,
    hinted: hinting.DEPENDENT,
    unhinted: hinting.INDEPENDENT,
    still_violated: [*hinting.INDEPENDENT, *hinting.FAULTY, *list(hinting.DEPENDENT)[:-1]],
}

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for row, names in TABLES.items():
            if row.__name__ in sys.argv[1:] or not sys.argv[1:]:
                print(f"\n{row.__name__}")
                for name, cells in zip(names, pool.map(row, names), strict=True):
                    shown = (f"{cell:.1%}" if isinstance(cell, float) else cell for cell in cells)
                    print("", name, *shown, "", sep=" | ", flush=True)
