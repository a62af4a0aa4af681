"""Prints the seconds that the slowest fuzzed promise takes to audit."""

import os
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))

from fuzzed_promises import EXTREME_TOLERANCE, EXTREMES, audit, fuzzed


def seconds(promise: str, **options: float) -> float:
    began = time.perf_counter()
    audit(promise, **options)
    return time.perf_counter() - began


if __name__ == "__main__":
    if sys.argv[1] == "damaged":
        print(max(seconds(fuzzed(seed)) for seed in range(int(os.environ.get("PROMISES", "2000")))))
    else:
        print(max(seconds(text, tolerance=EXTREME_TOLERANCE) for text, _ in EXTREMES.values()))
