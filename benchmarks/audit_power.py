"""How often the audit flags simulated logs, beside a z-test. Run it with `make power`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import planted

RUNS = 1000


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
    for name, make in planted.RIGHT.items():
        print(f"| right: {name} | {planted.flagged_share(make, RUNS):.1%} | at most 5% | |")
