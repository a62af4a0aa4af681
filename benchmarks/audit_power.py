"""How often the audit flags simulated logs, beside a z-test. Run it with `make power`."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import dependent
import planted

RUNS = int(os.environ.get("RUNS", "1000"))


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


if __name__ == "__main__":
    for name, (make, target) in planted.WRONG.items():
        share = planted.flagged_share(make, RUNS)
        print(f"| {name} | {share:.1%} | at least {target:.0%} | {z_test(make):.1%} |", flush=True)
    fewer = RUNS // 5
    for name, (make, target) in dependent.WRONG.items():
        print(f"| {name} | {planted.flagged_share(make, fewer):.1%} | at least {target:.0%} | |")
    for runs, logs in ((RUNS, planted.RIGHT), (fewer, dependent.RIGHT)):
        for name, make in logs.items():
            print(f"| right: {name} | {planted.flagged_share(make, runs):.1%} | at most 5% | |")
    for name, (make, words) in dependent.WARNED.items():
        print(f"| {name} | {dependent.warned_share(make, words, fewer):.1%} | at least 90% |")
    for name, make in dependent.UNWARNED.items():
        share = dependent.warned_share(make, "--", fewer)
        print(f"| independent: {name} | {share:.1%} | at most 5% |")
